package schemas

import (
	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/memory"
)

// Arrow returns the rows for another program to read. Unlike an Encoder's, its types depend on the
// schema alone: int64, float64, bool, string, a timestamp in seconds, and for a set a list
// of its sorted names.
func (t *Table) Arrow() arrow.RecordBatch {
	fields, arrays := make([]arrow.Field, len(t.Columns)), make([]arrow.Array, len(t.Columns))
	for i, field := range t.Schema.Fields {
		arrays[i] = t.arrowColumn(i)
		fields[i] = arrow.Field{Name: field.Name, Type: arrays[i].DataType(), Nullable: field.Nullable}
	}
	return array.NewRecordBatch(arrow.NewSchema(fields, nil), arrays, int64(t.Len()))
}

func (t *Table) arrowColumn(index int) arrow.Array {
	column, allocator := &t.Columns[index], memory.DefaultAllocator
	switch t.Schema.Fields[index].Kind {
	case Int:
		if t.Schema.Fields[index].Timestamp {
			seconds := make([]arrow.Timestamp, len(column.Ints))
			for row, value := range column.Ints {
				seconds[row] = arrow.Timestamp(value)
			}
			return buildArray(array.NewTimestampBuilder(allocator, &arrow.TimestampType{Unit: arrow.Second, TimeZone: "UTC"}), column, seconds)
		}
		return buildArray(array.NewInt64Builder(allocator), column, column.Ints)
	case Float:
		return buildArray(array.NewFloat64Builder(allocator), column, column.Floats)
	case Bool:
		return buildArray(array.NewBooleanBuilder(allocator), column, column.Bools)
	case Text:
		return buildArray(array.NewStringBuilder(allocator), column, column.Texts)
	default:
		lists := array.NewListBuilder(allocator, arrow.BinaryTypes.String)
		names := lists.ValueBuilder().(*array.StringBuilder)
		for row := range t.Len() {
			lists.Append(true)
			for _, name := range t.Names(index, row) {
				names.Append(name)
			}
		}
		return lists.NewArray()
	}
}

type arrayBuilder[T any] interface {
	AppendValues(values []T, valid []bool)
	NewArray() arrow.Array
}

func buildArray[T any](builder arrayBuilder[T], column *Column, values []T) arrow.Array {
	valid := make([]bool, len(values))
	for row := range valid {
		valid[row] = !column.IsNull(row)
	}
	builder.AppendValues(values, valid)
	return builder.NewArray()
}
