package lake

import (
	"os"
	"slices"
	"strconv"
	"testing"

	"github.com/joistflow/joist/schemas"
)

// commitPairs adds or removes the rows {hub, n} with the value n, numbering the vertices afresh.
func commitPairs(t *testing.T, lake *Lake, change int64, numbers []int64) *Commit {
	t.Helper()
	w, err := lake.LockWith(t.Context(), Options{Delta: true})
	must(t, err)
	defer w.Close()
	table, _ := w.Previous().Table("t")
	table.Name, table.Changes = "t", true
	table.Schema = schemas.Schema{Name: "t", Fields: []schemas.Field{{Name: "n", Kind: schemas.Int}, {Name: "pair", Kind: schemas.Vertices}}}
	rows := schemas.NewTable(table.FileSchema())
	rows.Labels = []string{"hub"}
	for _, n := range numbers {
		rows.Columns[0].Ints, rows.Columns[2].Ints = append(rows.Columns[0].Ints, n), append(rows.Columns[2].Ints, change)
		rows.Columns[1].Sets.Append([]uint32{0, uint32(len(rows.Labels))})
		rows.Labels = append(rows.Labels, strconv.FormatInt(n, 10))
	}
	sorted, ranks := slices.Sorted(slices.Values(rows.Labels)), make([]uint32, len(rows.Labels))
	for v, label := range rows.Labels {
		rank, _ := slices.BinarySearch(sorted, label)
		ranks[v] = uint32(rank)
	}
	epoch := w.Begin()
	file, err := epoch.WritePart(t.Context(), table, 0, func(yield func(*schemas.Table, error) bool) { yield(rows, nil) }, func() []uint32 { return ranks })
	must(t, err)
	table.Files = append(slices.Clip(table.Files), file)
	must(t, epoch.Commit(t.Context(), &Commit{Tables: []Table{table}}))
	return w.Previous()
}

func TestRowsAreMaskedFromStoredHashesOrWithoutThem(t *testing.T) {
	lake, err := Open(t.TempDir())
	must(t, err)
	numbers := make([]int64, 70_000) // more than are searched at a time
	for i := range numbers {
		numbers[i] = int64(i)
	}
	first := commitPairs(t, lake, 1, numbers)
	snapshot, hashes := lake.Location(first.Tables[0].Files[0]), lake.Location(first.State["t"+hashesSuffix][0])
	want := func(version int64, numbers []int64) {
		t.Helper()
		if got, err := readVersion(t.Context(), lake, 0, version); err != nil || !slices.Equal(got, numbers) {
			t.Fatalf("version %d has %d rows, want %d: %v", version, len(got), len(numbers), err)
		}
	}

	must(t, os.Rename(snapshot, snapshot+".away"))
	commitPairs(t, lake, -1, []int64{1, 0, numbers[len(numbers)-1]})
	must(t, os.Rename(snapshot+".away", snapshot))
	numbers = numbers[:len(numbers)-1]
	want(2, numbers[2:])

	stored, err := os.ReadFile(hashes)
	must(t, err)
	must(t, os.WriteFile(hashes, slices.Concat(stored[hashBytes:], stored[:hashBytes]), 0o666)) // each at another row
	commitPairs(t, lake, -1, []int64{2})
	want(3, numbers[3:])

	must(t, os.Truncate(hashes, 10))
	commitPairs(t, lake, -1, []int64{3})
	want(4, numbers[4:])
}
