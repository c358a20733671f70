package formats

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/big"
	"slices"
	"strconv"
	"strings"

	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
)

// Users' Parquet files are decoded here, with parquet-go's metadata types but not its pages. Those
// misread the 33-bit deltas that DuckDB writes in 32-bit columns, and for a damaged page may ask for
// memory without end, which no recover can catch.

// parquetFile is a file's metadata, and a column for each leaf of its schema.
type parquetFile struct {
	data     []byte
	metadata format.FileMetaData
	leaves   []parquetLeaf
}

// parquetLeaf is a column of plain values, or of lists of them.
type parquetLeaf struct {
	name    string
	element *format.SchemaElement
	// A value's definition level counts the optional and repeated nodes above it that are present.
	maxDefinition, maxRepetition int
}

var errParquetCut = errors.New("the Parquet file is cut short or damaged")

// boundedThrift refuses a list that claims more items than there are bytes.
type boundedThrift struct {
	thriftReader
	size int
}

type thriftReader = thrift.Reader

func (r boundedThrift) ReadList() (thrift.List, error) {
	list, err := r.thriftReader.ReadList()
	if err == nil && int(list.Size) > r.size-r.BytesRead() {
		err = errParquetCut
	}
	return list, err
}

// decodeThrift reads a structure from the start of data, and returns its length.
func decodeThrift[T any](data []byte, into *T) (int, error) {
	reader := boundedThrift{new(thrift.CompactProtocol).NewReaderFromBytes(data), len(data)}
	if err := thrift.NewDecoder(reader).Decode(into); err != nil {
		return 0, errParquetCut
	}
	return reader.BytesRead(), nil
}

func openParquet(data []byte) (grid, error) {
	f := &parquetFile{data: data}
	err := guarded("Parquet", func() error {
		const trailer = 8 // the footer's length, and the magic again
		if len(data) < 4+trailer || string(data[len(data)-4:]) != "PAR1" {
			return errParquetCut
		}
		end := len(data) - trailer
		length := int(binary.LittleEndian.Uint32(data[end:]))
		if length > end {
			return errParquetCut
		}
		if _, err := decodeThrift(data[end-length:end], &f.metadata); err != nil {
			return err
		}
		rows := int64(0)
		for _, group := range f.metadata.RowGroups {
			rows += min(max(group.NumRows, 0), math.MaxInt32)
		}
		if rows != f.metadata.NumRows || len(f.metadata.Schema) == 0 {
			return errParquetCut
		}
		if rows > unpackLimit(len(data)) {
			return errUnpackLimit
		}
		_, err := f.addLeaves(f.metadata.Schema, parquetLeaf{}, nil, 0)
		return err
	})
	g := grid{manner: "Parquet", rows: func(used []bool, visit func(*record) bool) error {
		return guarded("Parquet", func() error { return f.rows(used, visit) })
	}}
	for _, leaf := range f.leaves {
		g.columns = append(g.columns, leaf.name)
	}
	return g, err
}

// addLeaves walks the children of elements[0], and returns the elements that follow them. Unnamed
// counts the levels below that only wrap a list's items.
func (f *parquetFile) addLeaves(elements []format.SchemaElement, parent parquetLeaf, names []string, unnamed int) ([]format.SchemaElement, error) {
	const deepest = 100
	children, rest := int(elements[0].NumChildren.V), elements[1:]
	if children > len(rest) || len(names)+parent.maxDefinition > deepest || len(f.leaves) > maxColumns {
		return nil, errParquetCut
	}
	for range children {
		element, leaf, path, wrappers := &rest[0], parent, names, 0
		if element.RepetitionType.V != format.Required {
			leaf.maxDefinition++
		}
		if element.RepetitionType.V == format.Repeated {
			leaf.maxRepetition++
		}
		if unnamed == 0 {
			path = append(slices.Clone(names), string(cleanLabel([]byte(element.Name))))
		} else if unnamed == 2 && element.NumChildren.V == 1 {
			wrappers = 1
		}
		if _, isList := element.LogicalType.Value.(*format.ListType); isList || hasConverted(element, deprecated.List) {
			wrappers = 2
		}
		if element.NumChildren.V > 0 || !element.Type.Valid {
			var err error
			if rest, err = f.addLeaves(rest, leaf, path, wrappers); err != nil {
				return nil, err
			}
			continue
		}
		leaf.name, leaf.element = strings.Join(path, "."), element
		f.leaves, rest = append(f.leaves, leaf), rest[1:]
	}
	return rest, nil
}

func hasConverted(element *format.SchemaElement, types ...deprecated.ConvertedType) bool {
	return element.ConvertedType.Valid && slices.Contains(types, element.ConvertedType.V)
}

