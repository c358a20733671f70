package lake

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"

	"github.com/joistflow/joist/schemas"
)

// randomTrussness returns a batch of simplices, and the ranks of its labels.
func randomTrussness(rows, size, vertices int) (*schemas.Table, []uint32) {
	table, ranks, random := schemas.NewTable(schemas.Trussness()), make([]uint32, vertices), rand.New(rand.NewPCG(1, 1))
	for v, rank := range random.Perm(vertices) {
		table.Labels, ranks[v] = append(table.Labels, fmt.Sprintf("%06d", rank)), uint32(rank)
	}
	set := make([]uint32, size)
	for row := range rows {
		for i := range set {
			set[i] = uint32((row*vertices/rows + i + i*i*random.IntN(vertices/size/size)) % vertices)
		}
		table.Columns[0].Sets.Append(set)
		for i := 1; i < len(table.Columns); i++ {
			table.Columns[i].Ints = append(table.Columns[i].Ints, int64(size+(i-1)*random.IntN(6)))
		}
	}
	return table, ranks
}

func BenchmarkWriteParquet(b *testing.B) {
	const rows = 500_000
	for _, shape := range [][2]int{{4, 1000}, {2, 170_000}} {
		b.Run(fmt.Sprintf("size=%d/labels=%d", shape[0], shape[1]), func(b *testing.B) {
			table, ranks := randomTrussness(rows, shape[0], shape[1])
			for b.Loop() {
				_, err := writeParquet(b.Context(), io.Discard, table.Schema,
					func(yield func(*schemas.Table, error) bool) { yield(table, nil) }, func() []uint32 { return ranks }, mostGroupBytes)
				if err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N)/rows, "ns/row")
		})
	}
}

// Each row group has a dictionary of its own, and each spans many pages.
func TestLabelsSurvivePagesAndRowGroups(t *testing.T) {
	const rows, batches = 100_000, minGroupRows/100_000 + 2
	table, ranks := randomTrussness(rows, 3, 5000)
	table.Schema.Fields, table.Columns = table.Schema.Fields[:1], table.Columns[:1]
	// The last batch meets its labels in another order than the first.
	all := append(slices.Repeat([]*schemas.Table{table}, batches-1), table.Filter(func(row int) bool { return row > rows/2 }))
	writer, err := open(t, t.TempDir()).Lock(t.Context(), 0)
	must(t, err)
	defer writer.Close()
	epoch, saved := writer.Begin(), Table{Name: "t", Schema: table.Schema}
	file, err := epoch.WritePart(t.Context(), saved, 0, func(yield func(*schemas.Table, error) bool) {
		for _, batch := range all {
			if !yield(batch, nil) {
				return
			}
		}
	}, func() []uint32 { return ranks })
	saved.Files = []File{file}
	must(t, errors.Join(err, epoch.Commit(t.Context(), &Commit{})))

	want, read := schemas.NewTable(table.Schema), 0
	for _, batch := range all {
		want.AppendRows(batch, 0, batch.Len())
	}
	want.Labels = table.Labels
	for batch, err := range writer.Read(t.Context(), saved) {
		must(t, err)
		for row := 0; row < batch.Len(); row += 7 {
			var got []string
			for _, v := range batch.Columns[0].Sets.At(row) {
				got = append(got, batch.Labels[v])
			}
			if !slices.Equal(got, want.Names(0, read+row)) {
				t.Fatalf("row %d is %q, want %q", read+row, got, want.Names(0, read+row))
			}
		}
		read += batch.Len()
	}
	if read != want.Len() {
		t.Fatalf("read %d rows of %d", read, want.Len())
	}
}

// written returns a table as a Parquet file.
func written(t *testing.T, table *schemas.Table, ranks []uint32) *parquet.File {
	t.Helper()
	var contents bytes.Buffer
	_, err := writeParquet(t.Context(), &contents, table.Schema, func(yield func(*schemas.Table, error) bool) { yield(table, nil) }, func() []uint32 { return ranks }, mostGroupBytes)
	must(t, err)
	file, err := parquet.OpenFile(bytes.NewReader(contents.Bytes()), int64(contents.Len()))
	must(t, err)
	return file
}

// A reader that prunes by the page index must find every vertex.
func TestPageIndexBoundsItsVertices(t *testing.T) {
	table, ranks := randomTrussness(100_000, 3, 50_000)
	for v := range table.Labels { // longer than the index keeps
		table.Labels[v] += strings.Repeat("z", v%30)
	}
	chunk := written(t, table, ranks).RowGroups()[0].ColumnChunks()[0]
	index, err := chunk.ColumnIndex()
	must(t, err)
	if index.NumPages() < 2 {
		t.Fatalf("the column has %d pages", index.NumPages())
	}
	pages := chunk.Pages()
	defer pages.Close()
	for i := range index.NumPages() {
		page, err := pages.ReadPage()
		must(t, err)
		least, most, _ := page.Bounds()
		if low, high := index.MinValue(i).String(), index.MaxValue(i).String(); low > least.String() || high < most.String() || low[:6] != least.String()[:6] {
			t.Errorf("page %d holds %s to %s, and the index says %s to %s", i, least, most, low, high)
		}
		if found := parquet.Search(index, most, chunk.Type()); found > i {
			t.Errorf("%s is in page %d, and a search starts at %d", most, i, found)
		}
	}
}

func TestColumnsHaveFieldIDsAndTimestamps(t *testing.T) {
	table := sample(1_700_000_000)
	table.Schema.Fields[1].Timestamp = true
	_, err := writeParquet(t.Context(), io.Discard, table.Schema, func(yield func(*schemas.Table, error) bool) { yield(table, nil) }, nil, mostGroupBytes)
	if err == nil || !strings.Contains(err.Error(), "too far from 1970") {
		t.Fatalf("got %v", err)
	}
	table.Columns[1].Ints[2] = -86400
	file := written(t, table, []uint32{1, 0, 2})
	var ids []int32
	for _, element := range file.Metadata().Schema[1:] {
		ids = append(ids, element.FieldID)
	}
	if want := []int32{1, 0, elementIDs + 1, 2, 3, 4, 5}; !slices.Equal(ids, want) {
		t.Errorf("the field ids are %v, want %v", ids, want)
	}
	column := file.RowGroups()[0].ColumnChunks()[1].(*parquet.FileColumnChunk)
	least, most, _ := column.Bounds()
	if got := fmt.Sprint(column.Type(), least, most); got != "TIMESTAMP(isAdjustedToUTC=true,unit=MICROS) -86400000000 1700000000000000" {
		t.Errorf("the time column is %s", got)
	}
}
