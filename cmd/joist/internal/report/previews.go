package report

import (
	"context"
	"strconv"

	"github.com/joistflow/joist/cmd/joist/internal/render"
	"github.com/joistflow/joist/schemas"
)

const (
	previewRows    = 8
	previewColumns = 12
	previewBytes   = 500 // of one set
)

// previews lists every table, so that none is missing from the page, whatever stage made it.
func previews(ctx context.Context, s *source) ([]card, error) {
	c := card{Title: "Saved tables", Width: wide, Unsearched: true, Reading: "Open a table to see its columns and first rows; joist show prints all of them."}
	for _, t := range s.commit.Tables {
		rows, err := firstRows(ctx, s, table{t})
		if err != nil {
			return nil, err
		}
		c.Folds = append(c.Folds, fold{visible(t.Name), render.Count(t.Rows, "row") + ", " + render.Count(len(t.Schema.Fields), "column"), rows})
	}
	return []card{c}, nil
}

func firstRows(ctx context.Context, s *source, t table) (*grid, error) {
	rows := &grid{}
	for _, field := range t.Schema.Fields[:min(len(t.Schema.Fields), previewColumns)] {
		rows.Head = append(rows.Head, visible(field.Name))
	}
	for b, err := range s.lake.Read(ctx, t.Table) {
		if err != nil {
			return rows, err
		}
		for row := range min(b.Len(), previewRows-len(rows.Rows)) {
			cells := make([]cell, len(rows.Head))
			for column := range cells {
				cells[column] = valueCell(b, column, row)
			}
			rows.add(cells...)
		}
		if len(rows.Rows) == previewRows {
			break
		}
	}
	return rows, nil
}

func valueCell(b *schemas.Table, column, row int) cell {
	values := &b.Columns[column]
	switch kind := b.Schema.Fields[column].Kind; {
	case kind == schemas.Vertices:
		names := b.Names(column, row)
		first, _ := firstNames(names, previewBytes)
		return namesCell(first, len(names))
	case kind == schemas.Text || kind == schemas.Bool:
		return textCell(b.Text(column, row))
	case values.IsNull(row):
		return numberCell("")
	case b.Schema.Fields[column].Timestamp:
		return textCell(render.DisplayText(b, column, row))
	case kind == schemas.Float:
		return numberCell(decimal(values.Floats[row]))
	default:
		return numberCell(strconv.FormatInt(values.Ints[row], 10))
	}
}
