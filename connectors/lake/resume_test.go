package lake

import (
	"errors"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/joistflow/joist/schemas"
)

func TestLostCursorsStopAWriterAndNoReader(t *testing.T) {
	dir := t.TempDir()
	lake, cursor := open(t, dir), strconv.Quote(strings.Repeat("x", maxInlineResume))
	w, err := lake.LockWith(t.Context(), Options{Delta: true})
	must(t, err)
	must(t, w.Begin().Commit(t.Context(), &Commit{Stages: []Stage{{ID: "in", Cursor: []byte(cursor)}}, Tables: []Table{{Name: "t"}}}))
	w.Close()
	wantCursor := func(want string) {
		t.Helper()
		commit, err := lake.Latest(t.Context())
		must(t, err)
		if got := string(commit.Stages[0].Cursor); got != want || len(commit.Tables) != 1 {
			t.Errorf("the commit has %d tables and a cursor of %d bytes, want %d", len(commit.Tables), len(got), len(want))
		}
	}
	wantCursor(cursor)

	must(t, os.Remove(filepath.Join(dir, "_resume", "1.json")))
	wantCursor("")
	if _, err := lake.Lock(t.Context(), 0); !errors.Is(err, schemas.ErrDamaged) || !strings.Contains(err.Error(), "1.json is missing, so no run can tell") {
		t.Errorf("got %v", err)
	}
}
