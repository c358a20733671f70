package lake

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/joistflow/joist/connectors/store"
	"github.com/joistflow/joist/schemas"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T, dir string) *Lake {
	t.Helper()
	lake, err := Open(dir)
	must(t, err)
	return lake
}

// sample has a column of each kind, and shows the epoch in its first row.
func sample(epoch int64) *schemas.Table {
	table := schemas.NewTable(schemas.Interactions().With(schemas.Field{Name: "closed", Kind: schemas.Bool}))
	table.Labels = []string{"b", "a", "é x"}
	for _, set := range [][]uint32{{0, 1, 2}, {}, {2}} {
		table.Columns[0].Sets.Append(set)
	}
	table.Columns[1] = schemas.Column{Ints: []int64{epoch, 0, -1 << 62}, Nulls: []bool{false, true}}
	table.Columns[2].Floats = []float64{0.5, 1, 1e300}
	table.Columns[3] = schemas.Column{Texts: []string{"", "", "g"}, Nulls: []bool{true}}
	table.Columns[4].Bools = []bool{true, false, true}
	return table
}

func sampleRows(epoch int64) []string {
	return []string{fmt.Sprintf(`a b "é x"|%d|0.5|null|true|`, epoch), "|null|1||false|", `"é x"|-4611686018427387904|1e+300|g|true|`}
}

// commitSample adds an epoch with two tables and a state file.
func commitSample(ctx context.Context, lake *Lake, keep int) error {
	writer, err := lake.Lock(ctx, keep)
	if err != nil {
		return err
	}
	defer writer.Close()
	epoch, rows := writer.Begin(), sample(writer.Previous().Epoch+1)
	commit := &Commit{}
	for _, name := range []string{"one", "two"} {
		table := Table{Name: name, Stage: name, Schema: rows.Schema, Rows: 3}
		file, err := epoch.WritePart(ctx, table, 0, func(yield func(*schemas.Table, error) bool) { yield(rows, nil) },
			func() []uint32 { return []uint32{1, 0, 2} })
		if err != nil {
			return err
		}
		table.Files = []File{file}
		commit.Tables = append(commit.Tables, table)
	}
	state, err := epoch.WriteState("one", false, func(w io.Writer) error { _, err := w.Write([]byte("state")); return err })
	if err != nil {
		return err
	}
	commit.State = map[string][]File{"one": {state}}
	return epoch.Commit(ctx, commit)
}

func readRowsOf(ctx context.Context, lake *Lake, table Table) (rows []string, err error) {
	for batch, err := range lake.Read(ctx, table) {
		if err != nil {
			return nil, err
		}
		for row := range batch.Len() {
			text := ""
			for i := range batch.Columns {
				text += batch.Text(i, row)
				if batch.Columns[i].IsNull(row) {
					text += "null"
				}
				text += "|"
			}
			rows = append(rows, text)
		}
	}
	return rows, nil
}

// checkWhole reads every table of every kept epoch, and returns the newest epoch.
func checkWhole(t *testing.T, lake *Lake) int64 {
	t.Helper()
	epochs, err := lake.Epochs(t.Context())
	must(t, err)
	for _, epoch := range epochs {
		commit, err := lake.Commit(t.Context(), epoch)
		must(t, err)
		for _, name := range []string{"one", "two"} {
			table, _ := commit.Table(name)
			rows, err := readRowsOf(t.Context(), lake, table)
			if err != nil || !slices.Equal(rows, sampleRows(epoch)) {
				t.Fatalf("epoch %d of %s has %q, want %q: %v", epoch, name, rows, sampleRows(epoch), err)
			}
		}
	}
	return slices.Max(epochs)
}

func listFiles(t *testing.T, dir string) (names []string) {
	t.Helper()
	must(t, fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			names = append(names, name)
		}
		return err
	}))
	return names
}

func filesOfEpoch(epoch int64) []string {
	return strings.Fields(fmt.Sprintf("_commits/%[1]d.json _lock _state/one.%[1]d.state one/epoch=%[1]d/part-0.parquet two/epoch=%[1]d/part-0.parquet", epoch))
}

// failingStore fails the step'th change: once, like a full disk, or from then on, like a crash. With
// late set, that change is made before it is reported as failed.
type failingStore struct {
	store.Store
	step, done  int
	crash, late bool
}

func (s *failingStore) change(do func() error) error {
	s.done++
	switch {
	case s.done == s.step && s.late:
		return errors.Join(do(), syscall.ENOSPC)
	case s.done == s.step || s.done > s.step && s.crash:
		return syscall.ENOSPC
	}
	return do()
}

