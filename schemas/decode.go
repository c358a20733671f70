package schemas

import (
	"encoding/binary"
	"fmt"
	"io"
	"slices"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/ipc"
	"github.com/apache/arrow-go/v18/arrow/memory"
)

// Decode appends the rows that an Encoder wrote, and skips the columns that the table lacks. Check the
// bytes against their checksum first: corrupt bytes can make the Arrow reader ask for more memory than
// there is.
func (t *Table) Decode(payload []byte) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%w: batch of table %s: %v", ErrDamaged, t.Schema.Name, cause)
		}
	}()
	reader, err := ipc.NewReaderFromMessageReader(&messageReader{rest: payload})
	if err != nil {
		return fmt.Errorf("%w: batch of table %s: %w", ErrDamaged, t.Schema.Name, err)
	}
	if !reader.Next() {
		return fmt.Errorf("%w: a message of table %s holds no batch", ErrDamaged, t.Schema.Name)
	}
	record := reader.RecordBatch()
	for i, field := range t.Schema.Fields {
		at := record.Schema().FieldIndices(field.Name)
		appended := len(at) == 1 && t.Columns[i].appendArrow(field.Kind, record.Column(at[0]))
		if !appended {
			return fmt.Errorf("%w: a batch of table %s lacks the %s column %s", ErrDamaged, t.Schema.Name, field.Kind, field.Name)
		}
	}
	return nil
}

// appendArrow copies the values, and reports whether they can be of the kind.
func (c *Column) appendArrow(kind Kind, values arrow.Array) bool {
	start, rows := c.Len(), values.Len()
	if _, allNull := values.(*array.Null); allNull {
		return c.appendNulls(kind, rows)
	}
	for i := rows - 1; i >= 0 && values.NullN() > 0; i-- {
		if values.IsNull(i) {
			c.SetNull(start + i)
		}
	}
	switch values := values.(type) {
	case *array.Int8:
		c.Ints = appendAs(c.Ints, values.Values())
	case *array.Int16:
		if kind == Float {
			c.Floats = appendAs(c.Floats, values.Values())
		} else {
			c.Ints = appendAs(c.Ints, values.Values())
		}
	case *array.Int32:
		c.Ints = appendAs(c.Ints, values.Values())
	case *array.Int64:
		c.Ints = append(c.Ints, values.Values()...)
	case *array.Float64:
		c.Floats = append(c.Floats, values.Values()...)
	case *array.Boolean:
		for i := range rows {
			c.Bools = append(c.Bools, values.Value(i))
		}
	case *array.String:
		// One copy of the text serves all rows.
		text, offsets := string(values.ValueBytes()), values.ValueOffsets()
		c.Texts = slices.Grow(c.Texts, rows)
		for i := range rows {
			c.Texts = append(c.Texts, text[offsets[i]:offsets[i+1]])
		}
	case array.ListLike:
		c.Sets.appendArrow(values)
	default:
		return false
	}
	return c.lenOf(kind) == start+rows
}

func (c *Column) appendNulls(kind Kind, rows int) bool {
	start := c.Len()
	switch kind {
	case Int:
		c.Ints = append(c.Ints, make([]int64, rows)...)
	case Float:
		c.Floats = append(c.Floats, make([]float64, rows)...)
	case Text:
		c.Texts = append(c.Texts, make([]string, rows)...)
	case Bool:
		c.Bools = append(c.Bools, make([]bool, rows)...)
	default:
		return false
	}
	for row := start + rows - 1; row >= start; row-- {
		c.SetNull(row)
	}
	return true
}

func (s *Sets) appendArrow(lists array.ListLike) {
	if lists.Len() == 0 {
		return
	}
	if len(s.Offsets) == 0 {
		s.Offsets = append(s.Offsets, 0)
	}
	s.Offsets = append(s.Offsets, make([]uint32, lists.Len())...)
	before, ends := uint32(len(s.Vertices)), s.Offsets[len(s.Offsets)-lists.Len():]
	if variableSize, ok := lists.(*array.List); ok {
		for i, end := range variableSize.Offsets()[1 : len(ends)+1] {
			ends[i] = before + uint32(end)
		}
	} else {
		size := uint32(lists.DataType().(*arrow.FixedSizeListType).Len())
		for i := range ends {
			ends[i] = before + uint32(i+1)*size
		}
	}
	count := ends[len(ends)-1] - before
	if narrow, ok := lists.ListValues().(*array.Uint16); ok {
		s.Vertices = appendAs(s.Vertices, narrow.Values()[:count])
	} else {
		s.Vertices = append(s.Vertices, lists.ListValues().(*array.Uint32).Values()[:count]...)
	}
}

type number interface {
	int8 | int16 | int32 | int64 | uint16 | uint32 | float64
}

func appendAs[To, From number](to []To, from []From) []To {
	to = slices.Grow(to, len(from))
	added := to[len(to) : len(to)+len(from)]
	for i, value := range from {
		added[i] = To(value)
	}
	return to[:len(to)+len(from)]
}

// messageReader splits an IPC stream into its messages without copying their bodies.
type messageReader struct{ rest []byte }

func (m *messageReader) Message() (*ipc.Message, error) {
	const prefix = 8 // a continuation marker, and the length of the metadata
	length := int(binary.LittleEndian.Uint32(m.rest[4:prefix]))
	if length == 0 {
		return nil, io.EOF
	}
	metadata, after := memory.NewBufferBytes(m.rest[prefix:prefix+length]), m.rest[prefix+length:]
	bodyLength := ipc.NewMessage(metadata, memory.NewBufferBytes(nil)).BodyLen()
	m.rest = after[bodyLength:]
	return ipc.NewMessage(metadata, memory.NewBufferBytes(after[:bodyLength])), nil
}

func (*messageReader) Retain()  {}
func (*messageReader) Release() {}
