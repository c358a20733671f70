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

// Decode appends the rows that Encode wrote, and skips the columns that the table lacks. Check the
// bytes against their checksum first: damage can make the Arrow reader ask for more memory
// than there is.
func (t *Table) Decode(payload []byte) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%w: batch of table %s: %v", ErrDamaged, t.Schema.Name, cause)
		}
	}()
	reader, err := ipc.NewReaderFromMessageReader(&messagesInPlace{rest: payload})
	if err != nil {
		return fmt.Errorf("%w: batch of table %s: %w", ErrDamaged, t.Schema.Name, err)
	}
	if !reader.Next() {
		return fmt.Errorf("%w: a message of table %s holds no batch", ErrDamaged, t.Schema.Name)
	}
	record := reader.RecordBatch()
	for i, field := range t.Schema.Fields {
		if at := record.Schema().FieldIndices(field.Name); len(at) != 1 || t.Columns[i].appendArrow(record.Column(at[0])) != field.Kind {
			return fmt.Errorf("%w: a batch of table %s lacks the %s column %s", ErrDamaged, t.Schema.Name, field.Kind, field.Name)
		}
	}
	return nil
}

// appendArrow copies the values, and returns the kind that they were of.
func (c *Column) appendArrow(values arrow.Array) Kind {
	if values.NullN() > 0 {
		start := c.Len()
		for i := values.Len() - 1; i >= 0; i-- {
			if values.IsNull(i) {
				c.SetNull(start + i)
			}
		}
	}
	switch values := values.(type) {
	case *array.Int8:
		c.Ints = appendAs(c.Ints, values.Values())
	case *array.Int16:
		c.Ints = appendAs(c.Ints, values.Values())
	case *array.Int32:
		c.Ints = appendAs(c.Ints, values.Values())
	case *array.Int64:
		c.Ints = append(c.Ints, values.Values()...)
	case *array.Float64:
		c.Floats = append(c.Floats, values.Values()...)
		return Float
	case *array.Boolean:
		for i := range values.Len() {
			c.Bools = append(c.Bools, values.Value(i))
		}
		return Bool
	case *array.String:
		// One copy of the text serves all rows.
		text, offsets := string(values.ValueBytes()), values.ValueOffsets()
		c.Texts = slices.Grow(c.Texts, values.Len())
		for i := range values.Len() {
			c.Texts = append(c.Texts, text[offsets[i]:offsets[i+1]])
		}
		return Text
	case *array.List:
		if values.Len() > 0 {
			offsets := arrow.GetData[uint32](arrow.GetBytes(values.Offsets()))
			c.Sets.appendRange(Sets{offsets, values.ListValues().(*array.Uint32).Values()}, 0, values.Len())
		}
		return Vertices
	default:
		return ""
	}
	return Int
}

type signed interface {
	int8 | int16 | int32 | int64
}

func appendAs[To, From signed](to []To, from []From) []To {
	to = slices.Grow(to, len(from))
	added := to[len(to) : len(to)+len(from)]
	for i, value := range from {
		added[i] = To(value)
	}
	return to[:len(to)+len(from)]
}

// messagesInPlace splits an IPC stream into its messages without copying their bodies.
type messagesInPlace struct{ rest []byte }

func (m *messagesInPlace) Message() (*ipc.Message, error) {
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

func (*messagesInPlace) Retain()  {}
func (*messagesInPlace) Release() {}
