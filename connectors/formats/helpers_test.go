package formats

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/joistflow/joist/schemas"
)

// write makes files in a new folder from pairs of name and content, and returns the folder.
func write(t testing.TB, namesAndContents ...string) string {
	t.Helper()
	folder := t.TempDir()
	for pair := range slices.Chunk(namesAndContents, 2) {
		put(t, filepath.Join(folder, pair[0]), pair[1])
	}
	return folder
}

func put(t testing.TB, path, content string) {
	t.Helper()
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(content), 0o644); err != nil {
		t.Fatal(err)
	}
}

func skipIfShort(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("the inputs are large")
	}
}

func readNamed(t testing.TB, name, content string, options Options) (Batch, error) {
	t.Helper()
	return Read(t.Context(), filepath.Join(write(t, name, content), name), options)
}

// rowsOf formats each row as its sorted members, then @time, *weight and =name where it has them.
func rowsOf(t testing.TB, batch Batch) []string {
	t.Helper()
	var rows []string
	for table := range batch.Rows.Pieces() {
		rows = append(rows, formatRows(t, table)...)
	}
	return rows
}

func formatRows(t testing.TB, table *schemas.Table) []string {
	t.Helper()
	if err := table.Check(); err != nil {
		t.Fatal(err)
	}
	times, weights, names := table.Column("time"), table.Column("weight"), table.Column("group")
	var rows []string
	for row := range table.Len() {
		var members []string
		for _, v := range table.Column("members").Sets.At(row) {
			members = append(members, table.Labels[v])
		}
		slices.Sort(members)
		text := strings.Join(members, "|")
		if !times.IsNull(row) {
			text += fmt.Sprintf(" @%d", times.Ints[row])
		}
		if weights.Floats[row] != 1 {
			text += fmt.Sprintf(" *%g", weights.Floats[row])
		}
		if !names.IsNull(row) {
			text += " =" + names.Texts[row]
		}
		if partitions := table.Column("partition"); partitions != nil {
			text += " in " + partitions.Texts[row]
		}
		rows = append(rows, text)
	}
	return rows
}

// example is a file, and either its rows with "; " between or a part of the error that it gives.
type example struct {
	file, content string
	options       Options
	rows          string
	notice, fails string
}

func checkExamples(t *testing.T, examples map[string]example) {
	t.Helper()
	for name, e := range examples {
		t.Run(name, func(t *testing.T) {
			if e.file == "" {
				e.file = "input.txt"
			}
			batch, err := readNamed(t, e.file, e.content, e.options)
			e.check(t, batch, err)
		})
	}
}

func (e example) check(t *testing.T, batch Batch, err error) {
	t.Helper()
	if e.fails != "" {
		if err == nil {
			t.Fatalf("got the rows %q, want an error with %q", rowsOf(t, batch), e.fails)
		} else if !strings.Contains(err.Error(), e.fails) {
			t.Fatalf("got the error %q, want one with %q", err, e.fails)
		}
		return
	}
	if err != nil {
		t.Fatal(err)
	}
	if got := strings.Join(rowsOf(t, batch), "; "); got != e.rows {
		t.Errorf("got  %s\nwant %s\n%v", got, e.rows, batch.Readings)
	}
	if notices := strings.Join(batch.Notices, "\n"); !strings.Contains(notices, e.notice) {
		t.Errorf("the notices %q lack %q", notices, e.notice)
	}
}

func sourceAt(t testing.TB, location string, options Options) *Source {
	t.Helper()
	source, err := At(location, options)
	if err != nil {
		t.Fatal(err)
	}
	return source
}
