package formats

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
	"github.com/joistflow/joist/connectors/formats/internal/limits"
	"github.com/joistflow/joist/connectors/formats/internal/xlsxread"
)

// worksheet is a sheet, and the delimited text that it would be saved as. Reading that text finds
// titles, headers and columns in the one way.
type worksheet struct {
	*xlsxread.Sheet
	name  string
	limit int64 // on the length of lines
	lines []byte
}

func (b *builder) readExcel(d *document) error {
	var sheet *worksheet
	err := cell.CatchPanic("xlsx", func() (err error) {
		sheet, err = b.chooseSheet(d.data)
		return err
	})
	if err != nil {
		return b.fail(0, err)
	}
	l, err := b.sniffSheet(d.name, sheet.lines)
	if err != nil {
		return b.fail(0, err)
	}
	used := func(int32) bool { return true }
	if l.format == formatCSV {
		columns := l.plan.used()
		used = func(column int32) bool { return int(column) < len(columns) && columns[column] }
	}
	if err := b.checkCells(sheet, l.startRow, used); err != nil {
		return err
	}
	if len(sheet.MergedDownTo) > 0 {
		// The rows down to the header come out as before, so the layout still holds.
		if err := sheet.write(b.options, func(c xlsxread.Cell) bool { return used(c.Column) || int(c.Row) < l.startRow }); err != nil {
			return b.fail(0, err)
		}
	}
	t := &text{data: sheet.lines}
	b.seekData(t, l)
	d.reading = l.reading(b.options)
	d.reading.Manner = "sheet " + cell.Quote(sheet.name) + " as " + strings.Replace(d.reading.Manner, " separated by tabs", "", 1)
	return b.readLines(t, l)
}

// checkCells reports the cells without a value that are in the used columns, from a row on.
func (b *builder) checkCells(sheet *worksheet, firstRow int, used func(column int32) bool) error {
	for _, c := range sheet.Cells {
		switch line := int(c.Row) + 1; {
		case line <= firstRow || !used(c.Column):
		case c.Kind == xlsxread.Error:
			b.warn(line, "a cell that holds the error "+cell.Quote(c.Text)+" was read as empty")
		case c.Kind == xlsxread.Uncomputed:
			return b.fail(line, fmt.Errorf("the cell %s is a formula that was saved without its value; "+
				"open the workbook in a spreadsheet program, have it recalculated, and save it", c.Position))
		}
	}
	return nil
}

func (b *builder) sniffSheet(name string, lines []byte) (*layout, error) {
	options := b.options
	options.Delimiter = "tab"
	return sniff(name+".tsv", sampleOf(lines), options)
}

// chooseSheet returns the sheet that the options name, or else the first visible one that is a table
// of interactions, which skips a cover sheet, or else the only one that holds anything.
func (b *builder) chooseSheet(data []byte) (*worksheet, error) {
	book, err := xlsxread.Open(data, b.holdFile)
	if err != nil {
		return nil, err
	}
	var names, filled []string
	for _, info := range book.Sheets {
		names = append(names, info.Name)
	}
	chosen, asked := &worksheet{Sheet: &xlsxread.Sheet{}}, b.options.Sheet
	for _, info := range book.Sheets {
		if asked == "" && info.Hidden || asked != "" && !strings.EqualFold(info.Name, asked) {
			continue
		}
		sheet := &worksheet{name: info.Name, limit: limits.Unpacked(len(data))}
		if sheet.Sheet, err = book.Read(info, b.cancelled); err != nil {
			return nil, err
		}
		if err := sheet.write(b.options, func(xlsxread.Cell) bool { return true }); err != nil || asked != "" {
			return sheet, err
		}
		if len(sheet.Cells) == 0 || len(cell.Trim(sheet.lines)) == 0 && sheet.Cells[0].Kind == xlsxread.Value {
			continue
		}
		chosen, filled = sheet, append(filled, info.Name)
		if l, err := b.sniffSheet("", sheet.lines); err == nil && l.format == formatCSV {
			if len(names) > 1 {
				b.warn(0, "of the sheets "+quotedList(names)+" only "+cell.Quote(sheet.name)+" was read; sheet chooses another")
			}
			return sheet, nil
		}
	}
	switch {
	case asked != "":
		return nil, fmt.Errorf("there is no sheet %s; the sheets are %s", cell.Quote(asked), quotedList(names))
	case len(filled) > 1:
		return nil, fmt.Errorf("cannot tell which of the sheets %s to read; set sheet", quotedList(filled))
	}
	return chosen, nil
}

// quantityColumns finds the columns of weights and times by their headers. A format such as "EUR "0
// makes no identifier of their numbers.
func (s *worksheet) quantityColumns(o Options) map[int32]bool {
	const headerRows = 20
	columns := map[int32]bool{}
	for _, c := range s.Cells {
		if c.Row >= headerRows {
			break
		}
		if role, _ := roleOf(c.Text); role == roleWeight || role == roleTime || foldName(c.Text) != "" && slices.Contains([]string{foldName(o.Weight), foldName(o.Time)}, foldName(c.Text)) {
			columns[c.Column] = true
		}
	}
	return columns
}

// mergedCell is a value that reaches down to a row.
type mergedCell struct {
	text    string
	lastRow int32
}

// write makes the sheet's tab-separated lines. A merged cell is repeated in the rows that it spans,
// if they have a cell of their own that counts; any others are only part of a tall row.
func (s *worksheet) write(o Options, counts func(xlsxread.Cell) bool) error {
	// A line break within a cell becomes a vertical tab, so that lines are the sheet's rows.
	escape := strings.NewReplacer(`"`, `""`, "\r\n", "\v", "\n", "\v", "\r", "\v")
	quantities := s.quantityColumns(o)
	var merged []mergedCell // by column, as wide as the rows so far
	s.lines = nil
	for cells, row := s.Cells, int32(0); len(cells) > 0; row++ {
		count := 0
		for count < len(cells) && cells[count].Row == row {
			count++
		}
		own := cells[:count]
		cells = cells[count:]
		for len(own) > 0 && len(merged) <= int(own[len(own)-1].Column) {
			merged = append(merged, mergedCell{lastRow: -1})
		}
		repeats := slices.ContainsFunc(own, counts)
		for column := 0; column < len(merged) && count > 0 && int64(len(s.lines)) <= s.limit; column++ {
			value := ""
			if repeats && merged[column].lastRow >= row {
				value = merged[column].text
			}
			if len(own) > 0 && int(own[0].Column) == column {
				value = cmp.Or(valueOf(own[0], quantities), value)
				if last, ok := s.MergedDownTo[own[0].Position]; ok {
					merged[column] = mergedCell{value, last}
				}
				own = own[1:]
			}
			if column > 0 {
				s.lines = append(s.lines, '\t')
			}
			if strings.ContainsAny(value, "\"\t\r\n#[{") {
				value = `"` + escape.Replace(value) + `"`
			}
			s.lines = append(s.lines, value...)
		}
		s.lines = append(s.lines, '\n')
		if int64(len(s.lines)) > s.limit {
			return errors.New("the sheet holds too much text for a file of its size; save it as CSV")
		}
	}
	return nil
}

func valueOf(c xlsxread.Cell, quantities map[int32]bool) string {
	switch {
	case c.Kind != xlsxread.Value:
		return ""
	case c.Plain != c.Text && quantities[c.Column]:
		return c.Plain
	}
	return c.Text
}
