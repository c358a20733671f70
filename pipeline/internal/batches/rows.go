package batches

import (
	"fmt"
	"io"
	"iter"
	"math"
	"slices"

	"github.com/klauspost/compress/s2"

	"github.com/joistflow/joist/schemas"
)

// Batch is some rows as a schemas.Encoder wrote them.
type Batch struct {
	Blob
	Rows       int
	Compressed bool // with S2, as in a large state file
}

// Bytes returns the encoded rows, which must not be changed.
func (b Batch) Bytes() ([]byte, error) {
	bytes, err := b.Blob.Bytes()
	if err != nil || !b.Compressed {
		return bytes, err
	}
	return s2.Decode(nil, bytes)
}

// Rows is a multiset of rows: those of Added, less those of Removed. It never changes, so an epoch's
// changes cost only their own size, and the table from before them stays readable.
type Rows struct {
	Added, Removed []Batch
}

// Union returns the rows of all the tables.
func Union(tables ...Rows) Rows {
	var union Rows
	for _, table := range tables {
		union.Added = append(union.Added, table.Added...)
		union.Removed = append(union.Removed, table.Removed...)
	}
	return union
}

// Len is the number of rows.
func (r Rows) Len() int { return countRows(r.Added) - countRows(r.Removed) }

func countRows(batches []Batch) int {
	rows := 0
	for _, batch := range batches {
		rows += batch.Rows
	}
	return rows
}

// Bytes is the room that the rows take.
func (r Rows) Bytes() (inMemory, onDisk int64) {
	for _, batch := range slices.Concat(r.Added, r.Removed) {
		inMemory += int64(len(batch.bytes))
		onDisk += int64(batch.size - len(batch.bytes))
	}
	return inMemory, onDisk
}

// Respill returns the same rows, with the batches that are on disk put into the spool anew.
func (r Rows) Respill(spool *Spool) (Rows, error) {
	return r.RespillFrom(spool, func(io.ReaderAt) bool { return true })
}

// RespillFrom is Respill for the batches in some files.
func (r Rows) RespillFrom(spool *Spool, leaves func(file io.ReaderAt) bool) (Rows, error) {
	moved := slices.Concat(r.Added, r.Removed)
	for i, batch := range moved {
		if batch.file == nil || !leaves(batch.file) {
			continue
		}
		bytes, err := batch.Blob.Bytes()
		if err == nil {
			moved[i].Blob, err = spool.Put(bytes)
		}
		if err != nil {
			return Rows{}, err
		}
	}
	return Rows{Added: slices.Clip(moved[:len(r.Added)]), Removed: moved[len(r.Added):]}, nil
}

func (b Batch) appendTo(table *schemas.Table) error {
	payload, err := b.Bytes()
	if err != nil {
		return err
	}
	return table.Decode(payload)
}

// Batches yields the rows, with only the named columns if any are named. A batch's memory is used
// again for the next.
func (r Rows) Batches(schema schemas.Schema, labels []string, columns ...string) iter.Seq2[*schemas.Table, error] {
	return func(yield func(*schemas.Table, error) bool) {
		removed, err := tally(Rows{Added: r.Removed}, schema)
		if err != nil {
			yield(nil, err)
			return
		}
		decoded := schemas.NewTable(schema)
		if removed.total == 0 { // otherwise it takes every column to know a row
			decoded = only(decoded, columns)
		}
		decoded.Labels = labels
		for _, batch := range r.Added {
			decoded.Reset()
			if err := batch.appendTo(decoded); err != nil {
				yield(nil, err)
				return
			}
			if !yield(only(removed.subtractFrom(decoded), columns), nil) {
				return
			}
		}
		if removed.total > 0 {
			yield(nil, fmt.Errorf("a stage retracted rows that its %s table does not have", schema.Name))
		}
	}
}

// Decode yields the rows of each batch as it comes. A table's memory is used again for the next.
func Decode(schema schemas.Schema, labels []string, batches iter.Seq2[Batch, error]) iter.Seq2[*schemas.Table, error] {
	return func(yield func(*schemas.Table, error) bool) {
		decoded := schemas.NewTable(schema)
		decoded.Labels = labels
		for batch, err := range batches {
			decoded.Reset()
			if err == nil {
				err = batch.appendTo(decoded)
			}
			if !yield(only(decoded, nil), err) || err != nil {
				return
			}
		}
	}
}

