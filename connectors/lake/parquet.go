package lake

import (
	"cmp"
	"context"
	"io"
	"iter"
	"slices"
	"unsafe"

	"github.com/parquet-go/parquet-go"

	"github.com/joistflow/joist/schemas"
)

const (
	rowGroupRows = 1 << 20
	// valueRows keeps the values on their way to the library within the processor's cache.
	valueRows = 512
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

func parquetSchema(schema schemas.Schema) *parquet.Schema {
	group := parquet.Group{}
	for _, field := range schema.Fields {
		var node parquet.Node
		switch field.Kind {
		case schemas.Int:
			node = parquet.Int(64)
		case schemas.Float:
			node = parquet.Leaf(parquet.DoubleType)
		case schemas.Bool:
			node = parquet.Leaf(parquet.BooleanType)
		case schemas.Text:
			node = parquet.Encoded(parquet.String(), &parquet.RLEDictionary)
		case schemas.Vertices:
			node = parquet.List(parquet.Encoded(parquet.String(), &parquet.RLEDictionary))
		}
		if field.Nullable {
			node = parquet.Optional(node)
		}
		group[field.Name] = node
	}
	return parquet.NewSchema(schema.Name, orderedGroup{Group: group, schema: schema})
}

func writeParquet(ctx context.Context, out io.Writer, schema schemas.Schema, batches iter.Seq2[*schemas.Table, error], ranks func() []uint32) (int64, error) {
	options := []parquet.WriterOption{parquetSchema(schema), parquet.Compression(&parquet.Snappy), parquet.WriteBufferSize(0)}
	for _, field := range schema.Fields {
		if field.Kind == schemas.Vertices { // no engine prunes by the bounds of a list's elements
			options = append(options, parquet.SkipPageBounds(field.Name, "list", "element"))
		}
	}
	writer := parquet.NewWriter(out, options...)
	values := valueBuffer{ranks: ranks}
	var rows, flushed int64
	for batch, err := range batches {
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return 0, err
		}
		for i, column := range writer.ColumnWriters() {
			for lo := 0; lo < batch.Len(); lo += valueRows {
				if _, err := column.WriteRowValues(values.of(batch, i, lo, min(lo+valueRows, batch.Len()))); err != nil {
					return 0, err
				}
			}
		}
		if rows += int64(batch.Len()); rows-flushed >= rowGroupRows {
			if err := writer.Flush(); err != nil {
				return 0, err
			}
			flushed = rows
		}
	}
	return rows, writer.Close()
}

// valueBuffer turns a stretch of a column into the library's values.
type valueBuffer struct {
	ranks  func() []uint32
	values []parquet.Value
	set    []uint32
}

func (b *valueBuffer) of(table *schemas.Table, index, lo, hi int) []parquet.Value {
	field, column := table.Schema.Fields[index], &table.Columns[index]
	if field.Kind == schemas.Vertices {
		return b.ofSets(table, index, lo, hi)
	}
	defined := 0
	if field.Nullable {
		defined = 1
	}
	b.values = b.values[:0]
	for row := lo; row < hi; row++ {
		var value parquet.Value
		switch {
		case column.IsNull(row):
			b.values = append(b.values, value.Level(0, 0, index))
			continue
		case field.Kind == schemas.Int:
			value = parquet.Int64Value(column.Ints[row])
		case field.Kind == schemas.Float:
			value = parquet.DoubleValue(column.Floats[row])
		case field.Kind == schemas.Bool:
			value = parquet.BooleanValue(column.Bools[row])
		default:
			value = textValue(column.Texts[row])
		}
		b.values = append(b.values, value.Level(0, defined, index))
	}
	return b.values
}

func (b *valueBuffer) ofSets(table *schemas.Table, index, lo, hi int) []parquet.Value {
	ranks := b.ranks()
	b.values = b.values[:0]
	for row := lo; row < hi; row++ {
		b.set = append(b.set[:0], table.Columns[index].Sets.At(row)...)
		slices.SortFunc(b.set, func(u, v uint32) int { return cmp.Compare(ranks[u], ranks[v]) })
		for i, v := range b.set {
			b.values = append(b.values, textValue(table.Labels[v]).Level(min(i, 1), 1, index))
		}
		if len(b.set) == 0 {
			b.values = append(b.values, parquet.NullValue().Level(0, 0, index))
		}
	}
	return b.values
}

// textValue shares the string's bytes, which the library only reads.
func textValue(text string) parquet.Value {
	return parquet.ByteArrayValue(unsafe.Slice(unsafe.StringData(text), len(text)))
}
