package formats

import (
	"context"
	"iter"
	"strconv"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
	"github.com/joistflow/joist/schemas"
)

// ReadTable reads interactions from a table that a pipeline saved. It ranges over the batches
// twice: once to infer the columns from the first rows, and once to read them all.
func ReadTable(ctx context.Context, name string, schema schemas.Schema, batches iter.Seq2[*schemas.Table, error], options Options) (Batch, error) {
	table := cell.TableReader{Format: "a saved table"}
	for _, field := range schema.Fields {
		table.Columns = append(table.Columns, field.Name)
	}
	table.Scan = func(used []bool, visit func(*cell.Row) bool) error {
		var formatter cell.Formatter
		row := cell.Row{Cells: make([]cell.Value, len(table.Columns))}
		for batch, err := range batches {
			if err != nil {
				return err
			}
			for i := range batch.Len() {
				formatter.Reset()
				for column := range table.Columns {
					if used == nil || used[column] {
						row.Cells[column] = formatSaved(&formatter, batch, column, i)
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
	b := newBuilder(ctx, options, 1<<20)
	b.origin = name
	reading, err := b.readTable("", table)
	if err != nil {
		return Batch{}, err
	}
	reading.Rows, reading.Skipped = b.rows()+b.grouper.rows, b.rejects.Len()
	b.addReading(reading)
	return b.finish()
}

// formatSaved returns one value of a saved table as a cell.
func formatSaved(formatter *cell.Formatter, table *schemas.Table, index, row int) cell.Value {
	column := &table.Columns[index]
	if column.IsNull(row) {
		return cell.Value{}
	}
	switch table.Schema.Fields[index].Kind {
	case schemas.Int:
		if table.Schema.Fields[index].Timestamp {
			return formatter.Timestamp(column.Ints[row], 1)
		}
		return formatter.Int(column.Ints[row])
	case schemas.Float:
		return formatter.Float(column.Floats[row], 64)
	case schemas.Text:
		return formatter.Text(column.Texts[row])
	case schemas.Bool:
		return formatter.Text(strconv.FormatBool(column.Bools[row]))
	default:
		start := formatter.BeginList()
		for _, vertex := range column.Sets.At(row) {
			formatter.AddItem(formatter.Text(table.Labels[vertex]))
		}
		return formatter.EndList(start)
	}
}