func (f *parquetFile) rows(used []bool, visit func(*record) bool) error {
	var s speller
	row := record{cells: make([]cell, len(f.leaves))}
	pages := &pageDecoder{packed: len(f.data)}
	defer pages.close()
	for _, group := range f.metadata.RowGroups {
		if len(group.Columns) != len(f.leaves) {
			return errParquetCut
		}
		var chunks []*parquetChunk
		for i, leaf := range f.leaves {
			if leaf.maxRepetition > 1 {
				row.cells[i].kind = cellOther
			} else if (used == nil || used[i]) && group.NumRows > 0 {
				chunks = append(chunks, newParquetChunk(f.data, i, leaf, &group.Columns[i].MetaData, pages))
			}
		}
		for range group.NumRows {
			s.reset()
			for _, chunk := range chunks {
				var err error
				if row.cells[chunk.index], err = chunk.nextCell(&s); err != nil {
					return fmt.Errorf("column %s: %w", quoted(chunk.name), err)
				}
			}
			if row.line++; !visit(&row) {
				return nil
			}
		}
		if slices.ContainsFunc(chunks, func(c *parquetChunk) bool { return c.left > 0 || c.at < c.page.count }) {
			return errParquetCut
		}
	}
	return nil
}

// nextCell returns the column's value for the next row.
func (c *parquetChunk) nextCell(s *speller) (cell, error) {
	if more, err := c.ready(); err != nil {
		return cell{}, err
	} else if !more {
		return cell{}, errParquetCut
	}
	if c.maxRepetition == 0 {
		return c.nextValue(s), nil
	}
	// A list goes on, even into the next page, while the repetition level is not zero.
	start := len(s.items)
	for {
		s.addItem(c.nextValue(s))
		more, err := c.ready()
		if err != nil || !more || c.page.repetitions[c.at] == 0 {
			return s.list(start), err
		}
	}
}

func (c *parquetChunk) nextValue(s *speller) cell {
	c.at++
	if c.maxDefinition > 0 && int(c.page.definitions[c.at-1]) < c.maxDefinition {
		return cell{}
	}
	values, i := &c.page.values, c.value
	if c.value++; c.page.indexes != nil {
		values, i = &c.dictionary, int(c.page.indexes[i])
	}
	if values.texts != nil {
		return spellParquetBytes(s, c.element, values.texts[i])
	}
	return spellParquetNumber(s, c.element, values.numbers[i])
}

// spellParquetNumber spells a value of up to 64 bits; a float comes as its bits.
func spellParquetNumber(s *speller, element *format.SchemaElement, value int64) cell {
	unsigned := hasConverted(element, deprecated.Uint8, deprecated.Uint16, deprecated.Uint32, deprecated.Uint64)
	switch element.Type.V {
	case format.Boolean:
		return s.string(strconv.FormatBool(value != 0))
	case format.Float:
		return s.float(float64(math.Float32frombits(uint32(value))), 32)
	case format.Double:
		return s.float(math.Float64frombits(uint64(value)), 64)
	case format.Int32:
		value = int64(int32(value))
	}
	switch logical := element.LogicalType.Value.(type) {
	case *format.TimestampType:
		switch logical.Unit.Value.(type) {
		case *format.MilliSeconds:
			return s.moment(value, 1e3)
		case *format.MicroSeconds:
			return s.moment(value, 1e6)
		}
		return s.moment(value, 1e9)
	case *format.DateType:
		return s.date(value)
	case *format.DecimalType:
		return s.decimal(strconv.FormatInt(value, 10), int(logical.Scale))
	case *format.IntType:
		unsigned = !logical.IsSigned
	}
	switch {
	case unsigned && element.Type.V == format.Int32:
		return s.uint(uint64(uint32(value)))
	case unsigned:
		return s.uint(uint64(value))
	case hasConverted(element, deprecated.TimestampMillis):
		return s.moment(value, 1e3)
	case hasConverted(element, deprecated.TimestampMicros):
		return s.moment(value, 1e6)
	case hasConverted(element, deprecated.Date):
		return s.date(value)
	case hasConverted(element, deprecated.Decimal):
		return s.decimal(strconv.FormatInt(value, 10), int(element.Scale.V))
	}
	return s.int(value)
}

func spellParquetBytes(s *speller, element *format.SchemaElement, value []byte) cell {
	decimal, isDecimal := element.LogicalType.Value.(*format.DecimalType)
	_, isUUID := element.LogicalType.Value.(*format.UUIDType)
	switch {
	case element.Type.V == format.Int96: // Spark's timestamp: nanoseconds into a Julian day
		const julian1970 = 2_440_588
		days := int64(binary.LittleEndian.Uint32(value[8:])) - julian1970
		return s.moment(days*secondsPerDay*1e6+int64(binary.LittleEndian.Uint64(value))/1e3, 1e6)
	case isDecimal || hasConverted(element, deprecated.Decimal):
		const widest = 64
		if len(value) > widest {
			return cell{kind: cellOther}
		}
		digits, scale := new(big.Int).SetBytes(value), element.Scale.V
		if len(value) > 0 && value[0] >= 0x80 {
			digits.Sub(digits, new(big.Int).Lsh(big.NewInt(1), uint(8*len(value))))
		}
		if isDecimal {
			scale = decimal.Scale
		}
		return s.decimal(digits.String(), int(scale))
	case isUUID && len(value) == 16:
		return s.uuid(value)
	}
	return cell{text: trim(value)}
}

func (s *speller) uuid(value []byte) cell {
	return s.keep(cellText, fmt.Appendf(s.text, "%x-%x-%x-%x-%x", value[:4], value[4:6], value[6:8], value[8:10], value[10:]))
}
