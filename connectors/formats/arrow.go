package formats

import (
	"bytes"
	"fmt"
	"strconv"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/ipc"
	"github.com/apache/arrow-go/v18/arrow/memory"
)

const (
	arrowFileMagic    = "ARROW1"
	arrowContinuation = "\xff\xff\xff\xff"
)

// batchReader is an Arrow file or stream.
type batchReader interface {
	Schema() *arrow.Schema
	Read() (arrow.RecordBatch, error)
}

// openArrow reads Arrow IPC, as a stream or as a file (Feather).
func openArrow(data []byte) (grid, error) {
	batches := 0
	open := func() (batchReader, error) {
		limit := ipc.WithAllocator(&limitedAllocator{Allocator: memory.NewGoAllocator(), packed: len(data)})
		if hasPrefix(data, arrowFileMagic) {
			return ipc.NewMappedFileReader(data, limit)
		}
		return ipc.NewReader(bytes.NewReader(data), limit)
	}
	g := grid{manner: "Arrow"}
	err := guarded("Arrow", func() (err error) {
		if batches, err = checkArrow(data); err != nil {
			return err
		}
		reader, err := open()
		if err != nil {
			return errArrowDamaged(err)
		}
		for _, field := range reader.Schema().Fields() {
			g.columns = append(g.columns, string(cleanLabel([]byte(field.Name))))
		}
		return nil
	})
	g.rows = func(used []bool, visit func(*record) bool) error {
		return guarded("Arrow", func() error {
			reader, err := open()
			if err != nil {
				return errArrowDamaged(err)
			}
			return arrowRows(reader, batches, unpackLimit(len(data)), used, visit)
		})
	}
	return g, err
}

func errArrowDamaged(err error) error { return fmt.Errorf("the Arrow data is damaged: %w", err) }

func arrowRows(reader batchReader, batches int, mostRows int64, used []bool, visit func(*record) bool) error {
	var s speller
	row := record{cells: make([]cell, reader.Schema().NumFields())}
	for range batches {
		batch, err := reader.Read()
		if err == nil {
			err = array.ValidateRecordFull(batch)
		}
		if err != nil {
			return errArrowDamaged(err)
		}
		if mostRows -= batch.NumRows(); mostRows < 0 || batch.NumRows() < 0 {
			return errArrowCut
		}
		for i := range int(batch.NumRows()) {
			s.reset()
			for column, values := range batch.Columns() {
				if used == nil || used[column] {
					row.cells[column] = s.arrow(values, i)
				}
			}
			if row.line++; !visit(&row) {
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
	a.spend(size)
	return a.Allocator.Allocate(size)
}

func (a *limitedAllocator) Reallocate(size int, old []byte) []byte {
	a.spend(size - len(old))
	return a.Allocator.Reallocate(size, old)
}

func (a *limitedAllocator) spend(size int) {
	if int64(size) > unpackLimit(a.packed)-a.used {
		panic(errUnpackLimit) // the reader offers no other way out
	}
	a.used += int64(max(size, 0))
}

// arrow spells one value of an array.
func (s *speller) arrow(values arrow.Array, i int) cell {
	if values.IsNull(i) {
		return cell{}
	}
	switch values := values.(type) {
	case *array.Null:
		return cell{}
	case interface{ Value(int) string }:
		return s.string(values.Value(i))
	case interface{ Value(int) []byte }:
		return cell{text: trim(values.Value(i))}
	case *array.Int64:
		return s.int(values.Value(i))
	case *array.Int32:
		return s.int(int64(values.Value(i)))
	case *array.Int8, *array.Int16, *array.Uint8, *array.Uint16, *array.Uint32, *array.Uint64:
		return s.keep(cellNumber, append(s.text, values.ValueStr(i)...))
	case *array.Float64:
		return s.float(values.Value(i), 64)
	case *array.Float32:
		return s.float(float64(values.Value(i)), 32)
	case *array.Decimal128:
		return s.decimal(values.Value(i).BigInt().String(), int(values.DataType().(arrow.DecimalType).GetScale()))
	case *array.Boolean:
		return s.string(strconv.FormatBool(values.Value(i)))
	case *array.Timestamp:
		return s.moment(int64(values.Value(i)), 1e9/int64(values.DataType().(*arrow.TimestampType).Unit.Multiplier()))
	case *array.Date32:
		return s.date(int64(values.Value(i)))
	case *array.Date64:
		return s.moment(int64(values.Value(i)), 1e3)
	case *array.Dictionary:
		return s.arrow(values.Dictionary(), values.GetValueIndex(i))
	case array.ExtensionArray:
		if storage, ok := values.Storage().(*array.FixedSizeBinary); ok && len(storage.Value(i)) == 16 {
			return s.uuid(storage.Value(i))
		}
		return s.arrow(values.Storage(), i)
	case array.ListLike:
		from, to := values.ValueOffsets(i)
		if _, nested := values.ListValues().(array.ListLike); nested || to-from > maxGroupSize {
			break
		}
		start := len(s.items)
		for item := from; item < to; item++ {
			if !s.addItem(s.arrow(values.ListValues(), int(item))) {
				return cell{kind: cellOther}
			}
		}
		return s.list(start)
	}
	return cell{kind: cellOther}
}
