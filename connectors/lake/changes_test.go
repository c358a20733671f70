package lake

import (
	"errors"
	"maps"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"github.com/joistflow/joist/schemas"
)

// tableVersion is a committed table, and how many copies it has of each set, as a mask of vertices.
type tableVersion struct {
	table  Table
	copies map[int]int64
}

var changeLabels = []string{"a", "b", "c", "d"}

// commitVersions commits random versions of a table: whole, as a snapshot, or as changes.
func commitVersions(t *testing.T, lake *Lake, count int) []tableVersion {
	writer, err := lake.Lock(t.Context(), 0)
	must(t, err)
	defer writer.Close()
	random, versions := rand.New(rand.NewPCG(1, 6)), []tableVersion{{}}
	schema := schemas.Schema{Name: "sets", Fields: []schemas.Field{{Name: "set", Kind: schemas.Vertices}}}
	for range count {
		last := versions[len(versions)-1]
		next := tableVersion{table: Table{Name: "t", Schema: schema, Changes: random.IntN(4) > 0}, copies: map[int]int64{}}
		if !next.table.Changes || !last.table.Changes || random.IntN(4) == 0 {
			last = tableVersion{}
		}
		rows := schemas.NewTable(next.table.FileSchema())
		rows.Labels = changeLabels
		for mask := 1; mask < 1<<len(changeLabels); mask++ {
			next.copies[mask] = random.Int64N(3)
			gained := next.copies[mask] - last.copies[mask]
			for range max(gained, -gained) {
				rows.Columns[0].Sets.Append(slices.DeleteFunc([]uint32{0, 1, 2, 3}, func(v uint32) bool { return mask>>v&1 == 0 }))
				if next.table.Changes {
					rows.Columns[1].Ints = append(rows.Columns[1].Ints, min(max(gained, -1), 1))
				}
			}
		}
		epoch := writer.Begin()
		file, err := epoch.WritePart(t.Context(), next.table, 0, func(yield func(*schemas.Table, error) bool) { yield(rows, nil) },
			func() []uint32 { return []uint32{0, 1, 2, 3} })
		must(t, err)
		next.table.Files = append(slices.Clone(last.table.Files), file)
		must(t, epoch.Commit(t.Context(), &Commit{Tables: []Table{next.table}}))
		versions = append(versions, next)
	}
	return versions
}

func TestChangesAreTheDifferenceOfAnyTwoVersions(t *testing.T) {
	lake := open(t, t.TempDir())
	versions := commitVersions(t, lake, 14)
	for i, before := range versions {
		for j, after := range versions[1:] {
			got, changes, fewest := map[int]int64{}, []int64{}, int64(0)
			for mask, copies := range after.copies {
				got[mask] = before.copies[mask]
				fewest += max(copies-got[mask], got[mask]-copies)
			}
			for batch, err := range lake.Changes(t.Context(), before.table, after.table) {
				must(t, err)
				for row, change := range batch.Column(ChangeColumn).Ints {
					mask := 0
					for _, name := range batch.Names(0, row) {
						mask |= 1 << slices.Index(changeLabels, name)
					}
					got[mask] += change
					changes = append(changes, change)
				}
			}
			if !maps.Equal(got, after.copies) || int64(len(changes)) != fewest || !slices.IsSorted(changes) {
				t.Fatalf("from epoch %d to %d: got %v by %v, want %v by %d changes", i, j+1, got, changes, after.copies, fewest)
			}
		}
	}
}

func TestChangesReadOnlyTheFilesThatDiffer(t *testing.T) {
	lake := open(t, t.TempDir())
	versions := commitVersions(t, lake, 14)
	at := slices.IndexFunc(versions, func(v tableVersion) bool { return len(v.table.Files) > 1 })
	before, after := versions[at-1].table, versions[at].table
	firstError := func() error {
		for _, err := range lake.Changes(t.Context(), before, after) {
			if err != nil {
				return err
			}
		}
		return nil
	}
	must(t, os.Remove(lake.Location(after.Files[0])))
	must(t, firstError())
	must(t, os.Remove(lake.Location(after.Files[1])))
	if err := firstError(); !errors.Is(err, schemas.ErrDamaged) {
		t.Fatalf("got %v for a missing file", err)
	}
}