func (s *failingStore) Put(ctx context.Context, uploads ...store.Upload) error {
	for _, upload := range uploads {
		if err := s.change(func() error { return s.Store.Put(ctx, upload) }); err != nil {
			return err
		}
	}
	return nil
}

func (s *failingStore) Remove(ctx context.Context, name string) error {
	return s.change(func() error { return s.Store.Remove(ctx, name) })
}

func TestFailureAtEachStepOfACommit(t *testing.T) {
	const steps = 10 // the intent, three files, the commit, four expired files and the intent again
	for _, mode := range []failingStore{{}, {crash: true}, {late: true}, {crash: true, late: true}} {
		for step := 1; step <= steps+1; step++ {
			dir := t.TempDir()
			lake := open(t, dir)
			must(t, commitSample(t.Context(), lake, 1))
			failing := mode
			failing.Store, failing.step = lake.store, step
			err := commitSample(t.Context(), &Lake{store: &failing}, 1)
			if (err == nil) != (step > steps) || err != nil && !strings.Contains(err.Error(), "free some space") {
				t.Fatalf("%+v: got %v", failing, err)
			}
			epoch := checkWhole(t, lake)
			if committed := step > 5 || step == 5 && mode.late; committed != (epoch == 2) {
				t.Fatalf("%+v: the lake is at epoch %d", failing, epoch)
			}
			must(t, commitSample(t.Context(), lake, 1))
			if got, want := listFiles(t, dir), filesOfEpoch(epoch+1); checkWhole(t, lake) != epoch+1 || !slices.Equal(got, want) {
				t.Fatalf("%+v: the lake holds %q, want %q", failing, got, want)
			}
		}
	}
}

func TestOthersFilesAreLeftAlone(t *testing.T) {
	dir := t.TempDir()
	lake := open(t, dir)
	must(t, commitSample(t.Context(), lake, 1))
	theirs := []string{"one/epoch=1/notes.txt", "two/epoch=3/part-0.parquet"}
	for _, name := range theirs {
		must(t, os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o777))
		must(t, os.WriteFile(filepath.Join(dir, name), []byte("theirs"), 0o666))
	}
	must(t, commitSample(t.Context(), lake, 1))
	if err := commitSample(t.Context(), lake, 1); err == nil || !strings.Contains(err.Error(), theirs[1]+" is in the way") {
		t.Fatalf("got %v", err)
	}
	if got, want := listFiles(t, dir), slices.Sorted(slices.Values(append(filesOfEpoch(2), theirs...))); !slices.Equal(got, want) {
		t.Fatalf("the lake holds %q, want %q", got, want)
	}
}

func TestLinkedFolderStaysLinked(t *testing.T) {
	dir := t.TempDir()
	if err := os.Symlink(t.TempDir(), filepath.Join(dir, "one")); err != nil {
		t.Skip(err)
	}
	lake := open(t, dir)
	must(t, errors.Join(commitSample(t.Context(), lake, 1), commitSample(t.Context(), lake, 1)))
	checkWhole(t, lake)
}

func TestSecondWriterIsRefused(t *testing.T) {
	lake := open(t, t.TempDir())
	first, err := lake.Lock(t.Context(), 0)
	must(t, err)
	if err := commitSample(t.Context(), lake, 0); !errors.Is(err, store.ErrLocked) {
		t.Fatalf("got %v", err)
	}
	first.Close()
	must(t, commitSample(t.Context(), lake, 0))
}

func TestAlteredLakeIsNamedNotMisread(t *testing.T) {
	for _, c := range []struct{ file, old, new, want string }{
		{"one/epoch=1/part-0.parquet", "é x", "é y", "part-0.parquet does not match the checksum"},
		{"_commits/1.json", `"format": 1`, `"format": 3`, "it has format 3"},
		{"_commits/1.json", `"tables": [`, `"tables": `, "1.json is not a commit"},
		{"_commits/1.json", `"one/epoch=1`, `"../epoch=1`, "1.json is not a commit"},
		{"_commits/1.json", `"one/epoch=1`, `"one/epoch=9`, "part-0.parquet is missing"},
	} {
		dir := t.TempDir()
		lake := open(t, dir)
		must(t, commitSample(t.Context(), lake, 0))
		text, err := os.ReadFile(filepath.Join(dir, c.file))
		must(t, err)
		must(t, os.WriteFile(filepath.Join(dir, c.file), []byte(strings.Replace(string(text), c.old, c.new, 1)), 0o666))
		commit, err := lake.Latest(t.Context())
		if err == nil {
			_, err = readRowsOf(t.Context(), lake, commit.Tables[0])
		}
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("with %s: got %v, want %q", c.new, err, c.want)
		}
	}
}
