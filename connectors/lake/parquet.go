package lake

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"iter"
	"math"
	"slices"
	"unsafe"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"github.com/joistflow/joist/schemas"
)

const (
	// A row group has at least minGroupRows, if they fit. Each repeats the labels that it uses, so it grows with them.
	minGroupRows = 1 << 20
	rowsPerLabel = 4
	// valueRows keeps the values on their way to the library within the processor's cache.
	valueRows = 512
	// A column's field id is its position from 1, and that of a list's element is elementIDs more.
	elementIDs = 10_000
	// Timestamps are stored in microseconds, the one unit that Delta has.
	microsPerSecond = 1_000_000
)

// orderedGroup keeps the columns in the schema's order; parquet.Group sorts them by name.
type orderedGroup struct {
	parquet.Group
	schema schemas.Schema
}

func (g orderedGroup) Fields() []parquet.Field {
	fields := g.Group.Fields()
	slices.SortFunc(fields, func(a, b parquet.Field) int { return g.schema.Index(a.Name()) - g.schema.Index(b.Name()) })
	return fields
}

// parquetSchema takes, for writing, a vertexColumn for each field.
func parquetSchema(schema schemas.Schema, vertices []vertexColumn) *parquet.Schema {
	group := parquet.Group{}
	for i, field := range schema.Fields {
		var node parquet.Node
		switch field.Kind {
		case schemas.Int:
			node = parquet.Int(64)
			if field.Timestamp {
				node = parquet.Timestamp(parquet.Microsecond)
			}
			if !field.Nullable { // sizes and counts repeat; times do not
				node = parquet.Encoded(node, &parquet.RLEDictionary)
			}
		case schemas.Float:
			node = parquet.Leaf(parquet.DoubleType)
		case schemas.Bool:
			node = parquet.Leaf(parquet.BooleanType)
		case schemas.Text:
			node = parquet.Encoded(parquet.String(), &parquet.RLEDictionary)
		case schemas.Vertices:
			node = parquet.String()
			if vertices != nil {
				node = parquet.Leaf(vertexType{Type: node.Type(), column: &vertices[i]})
			}
			node = parquet.List(parquet.FieldID(parquet.Encoded(node, &parquet.RLEDictionary), elementIDs+i+1))
		}
		if field.Nullable {
			node = parquet.Optional(node)
		}
		group[field.Name] = parquet.FieldID(node, i+1)
	}
	return parquet.NewSchema(schema.Name, orderedGroup{Group: group, schema: schema})
}

// writeParquet returns the footer of the file that it has written. A row group ends once it holds about groupBytes.
func writeParquet(ctx context.Context, out io.Writer, schema schemas.Schema, batches iter.Seq2[*schemas.Table, error], ranks func() []uint32, groupBytes int64) (*format.FileMetaData, error) {
	values := valueBuffer{vertices: make([]vertexColumn, len(schema.Fields))}
	options := []parquet.WriterOption{parquetSchema(schema, values.vertices), parquet.Compression(&parquet.Snappy), parquet.WriteBufferSize(0)}
	for i, field := range schema.Fields {
		if field.Kind == schemas.Vertices { // the page index has the bounds, and a label may be long
			options = append(options, parquet.SkipPageStatistics(field.Name, "list", "element"))
			values.vertices[i].ranks = ranks
		}
	}
	writer := parquet.NewWriter(out, options...)
	var rows, bytes int64 // of the row group
	for batch, err := range batches {
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		if err := checkTimestamps(batch); err != nil {
			return nil, err
		}
		for i, column := range writer.ColumnWriters() {
			for lo := 0; lo < batch.Len(); lo += valueRows {
				if _, err := column.WriteRowValues(values.of(batch, i, lo, min(lo+valueRows, batch.Len()))); err != nil {
					return nil, err
				}
			}
		}
		rows, bytes = rows+int64(batch.Len()), bytes+valueBytes(batch)
		if rows >= max(minGroupRows, rowsPerLabel*int64(len(batch.Labels))) || bytes+values.dictionaryBytes() >= groupBytes {
			if err := writer.Flush(); err != nil {
				return nil, err
			}
			rows, bytes = 0, 0
		}
	}
	err := writer.Close()
	return writer.File().Metadata(), err
}

func checkTimestamps(batch *schemas.Table) error {
	const limit = math.MaxInt64 / microsPerSecond
	for i, field := range batch.Schema.Fields {
		if !field.Timestamp {
			continue
		}
		for _, seconds := range batch.Columns[i].Ints {
			if seconds < -limit || seconds > limit {
				return fmt.Errorf("the %s %d is too far from 1970 to be a timestamp; set lake.timestamps: false", field.Name, seconds)
			}
		}
	}
	return nil
}

// storedUnits is what an Int column's values are multiplied by in a file.
func storedUnits(field schemas.Field) int64 {
	if field.Timestamp {
		return microsPerSecond
	}
	return 1
}

// valueBuffer turns a range of a column into the library's values.
type valueBuffer struct {
	vertices []vertexColumn // by field
	values   [valueRows]parquet.Value
}

// dictionaryBytes is the room of the labels that the row group has met.
func (b *valueBuffer) dictionaryBytes() (bytes int64) {
	for i := range b.vertices {
		bytes += int64(len(b.vertices[i].text) + 4*len(b.vertices[i].offsets))
	}
	return bytes
}

func (b *valueBuffer) of(table *schemas.Table, index, lo, hi int) []parquet.Value {
	field, column, values := table.Schema.Fields[index], &table.Columns[index], b.values[:hi-lo]
	switch field.Kind {
	case schemas.Vertices:
		return b.vertices[index].values(table, index, lo, hi)
	case schemas.Int:
		units := storedUnits(field)
		for i, n := range column.Ints[lo:hi] {
			values[i] = parquet.Int64Value(n * units)
		}
	case schemas.Float:
		for i, x := range column.Floats[lo:hi] {
			values[i] = parquet.DoubleValue(x)
		}
	case schemas.Bool:
		for i, truth := range column.Bools[lo:hi] {
			values[i] = parquet.BooleanValue(truth)
		}
	case schemas.Text:
		for i, text := range column.Texts[lo:hi] {
			values[i] = textValue(text)
		}
	}
	if !field.Nullable { // a required column has no levels
		return values
	}
	null := parquet.NullValue().Level(0, 0, index)
	for i := range values {
		if column.IsNull(lo + i) {
			values[i] = null
		} else {
			values[i] = values[i].Level(0, 1, index)
		}
	}
	return values
}

// textValue shares the string's bytes, which the library only reads.
func textValue(text string) parquet.Value {
	return parquet.ByteArrayValue(unsafe.Slice(unsafe.StringData(text), len(text)))
}
