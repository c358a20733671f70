package formats

import (
	"context"
	"iter"
	"strconv"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
	"github.com/joistflow/joist/schemas"
)

// ReadTable reads interactions from a table that a pipeline saved. It ranges over the batches
// more than once: to infer the columns from the first rows, and to read them all.
func ReadTable(ctx context.Context, name string, schema schemas.Schema, batches iter.Seq2[*schemas.Table, error], options Options) (Batch, error) {
	return ReadVersion(ctx, name, SavedTable(schema, batches), options, Destination{})
}

// SavedTable returns rows of a table that a pipeline saved. The batches may have further columns.
func SavedTable(schema schemas.Schema, batches iter.Seq2[*schemas.Table, error]) Table {
	table := Table{format: "a saved table"}
	for _, field := range schema.Fields {
		table.columns = append(table.columns, field.Name)
	}
	table.parts = []tablePart{{scan: func(used []bool, visit func(*cell.Row) bool) error {
		var formatter cell.Formatter
		row := cell.Row{Cells: make([]cell.Value, len(schema.Fields))}
		for batch, err := range batches {
			if err != nil {
				return err
			}
			for i := range batch.Len() {
				formatter.Reset()
				for column := range schema.Fields {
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
	}}}
	return table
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
