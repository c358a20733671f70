package render

import (
	"bufio"
	"encoding/csv"
	"io"
	"math"
	"strings"

	"github.com/apache/arrow-go/v18/arrow/ipc"

	"github.com/joistflow/joist/schemas"
)

// Printer prints one table that comes in batches. The first batch, even an empty one, sets the header.
type Printer struct {
	// Total is the number of rows seen. A caller that stops early sets it to the table's.
	Total int64

	out     *bufio.Writer
	format  string
	limit   int64
	started bool

	csv   *csv.Writer
	grid  *Grid
	arrow *ipc.Writer
}

// NewPrinter takes a limit of zero for every row.
func NewPrinter(out io.Writer, format string, limit int) *Printer {
	p := &Printer{out: bufio.NewWriterSize(out, 64<<10), format: format, limit: int64(limit)}
	p.csv = csv.NewWriter(p.out)
	if limit == 0 {
		p.limit = math.MaxInt64
	}
	return p
}

// Full reports whether the limit has been reached.
func (p *Printer) Full() bool { return p.Total >= p.limit }

// Add prints the rows of a batch that are within the limit.
func (p *Printer) Add(batch *schemas.Table) error {
	rows := int(min(int64(batch.Len()), max(p.limit-p.Total, 0)))
	p.Total += int64(batch.Len())
	first := !p.started
	p.started = true
	switch p.format {
	case CSV:
		return p.addCSV(batch, rows, first)
	case JSONL:
		return p.addJSONL(batch, rows)
	case Arrow:
		return p.addArrow(batch, rows)
	default:
		if first {
			p.grid = GridFor(batch.Schema)
		}
		for row := range rows {
			p.grid.addRow(batch, row)
		}
		return nil
	}
}

func (p *Printer) addCSV(batch *schemas.Table, rows int, header bool) error {
	cells := make([]string, len(batch.Columns))
	if header {
		for i, field := range batch.Schema.Fields {
			cells[i] = field.Name
		}
		if err := p.csv.Write(cells); err != nil {
			return err
		}
	}
	for row := range rows {
		for i, field := range batch.Schema.Fields {
			cells[i] = batch.Text(i, row)
			// A spreadsheet would run this as a formula. Names in a set have their own quotes.
			if field.Kind == schemas.Text && cells[i] != "" && strings.ContainsAny(cells[i][:1], "=+-@\t\r") {
				cells[i] = "'" + cells[i]
			}
		}
		if err := p.csv.Write(cells); err != nil {
			return err
		}
	}
	return nil
}

func (p *Printer) addJSONL(batch *schemas.Table, rows int) error {
	var line []byte
	for row := range rows {
		line = append(batch.AppendJSON(line[:0], row), '\n')
		if _, err := p.out.Write(line); err != nil {
			return err
		}
	}
	return nil
}

// addArrow adds to an IPC stream.
func (p *Printer) addArrow(batch *schemas.Table, rows int) error {
	if rows < batch.Len() {
		batch = batch.Filter(func(row int) bool { return row < rows })
	}
	record := batch.Arrow()
	defer record.Release()
	if p.arrow == nil {
		p.arrow = ipc.NewWriter(p.out, ipc.WithSchema(record.Schema()))
	}
	if rows == 0 {
		return nil
	}
	return p.arrow.Write(record)
}

// Finish writes what is left.
func (p *Printer) Finish() error {
	if p.arrow != nil {
		if err := p.arrow.Close(); err != nil {
			return err
		}
	}
	if p.grid != nil {
		p.grid.Write(p.out)
		WriteMoreRows(p.out, p.Total-p.limit)
	}
	return p.out.Flush() // the csv writer shares this buffer
}
