package inputfs

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestFileCutAfterItsListingIsNotReadAsWhole(t *testing.T) {
	path := filepath.Join(t.TempDir(), "times.txt")
	if err := os.WriteFile(path, []byte("12"), 0o666); err != nil {
		t.Fatal(err)
	}
	listed := Info{Path: path, Size: int64(len("12345"))}
	content, err := diskFS{}.Open(t.Context(), listed)
	if err != nil {
		t.Fatal(err)
	}
	defer content.Close()
	if text, err := io.ReadAll(NewReader(content, listed, 64)); err == nil || !strings.Contains(err.Error(), "shorter") {
		t.Fatalf("read %q, with the error %v", text, err)
	}
}
