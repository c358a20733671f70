package lake

import (
	"context"
	"errors"
	"fmt"
	"io"
	"iter"

	"github.com/parquet-go/parquet-go"

	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/schemas/intern"
)

const readRows = 4096

// Read yields all rows of a table, as batches with its Schema. The vertices of a set are in the
// order of their labels, and a vertex keeps its number from one batch to the next.
func (l *Lake) Read(ctx context.Context, table Table) iter.Seq2[*schemas.Table, error] {
	return func(yield func(*schemas.Table, error) bool) {
		reader := tableReader{lake: l, table: table, removed: map[string]int{}}
		err := reader.findRemoved(ctx)
		more := true
		for i := 0; i < len(table.Files) && more && err == nil; i++ {
			err = reader.readFile(ctx, table.Files[i], func(batch *schemas.Table) bool {
				more = yield(reader.applyChanges(batch), nil)
				return more
			})
		}
		if err != nil && more {
			yield(nil, fmt.Errorf("read table %s: %w", table.Name, err))
		}
	}
}

type tableReader struct {
	lake    *Lake
	table   Table
	labels  intern.Table
	removed map[string]int // how often each row was removed, by its key
	key     []byte
}

func (r *tableReader) findRemoved(ctx context.Context) error {
	for _, file := range r.table.Files {
		if !r.table.Changes || file.Epoch == r.table.Files[0].Epoch { // the snapshot removes nothing
			continue
		}
		err := r.readFile(ctx, file, func(batch *schemas.Table) bool {
			changes := r.splitChanges(batch)
			for row, change := range changes {
				if change < 0 {
					r.removed[string(batch.AppendKey(r.key[:0], row))]++
				}
			}
			return true
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// splitChanges takes ChangeColumn off a batch.
func (r *tableReader) splitChanges(batch *schemas.Table) []int64 {
	last := len(r.table.Schema.Fields)
	if !r.table.Changes {
		return nil
	}
	changes := batch.Columns[last].Ints
	batch.Schema, batch.Columns = r.table.Schema, batch.Columns[:last]
	return changes
}

func (r *tableReader) applyChanges(batch *schemas.Table) *schemas.Table {
	if !r.table.Changes {
		return batch
	}
	changes := r.splitChanges(batch)
	return batch.Filter(func(row int) bool {
		if changes[row] < 0 {
			return false
		}
		r.key = batch.AppendKey(r.key[:0], row)
		if r.removed[string(r.key)] == 0 {
			return true
		}
		r.removed[string(r.key)]--
		return false
	})
}

func (r *tableReader) readFile(ctx context.Context, want File, yield func(*schemas.Table) bool) error {
	file, err := r.lake.OpenFile(ctx, want)
	if err != nil {
		return err
	}
	defer file.Close()
	opened, err := parquet.OpenFile(file, file.Size(), parquet.ReadBufferSize(256<<10))
	if err != nil {
		return err
	}
	schema := r.table.FileSchema()
	if !parquet.EqualNodes(opened.Schema(), parquetSchema(schema, nil)) {
		return fmt.Errorf("%w: %s lacks the columns that its commit lists", schemas.ErrDamaged, r.lake.Location(want))
	}
	reader := parquet.NewReader(opened)
	defer reader.Close()
	rows := make([]parquet.Row, min(readRows, max(want.Rows, 1)))
	for ctx.Err() == nil {
		n, err := reader.ReadRows(rows)
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		if n > 0 && !yield(r.batchOf(schema, rows[:n])) {
			return nil
		}
		if err != nil { // the end of the file
			return nil
		}
	}
	return ctx.Err()
}

func (r *tableReader) batchOf(schema schemas.Schema, rows []parquet.Row) *schemas.Table {
	batch := schemas.NewTable(schema)
	var set []uint32
	for at, row := range rows {
		row.Range(func(index int, values []parquet.Value) bool {
			column, value := &batch.Columns[index], values[0]
			switch schema.Fields[index].Kind {
			case schemas.Int:
				column.Ints = append(column.Ints, value.Int64()/storedUnits(schema.Fields[index]))
			case schemas.Float:
				column.Floats = append(column.Floats, value.Double())
			case schemas.Bool:
				column.Bools = append(column.Bools, value.Boolean())
			case schemas.Text:
				column.Texts = append(column.Texts, string(value.ByteArray()))
			case schemas.Vertices:
				set = r.appendVertices(set[:0], values)
				column.Sets.Append(set)
				return true
			}
			if value.IsNull() {
				column.SetNull(at)
			}
			return true
		})
	}
	batch.Labels = r.labels.Labels()
	return batch
}

func (r *tableReader) appendVertices(set []uint32, values []parquet.Value) []uint32 {
	for _, value := range values {
		if !value.IsNull() { // which is an empty list
			set = append(set, r.labels.Add(value.ByteArray()))
		}
	}
	return set
}
