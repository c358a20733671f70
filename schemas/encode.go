package schemas

import (
	"bytes"
	"fmt"
	"slices"
	"unsafe"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/bitutil"
	"github.com/apache/arrow-go/v18/arrow/ipc"
	"github.com/apache/arrow-go/v18/arrow/memory"
)

// Encoder turns rows into Arrow IPC. It keeps its memory from one batch to the next, and the zero Encoder
// is ready for use.
type Encoder struct {
	out     bytes.Buffer
	scratch []uint64 // for the narrowed columns of the current batch; words keep them aligned
}

// Encode returns rows lo to hi as a stream of one record batch, which is valid until the next call. Each
// column takes the narrowest Arrow type that holds the batch, since NATS copies every byte several times.
func (e *Encoder) Encode(t *Table, lo, hi int) ([]byte, error) {
	e.out.Reset()
	e.scratch = e.scratch[:0]
	fields := make([]arrow.Field, len(t.Columns))
	arrays := make([]arrow.Array, len(t.Columns))
	for i, field := range t.Schema.Fields {
		arrays[i] = array.MakeFromData(e.arrowData(&t.Columns[i], field.Kind, lo, hi))
		fields[i] = arrow.Field{Name: field.Name, Type: arrays[i].DataType(), Nullable: field.Nullable}
	}
	schema := arrow.NewSchema(fields, nil)
	writer := ipc.NewWriter(&e.out, ipc.WithSchema(schema))
	if err := writer.Write(array.NewRecordBatch(schema, arrays, int64(hi-lo))); err != nil {
		return nil, fmt.Errorf("encode table %s: %w", t.Schema.Name, err)
	}
	if err := writer.Close(); err != nil {
		return nil, fmt.Errorf("encode table %s: %w", t.Schema.Name, err)
	}
	return e.out.Bytes(), nil
}

func (e *Encoder) arrowData(c *Column, kind Kind, lo, hi int) arrow.ArrayData {
	valid, nulls := c.validity(lo, hi)
	data := func(dataType arrow.DataType, children []arrow.ArrayData, contents ...[]byte) arrow.ArrayData {
		buffers := []*memory.Buffer{valid}
		for _, content := range contents {
			buffers = append(buffers, memory.NewBufferBytes(content))
		}
		return array.NewData(dataType, hi-lo, buffers, children, nulls, 0)
	}
	if nulls == hi-lo && nulls > 0 {
		return array.NewNull(nulls).Data()
	}
	switch kind {
	case Int:
		dataType, values := e.narrowInts(c.Ints[lo:hi])
		return data(dataType, nil, values)
	case Float:
		dataType, values := e.narrowFloats(c.Floats[lo:hi])
		return data(dataType, nil, values)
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
		offsets, vertices := []uint32{0}, []uint32(nil)
		if hi > lo {
			offsets = c.Sets.Offsets[lo : hi+1]
			vertices = c.Sets.Vertices[offsets[0]:offsets[hi-lo]]
		}
		elementType, values := e.narrowVertices(vertices)
		elements := []arrow.ArrayData{
			array.NewData(elementType, len(vertices), []*memory.Buffer{nil, memory.NewBufferBytes(values)}, nil, 0, 0),
		}
		if size := commonSize(offsets); size > 0 {
			return data(arrow.FixedSizeListOfNonNullable(int32(size), elementType), elements)
		}
		fromZero := make([]uint32, len(offsets))
		for i, offset := range offsets {
			fromZero[i] = offset - offsets[0]
		}
		return data(arrow.ListOfNonNullable(elementType), elements, arrow.GetBytes(fromZero))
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

// commonSize is the size of all of the sets, or zero if they differ.
func commonSize(offsets []uint32) uint32 {
	if len(offsets) < 2 {
		return 0
	}
	size := offsets[1] - offsets[0]
	for i := 2; i < len(offsets); i++ {
		if offsets[i]-offsets[i-1] != size {
			return 0
		}
	}
	return size
}

func (e *Encoder) narrowInts(values []int64) (arrow.DataType, []byte) {
	if narrowed, fits := narrow[int8](e, values); fits {
		return arrow.PrimitiveTypes.Int8, narrowed
	}
	if narrowed, fits := narrow[int16](e, values); fits {
		return arrow.PrimitiveTypes.Int16, narrowed
	}
	if narrowed, fits := narrow[int32](e, values); fits {
		return arrow.PrimitiveTypes.Int32, narrowed
	}
	return arrow.PrimitiveTypes.Int64, arrow.GetBytes(values)
}

// narrowFloats is for weights, which are mostly small counts. Zero stays wide, as it may be -0.
func (e *Encoder) narrowFloats(values []float64) (arrow.DataType, []byte) {
	if narrowed, fits := narrow[int16](e, values); fits && !slices.Contains(values, 0) {
		return arrow.PrimitiveTypes.Int16, narrowed
	}
	return arrow.PrimitiveTypes.Float64, arrow.GetBytes(values)
}

func (e *Encoder) narrowVertices(vertices []uint32) (arrow.DataType, []byte) {
	if narrowed, fits := narrow[uint16](e, vertices); fits {
		return arrow.PrimitiveTypes.Uint16, narrowed
	}
	return arrow.PrimitiveTypes.Uint32, arrow.GetBytes(vertices)
}

// narrow returns the bytes of the values as a smaller type. It stops at the first that does not fit.
func narrow[To int8 | int16 | int32 | uint16, From number](e *Encoder, values []From) (narrowed []byte, fits bool) {
	start, words := len(e.scratch), (len(values)*int(unsafe.Sizeof(To(0)))+7)/8
	e.scratch = slices.Grow(e.scratch, words)
	buffer := arrow.GetData[To](arrow.GetBytes(e.scratch[start : start+words]))[:len(values)]
	for i, value := range values {
		small := To(value)
		if From(small) != value {
			return nil, false
		}
		buffer[i] = small
	}
	e.scratch = e.scratch[:start+words]
	return arrow.GetBytes(buffer), true
}
