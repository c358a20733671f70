package state

import (
	"io"
	"slices"
	"testing"

	"github.com/joistflow/joist/connectors/lake"
	"github.com/joistflow/joist/pipeline/internal/batches"
	"github.com/joistflow/joist/schemas"
)

func TestLargeStateIsCompressedAndComesBackWhole(t *testing.T) {
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	schema := schemas.Schema{Name: "t", Fields: []schemas.Field{{Name: "n", Kind: schemas.Int}}}
	numbers := make([]int64, minCompressedRows)
	for i := range numbers {
		numbers[i] = int64(i/8) << 20
	}
	table, rows := NewTable("t", schema, nil), batches.Rows{}
	whole := &schemas.Table{Schema: schema, Columns: []schemas.Column{{Ints: numbers}}}
	for lo, hi := range batches.Cuts(whole) {
		payload, err := new(schemas.Encoder).Encode(whole, lo, hi)
		must(err)
		rows.Added = append(rows.Added, batches.Batch{Blob: batches.InMemory(payload), Rows: hi - lo})
	}
	must(table.Replace(Key{}, rows))
	stored, err := lake.Open(t.TempDir())
	must(err)
	writer, err := stored.Lock(t.Context(), 0)
	must(err)
	defer writer.Close()
	epoch := writer.Begin()
	must(table.Write(func(segments []Segment) (lake.File, error) {
		return epoch.WriteState(table.Name, true, func(w io.Writer) error { return WriteSegments(w, segments) })
	}))
	must(epoch.Commit(t.Context(), &lake.Commit{State: map[string][]lake.File{"t": table.Files}}))
	if table.Files[0].Bytes > int64(4*len(numbers)) {
		t.Errorf("%d rows take %d bytes", len(numbers), table.Files[0].Bytes)
	}

	for _, brief := range []bool{false, true} {
		spool, read := batches.NewSpool(t.TempDir(), 1<<30), NewTable("t", schema, nil)
		spool.Brief = brief
		must(read.Read(t.Context(), stored, table.Files, spool))
		got, err := read.Parts[Key{}].Table(schema, nil, nil)
		must(err)
		if inMemory, _ := read.Parts[Key{}].Bytes(); !slices.Equal(got.Columns[0].Ints, numbers) || brief != (inMemory == 0) {
			t.Errorf("with Brief %t, %d rows came back, and %d bytes are in memory", brief, got.Len(), inMemory)
		}
		spool.Close()
	}
}
