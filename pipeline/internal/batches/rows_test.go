package batches

import (
	"fmt"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/joistflow/joist/schemas"
)

func testSchema() schemas.Schema {
	return schemas.Schema{Name: "test", Fields: []schemas.Field{{Name: "set", Kind: schemas.Vertices}, {Name: "n", Kind: schemas.Int, Nullable: true}}}
}

// hold returns a row for each number, in two batches. Zero and null must stay apart.
func hold(t *rapid.T, spool *Spool, numbers []int64) Rows {
	var rows Rows
	for _, half := range [][]int64{numbers[:len(numbers)/2], numbers[len(numbers)/2:]} {
		table := schemas.NewTable(testSchema())
		for row, n := range half {
			table.Columns[0].Sets.Append([]uint32{0, 1, 2}[:1+max(n, 0)%3])
			table.Columns[1].Ints = append(table.Columns[1].Ints, max(n, 0))
			if n < 0 {
				table.Columns[1].SetNull(row)
			}
		}
		b := builder{spool: spool}
		if err := b.encode(table); err != nil {
			t.Fatal(err)
		}
		rows = Union(rows, b.rows)
	}
	return rows
}

func numbersOf(t *rapid.T, rows Rows) []int64 {
	table, err := rows.Table(testSchema(), nil, nil)
	if err != nil {
		t.Fatal(err)
	}
	numbers := table.Columns[1].Ints
	for row := range numbers {
		if table.Columns[1].IsNull(row) {
			numbers[row] = -1
		}
	}
	return slices.Sorted(slices.Values(numbers))
}

func TestDiffTurnsOneMultisetIntoAnother(t *testing.T) {
	dir := t.TempDir()
	rapid.Check(t, func(t *rapid.T) {
		spool := NewSpool(dir, rapid.Int64Range(0, 4000).Draw(t, "memory"))
		numbers := rapid.SliceOfN(rapid.Int64Range(-1, 6), 0, 12)
		a, b := numbers.Draw(t, "a"), numbers.Draw(t, "b")
		before, after := hold(t, spool, a), hold(t, spool, b)
		slices.Sort(a)
		slices.Sort(b)
		if equal, err := Equal(testSchema(), before, after); err != nil || equal != slices.Equal(a, b) {
			t.Fatalf("equal is %v: %v", equal, err)
		}
		diff, err := Diff(spool, testSchema(), before, after)
		if err != nil {
			t.Fatal(err)
		}
		if got := numbersOf(t, Union(before, diff)); !slices.Equal(got, b) {
			t.Fatalf("got %v, want %v", got, b)
		}
		removed := numbersOf(t, Rows{Added: diff.Removed})
		for _, n := range numbersOf(t, Rows{Added: diff.Added}) {
			if slices.Contains(removed, n) {
				t.Fatalf("%d is both added and removed", n)
			}
		}
	})
}

func TestLargeTablesAreComparedByBuckets(t *testing.T) {
	const rows = 100_000
	spool := NewSpool(t.TempDir(), 1<<20)
	// Each number of a range is there twice.
	hold := func(lo, hi int64) Rows {
		table, b := schemas.NewTable(testSchema()), builder{spool: spool}
		for n := 2 * lo; n < 2*hi; n++ {
			table.Columns[0].Sets.Append([]uint32{0})
			table.Columns[1].Ints = append(table.Columns[1].Ints, n/2)
		}
		if err := b.encode(table); err != nil {
			t.Fatal(err)
		}
		return b.rows
	}
	before, after := hold(0, rows), hold(7, rows+3)
	if missing, err := CountMissing(spool, testSchema(), before, after); err != nil || missing != 14 {
		t.Fatalf("%d rows are missing, want 14: %v", missing, err)
	}
	diff, err := Diff(spool, testSchema(), before, after)
	if err != nil {
		t.Fatal(err)
	}
	for _, pair := range [][2]Rows{{{Added: diff.Added}, hold(rows, rows+3)}, {{Added: diff.Removed}, hold(0, 7)}} {
		if same, err := Equal(testSchema(), pair[0], pair[1]); err != nil || !same {
			t.Errorf("got %d other rows than the %d expected: %v", pair[0].Len(), pair[1].Len(), err)
		}
	}
}

func TestRanksFollowTheLabelsAsTheyGrow(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var d Dictionary
		label := rapid.Map(rapid.StringOfN(rapid.RuneFrom([]rune("a\x00é")), 0, 10, -1), func(s string) string { return fmt.Sprint("label:", s) })
		for range 3 {
			batch := rapid.SliceOfN(label, rapid.IntRange(0, 40).Draw(t, "least"), 40).Draw(t, "labels")
			for i, number := range d.Intern(nil, batch) {
				if first := slices.Index(d.Labels(), batch[i]); first != int(number) {
					t.Fatalf("%q is vertex %d, and has the number %d", batch[i], first, number)
				}
			}
			labels := d.Labels()[:rapid.IntRange(0, len(d.Labels())).Draw(t, "known")]
			sorted := slices.Sorted(slices.Values(labels))
			for v, rank := range d.Ranks(len(labels)) {
				if sorted[rank] != labels[v] {
					t.Fatalf("%q has rank %d in %q", labels[v], rank, sorted)
				}
			}
		}
	})
}

func TestNormalizeSortsEachSetAndRefusesUnknownVertices(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		const bound = 6
		table, want := schemas.NewTable(schemas.Schema{Fields: []schemas.Field{{Kind: schemas.Vertices}}}), schemas.Sets{}
		for _, set := range rapid.SliceOfN(rapid.SliceOfN(rapid.Uint32Max(bound), 0, 3), 1, 4).Draw(t, "sets") {
			table.Columns[0].Sets.Append(set)
			want.Append(slices.Compact(slices.Sorted(slices.Values(set))))
		}
		err, got := Normalize(table, bound), &table.Columns[0].Sets
		if unknown := slices.Contains(want.Vertices, bound); unknown != (err != nil) ||
			!unknown && (!slices.Equal(got.Vertices, want.Vertices) || !slices.Equal(got.Offsets, want.Offsets)) {
			t.Fatalf("got %v and %v, want %v", got, err, want)
		}
	})
}

func TestSpillFileIsReplacedOnceMostOfItIsDead(t *testing.T) {
	spool := NewSpool(t.TempDir(), 0)
	rapid.Check(t, func(t *rapid.T) {
		numbers := rapid.SliceOfN(rapid.Int64Range(0, 6), 2, 12).Draw(t, "numbers")
		rows := hold(t, spool, numbers)
		inMemory, onDisk := rows.Bytes()
		var err error
		if spool.Recount(inMemory, onDisk) {
			rows, err = rows.Respill(spool)
		}
		slices.Sort(numbers)
		if err != nil || spool.file.size > 2*onDisk || !slices.Equal(numbersOf(t, rows), numbers) {
			t.Fatalf("the file has %d bytes for %d in use: %v", spool.file.size, onDisk, err)
		}
	})
}
