package arrowread

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/ipc"
	"github.com/apache/arrow-go/v18/arrow/memory"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
	"github.com/joistflow/joist/connectors/formats/internal/limits"
)

const (
	fileMagic    = "ARROW1"
	continuation = "\xff\xff\xff\xff"
)

// Detect reports whether data that starts with head is an Arrow file or stream.
func Detect(head []byte) bool {
	return bytes.HasPrefix(head, []byte(fileMagic+"\x00")) || bytes.HasPrefix(head, []byte(continuation))
}

// batchReader is an Arrow file or stream.
type batchReader interface {
	Schema() *arrow.Schema
	Read() (arrow.RecordBatch, error)
}

// Open reads Arrow IPC, as a stream or as a file (Feather). The table refers to data, which must
// not change. Each of the nested names, such as author.id, that leads to a field of a struct adds a column.
func Open(data []byte, nested []string) (cell.TableReader, error) {
	batches := 0
	var paths [][]int // for each column, its field and then the fields of the structs on its way
	open := func() (batchReader, error) {
		limit := ipc.WithAllocator(&limitedAllocator{Allocator: memory.NewGoAllocator(), packed: len(data)})
		if bytes.HasPrefix(data, []byte(fileMagic)) {
			return ipc.NewMappedFileReader(data, limit)
		}
		return ipc.NewReader(bytes.NewReader(data), limit)
	}
	table := cell.TableReader{Format: "Arrow"}
	err := cell.CatchPanic("Arrow", func() (err error) {
		if batches, err = checkMetadata(data); err != nil {
			return err
		}
		reader, err := open()
		if err != nil {
			return wrapDamaged(err)
		}
		for i, field := range reader.Schema().Fields() {
			table.Columns, paths = append(table.Columns, string(cell.CleanLabel([]byte(field.Name)))), append(paths, []int{i})
		}
		for _, name := range nested {
			if path := pathOf(reader.Schema().Fields(), name); len(path) > 1 && !slices.Contains(table.Columns, name) {
				table.Columns, paths = append(table.Columns, name), append(paths, path)
			}
		}
		return nil
	})
	table.Scan = func(used []bool, visit func(*cell.Row) bool) error {
		return cell.CatchPanic("Arrow", func() error {
			reader, err := open()
			if err != nil {
				return wrapDamaged(err)
			}
			return scan(reader, batches, paths, limits.Unpacked(len(data)), used, visit)
		})
	}
	return table, err
}

// pathOf returns the position of each part of a name such as author.id, or nil. It looks through lists.
func pathOf(fields []arrow.Field, name string) []int {
	var path []int
	for part := range strings.SplitSeq(name, ".") {
		i := slices.IndexFunc(fields, func(field arrow.Field) bool { return strings.EqualFold(field.Name, part) })
		if i < 0 {
			return nil
		}
		kind := fields[i].Type
		if list, ok := kind.(arrow.ListLikeType); ok {
			kind = list.Elem()
		}
		path, fields = append(path, i), nil
		if record, ok := kind.(*arrow.StructType); ok {
			fields = record.Fields()
		}
	}
	return path
}

func wrapDamaged(err error) error { return fmt.Errorf("the Arrow data is damaged: %w", err) }

func scan(reader batchReader, batches int, paths [][]int, mostRows int64, used []bool, visit func(*cell.Row) bool) error {
	var formatter cell.Formatter
	row := cell.Row{Cells: make([]cell.Value, len(paths))}
	for range batches {
		batch, err := reader.Read()
		if err == nil {
			err = array.ValidateRecordFull(batch)
		}
		if err != nil {
			return wrapDamaged(err)
		}
		mostRows -= batch.NumRows()
		if mostRows < 0 || batch.NumRows() < 0 {
			return errTruncated
		}
		for i := range int(batch.NumRows()) {
			formatter.Reset()
			for column, path := range paths {
				if used == nil || used[column] {
					row.Cells[column] = formatValue(&formatter, batch.Column(path[0]), i, path[1:])
				}
			}
			row.Line++
			if !visit(&row) {
				return nil
			}
		}
	}
	return nil
}

// limitedAllocator stops a compressed batch from unpacking past the limit.
type limitedAllocator struct {
	memory.Allocator
	packed int
	used   int64
}

func (a *limitedAllocator) Allocate(size int) []byte {
	a.count(size)
	return a.Allocator.Allocate(size)
}

func (a *limitedAllocator) Reallocate(size int, old []byte) []byte {
	a.count(size - len(old))
	return a.Allocator.Reallocate(size, old)
}

func (a *limitedAllocator) count(size int) {
	if int64(size) > limits.Unpacked(a.packed)-a.used {
		panic(limits.ErrUnpacked) // an Allocator cannot return an error
	}
	a.used += int64(max(size, 0))
}

// formatValue returns one value of an array as a cell. Path has the field to take of each struct.
func formatValue(formatter *cell.Formatter, values arrow.Array, i int, path []int) cell.Value {
	if values.IsNull(i) {
		return cell.Value{}
	}
	switch values := values.(type) {
	case *array.Null:
		return cell.Value{}
	case interface{ Value(int) string }:
		return formatter.Text(values.Value(i))
	case interface{ Value(int) []byte }:
		return cell.Value{Text: cell.Trim(values.Value(i))}
	case *array.Int64:
		return formatter.Int(values.Value(i))
	case *array.Int32:
		return formatter.Int(int64(values.Value(i)))
	case *array.Int8, *array.Int16, *array.Uint8, *array.Uint16, *array.Uint32, *array.Uint64:
		return formatter.Decimal(values.ValueStr(i), 0)
	case *array.Float64:
		return formatter.Float(values.Value(i), 64)
	case *array.Float32:
		return formatter.Float(float64(values.Value(i)), 32)
	case *array.Decimal128:
		return formatter.Decimal(values.Value(i).BigInt().String(), int(values.DataType().(arrow.DecimalType).GetScale()))
	case *array.Boolean:
		return formatter.Text(strconv.FormatBool(values.Value(i)))
	case *array.Timestamp:
		return formatter.Timestamp(int64(values.Value(i)), 1e9/int64(values.DataType().(*arrow.TimestampType).Unit.Multiplier()))
	case *array.Date32:
		return formatter.Date(int64(values.Value(i)))
	case *array.Date64:
		return formatter.Timestamp(int64(values.Value(i)), 1e3)
	case *array.Dictionary:
		return formatValue(formatter, values.Dictionary(), values.GetValueIndex(i), path)
	case *array.Struct:
		if len(path) > 0 {
			return formatValue(formatter, values.Field(path[0]), i, path[1:])
		}
	case array.ExtensionArray:
		if storage, ok := values.Storage().(*array.FixedSizeBinary); ok && len(storage.Value(i)) == 16 {
			return formatter.UUID(storage.Value(i))
		}
		return formatValue(formatter, values.Storage(), i, path)
	case array.ListLike:
		from, to := values.ValueOffsets(i)
		if _, nested := values.ListValues().(array.ListLike); nested || to-from > limits.GroupSize {
			break
		}
		start := formatter.BeginList()
		for at := from; at < to; at++ {
			item := formatValue(formatter, values.ListValues(), int(at), path)
			if !item.Kind.IsScalar() {
				return cell.Value{Kind: cell.Other}
			}
			formatter.AddItem(item)
		}
		return formatter.EndList(start)
	}
	return cell.Value{Kind: cell.Other}
}
