package render

import (
	"fmt"
	"io"
	"strings"

	"github.com/mattn/go-runewidth"

	"github.com/joistflow/joist/schemas"
)

// Grid aligns text in columns.
type Grid struct {
	RightAligned []bool
	Rows         [][]string // the header first
}

// GridFor returns a grid with the header of a table, and no rows yet.
func GridFor(schema schemas.Schema) *Grid {
	g := &Grid{Rows: [][]string{nil}}
	for _, field := range schema.Fields {
		g.Rows[0] = append(g.Rows[0], field.Name)
		g.RightAligned = append(g.RightAligned, field.Kind == schemas.Int && !field.Timestamp || field.Kind == schemas.Float)
	}
	return g
}

func (g *Grid) addRow(table *schemas.Table, row int) {
	cells := make([]string, len(table.Columns))
	for i := range cells {
		cells[i] = DisplayText(table, i, row)
	}
	g.Rows = append(g.Rows, cells)
}

// Write writes the grid for a terminal.
func (g *Grid) Write(out io.Writer) {
	widths := make([]int, len(g.Rows[0]))
	for _, row := range g.Rows {
		for i := range row {
			row[i] = Printable(row[i])
			widths[i] = max(widths[i], runewidth.StringWidth(row[i]))
		}
	}
	for _, row := range g.Rows {
		padded := make([]string, len(row))
		for i, cell := range row {
			if i < len(g.RightAligned) && g.RightAligned[i] {
				padded[i] = runewidth.FillLeft(cell, widths[i])
			} else {
				padded[i] = runewidth.FillRight(cell, widths[i])
			}
		}
		fmt.Fprintln(out, strings.TrimRight(strings.Join(padded, "  "), " "))
	}
}

// WriteMarkdown writes the grid as a Markdown table.
func (g *Grid) WriteMarkdown(out io.Writer) {
	for i, row := range g.Rows {
		for _, cell := range row {
			fmt.Fprintf(out, "| %s ", strings.ReplaceAll(cell, "|", `\|`))
		}
		fmt.Fprintln(out, "|")
		if i == 0 {
			fmt.Fprintln(out, strings.Repeat("|---", len(row))+"|")
		}
	}
}

// WriteMoreRows says how many rows a limit has hidden, if any.
func WriteMoreRows(out io.Writer, hidden int64) {
	if hidden > 0 {
		fmt.Fprintf(out, "... %s; --limit 0 shows all\n", Count(hidden, "more row"))
	}
}
