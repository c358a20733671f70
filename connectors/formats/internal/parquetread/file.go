package parquetread

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
	"github.com/joistflow/joist/connectors/formats/internal/limits"
)

// file is a Parquet file's metadata, and a column for each leaf of its schema.
type file struct {
	size     int64
	read     func(from, to int64) ([]byte, error)
	hold     func(bytes int64) error
	metadata fileMetadata
	leaves   []leafColumn
}

// fileMetadata is the part of a footer that is needed. The rest is skipped, as parquet-go's types
// require fields that the format leaves optional, such as the value of a key.
type fileMetadata struct {
	Schema    []format.SchemaElement `thrift:"2,required"`
	NumRows   int64                  `thrift:"3,required"`
	RowGroups []rowGroupMetadata     `thrift:"4,required"`
}

type rowGroupMetadata struct {
	Columns []struct {
		MetaData chunkMetadata `thrift:"3,optional"`
	} `thrift:"1,required"`
	NumRows int64 `thrift:"3,required"`
}

type chunkMetadata struct {
	Codec                format.CompressionCodec `thrift:"4,required"`
	NumValues            int64                   `thrift:"5,required"`
	DataPageOffset       int64                   `thrift:"9,required"`
	DictionaryPageOffset int64                   `thrift:"11,optional"`
}

// leafColumn is a column of plain values, or of lists of them.
type leafColumn struct {
	name    string
	element *format.SchemaElement
	// A value's definition level counts the optional and repeated nodes above it that are present.
	maxDefinition, maxRepetition int
}

var errDamaged = errors.New("the Parquet file is cut short or damaged")

// boundedThrift refuses a list that claims more items than there are bytes.
type boundedThrift struct {
	thriftReader
	size int
}

type thriftReader = thrift.Reader

func (r boundedThrift) ReadList() (thrift.List, error) {
	list, err := r.thriftReader.ReadList()
	if err == nil && int(list.Size) > r.size-r.BytesRead() {
		err = errDamaged
	}
	return list, err
}

// Discard is how the decoder skips a string. Without it, the decoder would read a copy and not advance.
func (r boundedThrift) Discard(length int) (int, error) {
	return r.thriftReader.(interface{ Discard(int) (int, error) }).Discard(length)
}

// decodeThrift reads a structure from the start of data, and returns its length.
func decodeThrift[T any](data []byte, into *T) (int, error) {
	reader := boundedThrift{new(thrift.CompactProtocol).NewReaderFromBytes(data), len(data)}
	if err := thrift.NewDecoder(reader).Decode(into); err != nil {
		return 0, errDamaged
	}
	return reader.BytesRead(), nil
}

const magic = "PAR1"

// Detect reports whether data that starts with head is a Parquet file. Text may start with the same
// four letters, but is not followed by the control byte that starts a page header.
func Detect(head []byte) bool {
	return len(head) > 4 && string(head[:4]) == magic && head[4] < ' ' && head[4] != '\n' && head[4] != '\t' && head[4] != '\r'
}

// Open reads the metadata of a Parquet file. The table refers to data, which must not change.
func Open(data []byte) (cell.TableReader, error) {
	read := func(from, to int64) ([]byte, error) { return data[from:to:to], nil }
	return OpenPieces(int64(len(data)), read, func(int64) error { return nil })
}

// OpenPieces is Open for a file that is read a piece at a time. Before it takes more memory it tells hold
// how much that is in all, and an error from there ends the scan.
func OpenPieces(size int64, read func(from, to int64) ([]byte, error), hold func(bytes int64) error) (cell.TableReader, error) {
	f := &file{size: size, read: read, hold: hold}
	err := cell.CatchPanic("Parquet", func() error {
		if err := f.readFooter(); err != nil {
			return err
		}
		rows := int64(0)
		for _, group := range f.metadata.RowGroups {
			rows += min(max(group.NumRows, 0), math.MaxInt32)
		}
		if rows != f.metadata.NumRows || len(f.metadata.Schema) == 0 {
			return errDamaged
		}
		if rows > limits.Unpacked(int(size)) {
			return limits.ErrUnpacked
		}
		_, err := f.addLeaves(f.metadata.Schema, leafColumn{}, nil, 0)
		return err
	})
	table := cell.TableReader{Format: "Parquet", Scan: func(used []bool, visit func(*cell.Row) bool) error {
		return cell.CatchPanic("Parquet", func() error { return f.scan(used, visit) })
	}}
	for _, leaf := range f.leaves {
		table.Columns = append(table.Columns, leaf.name)
	}
	return table, err
}

func (f *file) readFooter() error {
	const trailerBytes = 8 // the footer's length, and the magic again
	end := f.size - trailerBytes
	if end < int64(len(magic)) {
		return errDamaged
	}
	trailer, err := f.read(end, f.size)
	if err != nil {
		return err
	}
	length := int64(binary.LittleEndian.Uint32(trailer))
	if string(trailer[4:]) != magic || length > end {
		return errDamaged
	}
	if err := f.hold(2 * length); err != nil {
		return err
	}
	footer, err := f.read(end-length, end)
	if err == nil {
		_, err = decodeThrift(footer, &f.metadata)
	}
	return err
}

// addLeaves walks the children of elements[0], and returns the elements that follow them. Unnamed
// counts the levels below that only wrap a list's items.
func (f *file) addLeaves(elements []format.SchemaElement, parent leafColumn, names []string, unnamed int) ([]format.SchemaElement, error) {
	const deepest = 100
	children, rest := int(elements[0].NumChildren.V), elements[1:]
	if children > len(rest) || len(names)+parent.maxDefinition > deepest {
		return nil, errDamaged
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
			path = append(slices.Clone(names), string(cell.CleanLabel([]byte(element.Name))))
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
		if len(f.leaves) == limits.Columns {
			return nil, fmt.Errorf("the file has more than the limit of %d columns; write only those that are needed", limits.Columns)
		}
		leaf.name, leaf.element = strings.Join(path, "."), element
		f.leaves, rest = append(f.leaves, leaf), rest[1:]
	}
	return rest, nil
}

func hasConverted(element *format.SchemaElement, types ...deprecated.ConvertedType) bool {
	return element.ConvertedType.Valid && slices.Contains(types, element.ConvertedType.V)
}

func (f *file) scan(used []bool, visit func(*cell.Row) bool) error {
	var formatter cell.Formatter
	row := cell.Row{Cells: make([]cell.Value, len(f.leaves))}
	pages := &decompressor{packed: int(f.size)}
	defer pages.close()
	for _, group := range f.metadata.RowGroups {
		if len(group.Columns) != len(f.leaves) {
			return errDamaged
		}
		var chunks []*columnChunk
		held := &heldBytes{file: f}
		for i, leaf := range f.leaves {
			if leaf.maxRepetition > 1 {
				row.Cells[i].Kind = cell.Other
			} else if (used == nil || used[i]) && group.NumRows > 0 {
				chunks = append(chunks, newColumnChunk(held, i, leaf, &group.Columns[i].MetaData, pages))
			}
		}
		for range group.NumRows {
			formatter.Reset()
			for _, chunk := range chunks {
				var err error
				if row.Cells[chunk.index], err = chunk.nextCell(&formatter); err != nil {
					return fmt.Errorf("column %s: %w", cell.Quote(chunk.name), err)
				}
			}
			row.Line++
			if !visit(&row) {
				return nil
			}
		}
		if slices.ContainsFunc(chunks, func(c *columnChunk) bool { return c.left > 0 || c.at < c.page.count }) {
			return errDamaged
		}
	}
	return nil
}
