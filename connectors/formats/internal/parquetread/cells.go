package parquetread

import (
	"encoding/binary"
	"math"
	"math/big"
	"strconv"

	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/format"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
)

// nextCell returns the column's value for the next row.
func (c *columnChunk) nextCell(formatter *cell.Formatter) (cell.Value, error) {
	more, err := c.loadEntry()
	if err != nil {
		return cell.Value{}, err
	}
	if !more {
		return cell.Value{}, errDamaged
	}
	if c.maxRepetition == 0 {
		return c.nextValue(formatter), nil
	}
	// A list goes on, even into the next page, while the repetition level is not zero.
	start := formatter.BeginList()
	for {
		formatter.AddItem(c.nextValue(formatter))
		more, err := c.loadEntry()
		if err != nil || !more || c.page.repetitions[c.at] == 0 {
			return formatter.EndList(start), err
		}
	}
}

// nextValue takes the entry that loadEntry made ready.
func (c *columnChunk) nextValue(formatter *cell.Formatter) cell.Value {
	c.at++
	if c.maxDefinition > 0 && int(c.page.definitions[c.at-1]) < c.maxDefinition {
		return cell.Value{}
	}
	values, i := &c.page.values, c.value
	c.value++
	if c.page.indexes != nil {
		values, i = &c.dictionary, int(c.page.indexes[i])
	}
	if values.texts != nil {
		return formatBytes(formatter, c.element, values.texts[i])
	}
	return formatNumber(formatter, c.element, values.numbers[i])
}

// formatNumber formats a value of up to 64 bits; a float comes as its bits.
func formatNumber(formatter *cell.Formatter, element *format.SchemaElement, value int64) cell.Value {
	unsigned := hasConverted(element, deprecated.Uint8, deprecated.Uint16, deprecated.Uint32, deprecated.Uint64)
	switch element.Type.V {
	case format.Boolean:
		return formatter.Text(strconv.FormatBool(value != 0))
	case format.Float:
		return formatter.Float(float64(math.Float32frombits(uint32(value))), 32)
	case format.Double:
		return formatter.Float(math.Float64frombits(uint64(value)), 64)
	case format.Int32:
		value = int64(int32(value))
	}
	switch logical := element.LogicalType.Value.(type) {
	case *format.TimestampType:
		switch logical.Unit.Value.(type) {
		case *format.MilliSeconds:
			return formatter.Timestamp(value, 1e3)
		case *format.MicroSeconds:
			return formatter.Timestamp(value, 1e6)
		}
		return formatter.Timestamp(value, 1e9)
	case *format.DateType:
		return formatter.Date(value)
	case *format.DecimalType:
		return formatter.Decimal(strconv.FormatInt(value, 10), int(logical.Scale))
	case *format.IntType:
		unsigned = !logical.IsSigned
	}
	switch {
	case unsigned && element.Type.V == format.Int32:
		return formatter.Uint(uint64(uint32(value)))
	case unsigned:
		return formatter.Uint(uint64(value))
	case hasConverted(element, deprecated.TimestampMillis):
		return formatter.Timestamp(value, 1e3)
	case hasConverted(element, deprecated.TimestampMicros):
		return formatter.Timestamp(value, 1e6)
	case hasConverted(element, deprecated.Date):
		return formatter.Date(value)
	case hasConverted(element, deprecated.Decimal):
		return formatter.Decimal(strconv.FormatInt(value, 10), int(element.Scale.V))
	}
	return formatter.Int(value)
}

// formatBytes formats a value that is stored as bytes.
func formatBytes(formatter *cell.Formatter, element *format.SchemaElement, value []byte) cell.Value {
	decimal, isDecimal := element.LogicalType.Value.(*format.DecimalType)
	_, isUUID := element.LogicalType.Value.(*format.UUIDType)
	switch {
	case element.Type.V == format.Int96: // Spark's timestamp: nanoseconds into a Julian day
		const julian1970, microsPerDay = 2_440_588, 24 * 60 * 60 * 1e6
		days := int64(binary.LittleEndian.Uint32(value[8:])) - julian1970
		return formatter.Timestamp(days*microsPerDay+int64(binary.LittleEndian.Uint64(value))/1e3, 1e6)
	case isDecimal || hasConverted(element, deprecated.Decimal):
		const widest = 64
		if len(value) > widest {
			return cell.Value{Kind: cell.Other}
		}
		digits, scale := new(big.Int).SetBytes(value), element.Scale.V
		if len(value) > 0 && value[0] >= 0x80 {
			digits.Sub(digits, new(big.Int).Lsh(big.NewInt(1), uint(8*len(value))))
		}
		if isDecimal {
			scale = decimal.Scale
		}
		return formatter.Decimal(digits.String(), int(scale))
	case isUUID && len(value) == 16:
		return formatter.UUID(value)
	}
	return cell.Value{Text: cell.Trim(value)}
}
