package mixing

import (
	"encoding/csv"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/joistflow/joist/connectors/formats"
)

func TestAttributeLabelsMatchThoseOfTheInput(t *testing.T) {
	for _, c := range []struct {
		inInput, inAttributes string
		normalized            bool
	}{
		{"Zoë", " Zoë ", false},
		{"Zoë", "Zoe\u0308", true},
		{"Zoe\u0308", "Zoe\u0308", true},
		{"Zoë", "Zo\xeb", true},
		{"Zo\xeb", "Zo\xeb", true},
		{"Zoë", "\u200bZoë", true},
	} {
		path := filepath.Join(t.TempDir(), "groups.txt")
		if err := os.WriteFile(path, []byte(c.inInput+"\n"), 0o644); err != nil {
			t.Fatal(err)
		}
		batch, err := formats.Read(t.Context(), path, formats.Options{})
		if err != nil {
			t.Fatal(err)
		}
		a := &attribute{classOf: map[string]uint32{}}
		if err := a.readRows(csv.NewReader(strings.NewReader(c.inAttributes+",red\n")), 0, 1); err != nil {
			t.Fatal(err)
		}
		if a.classOf[batch.Rows.Labels[0]] == noValue || a.normalized != c.normalized {
			t.Errorf("%+q in the input and %+q in the attributes gave %+v", c.inInput, c.inAttributes, a)
		}
	}
}