// only returns a view of the named columns, or of all if none is named.
func only(table *schemas.Table, columns []string) *schemas.Table {
	view := &schemas.Table{Schema: table.Schema, Labels: table.Labels}
	view.Schema.Fields = nil
	for i, field := range table.Schema.Fields {
		if len(columns) == 0 || slices.Contains(columns, field.Name) {
			view.Schema.Fields, view.Columns = append(view.Schema.Fields, field), append(view.Columns, table.Columns[i])
		}
	}
	return view
}

// Table returns the rows as one table, with only the named columns if any are named. First it asks admit,
// if that is not nil, whether it may take the bytes. A single batch needs no leave.
func (r Rows) Table(schema schemas.Schema, labels []string, admit func(bytes int64) error, columns ...string) (*schemas.Table, error) {
	table, err := r.reserve(only(schemas.NewTable(schema), columns).Schema, admit)
	if err != nil {
		return nil, err
	}
	table.Labels = labels
	if len(r.Removed) == 0 {
		for _, batch := range r.Added {
			if err := batch.appendTo(table); err != nil {
				return nil, err
			}
		}
		return table, nil
	}
	for batch, err := range r.Batches(schema, nil, columns...) {
		if err != nil {
			return nil, err
		}
		table.AppendRows(batch, 0, batch.Len())
	}
	return table, nil
}

// reserve returns an empty table with room for the rows.
func (r Rows) reserve(schema schemas.Schema, admit func(bytes int64) error) (*schemas.Table, error) {
	table, rows := schemas.NewTable(schema), countRows(r.Added)
	if len(r.Added) <= 1 {
		return table, nil
	}
	vertices, bytes, err := r.measure(schema)
	if err == nil && admit != nil {
		err = admit(bytes)
	}
	if err != nil {
		return nil, err
	}
	for i, field := range schema.Fields {
		column := &table.Columns[i]
		switch field.Kind {
		case schemas.Int:
			column.Ints = make([]int64, 0, rows)
		case schemas.Float:
			column.Floats = make([]float64, 0, rows)
		case schemas.Text:
			column.Texts = make([]string, 0, rows)
		case schemas.Bool:
			column.Bools = make([]bool, 0, rows)
		case schemas.Vertices:
			column.Sets = schemas.Sets{Offsets: make([]uint32, 1, rows+1), Vertices: make([]uint32, 0, vertices[field.Name])}
		}
	}
	return table, nil
}

// measure returns the number of vertices in each column, and the bytes that all columns take when decoded. It
// decodes sets and texts an extra time, which costs less than growing the columns would.
func (r Rows) measure(schema schemas.Schema) (vertices map[string]int64, bytes int64, err error) {
	var varying []string
	for _, field := range schema.Fields {
		width := int64(8)
		switch field.Kind {
		case schemas.Bool:
			width = 1
		case schemas.Vertices:
			width, varying = 4, append(varying, field.Name)
		case schemas.Text:
			width, varying = 16, append(varying, field.Name)
		}
		bytes += width * int64(countRows(r.Added))
	}
	if varying == nil {
		return nil, bytes, nil
	}
	vertices = map[string]int64{}
	for batch, err := range (Rows{Added: r.Added}).Batches(schema, nil, varying...) {
		if err != nil {
			return nil, 0, err
		}
		for i, column := range batch.Columns {
			vertices[batch.Schema.Fields[i].Name] += int64(len(column.Sets.Vertices))
			for _, text := range column.Texts {
				bytes += int64(len(text))
			}
		}
	}
	for _, count := range vertices {
		if count > math.MaxUint32 {
			return nil, 0, fmt.Errorf("the %s table is too large to load at once (%d rows); split the work with filter or window", schema.Name, r.Len())
		}
		bytes += 4 * count
	}
	return vertices, bytes, nil
}

// Fragmented reports whether so many changes have piled up that Rewrite would pay.
func (r Rows) Fragmented() bool {
	const rowsPerBatch = 200 // decoding a batch costs about as much as this many rows
	batches := len(r.Added) + len(r.Removed)
	return batches > 8 && 4*countRows(r.Removed)+rowsPerBatch*batches > r.Len()+8*rowsPerBatch
}

// Rewrite returns the same rows in full batches and with nothing removed. If edit is not nil, it is
// called on each batch first.
func (r Rows) Rewrite(spool *Spool, schema schemas.Schema, edit func(*schemas.Table) error) (Rows, error) {
	builder := builder{spool: spool, pending: schemas.NewTable(schema)}
	for table, err := range r.Batches(schema, nil) {
		if err == nil && edit != nil {
			err = edit(table)
		}
		if err == nil {
			err = builder.add(table)
		}
		if err != nil {
			return Rows{}, err
		}
	}
	return builder.finish()
}
