package schemas

import (
	"bytes"
	"fmt"
	"math"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/bitutil"
	"github.com/apache/arrow-go/v18/arrow/ipc"
	"github.com/apache/arrow-go/v18/arrow/memory"
)

// Encode appends rows lo to hi to buffer, as an Arrow IPC stream of one record batch. Each Int column
// takes the narrowest signed type that holds the batch, which about halves the large tables.
func (t *Table) Encode(buffer []byte, lo, hi int) ([]byte, error) {
	fields := make([]arrow.Field, len(t.Columns))
	arrays := make([]arrow.Array, len(t.Columns))
	for i, field := range t.Schema.Fields {
		arrays[i] = array.MakeFromData(t.Columns[i].arrowData(field.Kind, lo, hi))
		fields[i] = arrow.Field{Name: field.Name, Type: arrays[i].DataType(), Nullable: field.Nullable}
	}
	schema := arrow.NewSchema(fields, nil)
	out := bytes.NewBuffer(buffer)
	writer := ipc.NewWriter(out, ipc.WithSchema(schema))
	if err := writer.Write(array.NewRecordBatch(schema, arrays, int64(hi-lo))); err != nil {
		return nil, fmt.Errorf("encode table %s: %w", t.Schema.Name, err)
	}
	if err := writer.Close(); err != nil {
		return nil, fmt.Errorf("encode table %s: %w", t.Schema.Name, err)
	}
	return out.Bytes(), nil
}

func (c *Column) arrowData(kind Kind, lo, hi int) arrow.ArrayData {
	valid, nulls := c.validity(lo, hi)
	data := func(dataType arrow.DataType, children []arrow.ArrayData, contents ...[]byte) arrow.ArrayData {
		buffers := []*memory.Buffer{valid}
		for _, content := range contents {
			buffers = append(buffers, memory.NewBufferBytes(content))
		}
		return array.NewData(dataType, hi-lo, buffers, children, nulls, 0)
	}
	switch kind {
	case Int:
		dataType, values := narrowest(c.Ints[lo:hi])
		return data(dataType, nil, values)
	case Float:
		return data(arrow.PrimitiveTypes.Float64, nil, arrow.GetBytes(c.Floats[lo:hi]))
	case Bool:
		bits := make([]byte, (hi-lo+7)/8)
		for i, value := range c.Bools[lo:hi] {
			bitutil.SetBitTo(bits, i, value)
		}
		return data(arrow.FixedWidthTypes.Boolean, nil, bits)
	case Text:
		offsets := make([]int32, hi-lo+1)
		var text []byte
		for i, value := range c.Texts[lo:hi] {
			text = append(text, value...)
			offsets[i+1] = int32(len(text))
		}
		return data(arrow.BinaryTypes.String, nil, arrow.GetBytes(offsets), text)
	default:
		offsets := make([]int32, hi-lo+1)
		var vertices []uint32
		if hi > lo {
			first := c.Sets.Offsets[lo]
			for i, offset := range c.Sets.Offsets[lo : hi+1] {
				offsets[i] = int32(offset - first)
			}
			vertices = c.Sets.Vertices[first:c.Sets.Offsets[hi]]
		}
		elements := array.NewData(arrow.PrimitiveTypes.Uint32, len(vertices),
			[]*memory.Buffer{nil, memory.NewBufferBytes(arrow.GetBytes(vertices))}, nil, 0, 0)
		return data(arrow.ListOfNonNullable(arrow.PrimitiveTypes.Uint32), []arrow.ArrayData{elements}, arrow.GetBytes(offsets))
	}
}

func (c *Column) validity(lo, hi int) (bitmap *memory.Buffer, nulls int) {
	if lo >= len(c.Nulls) {
		return nil, 0
	}
	bits := make([]byte, (hi-lo+7)/8)
	for row := lo; row < hi; row++ {
		if c.IsNull(row) {
			nulls++
		} else {
			bitutil.SetBit(bits, row-lo)
		}
	}
	return memory.NewBufferBytes(bits), nulls
}

func narrowest(values []int64) (arrow.DataType, []byte) {
	var magnitude int64
	for _, value := range values {
		magnitude |= value ^ value>>63
	}
	switch {
	case magnitude <= math.MaxInt8:
		return arrow.PrimitiveTypes.Int8, arrow.GetBytes(appendAs[int8](nil, values))
	case magnitude <= math.MaxInt16:
		return arrow.PrimitiveTypes.Int16, arrow.GetBytes(appendAs[int16](nil, values))
	case magnitude <= math.MaxInt32:
		return arrow.PrimitiveTypes.Int32, arrow.GetBytes(appendAs[int32](nil, values))
	default:
		return arrow.PrimitiveTypes.Int64, arrow.GetBytes(values)
	}
}
