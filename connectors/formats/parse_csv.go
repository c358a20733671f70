package formats

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
	"github.com/joistflow/joist/connectors/formats/internal/limits"
)

// maxRecordLines bounds the search for the quote that closes a cell with line breaks in it.
const maxRecordLines = 1000

// csvReader reads the rows of a delimited table.
type csvReader struct {
	text     *text
	splitter *splitter
	header   []string // nil if there is none
	width    int      // the number of columns in the file
	required int      // how many of them a row must have
	spills   bool     // the last column takes all the fields that follow it, as a list
	comments int      // the lines that were left out as such
	total    bool     // the row looks like one
	row      cell.Row
}

// next returns the next row, or nil at the end of the text or before a row that is unfinished.
func (r *csvReader) next() *cell.Row {
	for t := r.text; !t.done(); {
		start, first := t.at, t.line+1
		line := t.next()
		fields, err := r.splitter.split(line)
		if errors.Is(err, errOpenQuote) {
			var finished bool
			line, fields, finished, err = r.extend(start, line)
			if !finished {
				t.at, t.line = start, first-1
				return nil
			}
		}
		filled := withoutEmptyEnd(fields)
		if err == nil && (len(filled) == 0 || r.isHeader(filled)) {
			continue
		}
		if err == nil && len(filled) == 1 && r.width > 1 && hasPrefix(withoutColour(line), "#") {
			r.comments++
			continue
		}
		if err == nil && len(filled) > r.width && !r.spills {
			err = fmt.Errorf("the row has %d fields, but the table has %d columns; put quotes around a value that holds the delimiter", len(filled), r.width)
		} else if err == nil && len(fields) < r.required {
			err = fmt.Errorf("the row has %s, but the table has %d columns", plural(len(fields), "field"), r.width)
		}
		r.row.Line, r.row.Cells, r.row.Text, r.row.Err = first, r.row.Cells[:0], line, err
		r.total = err == nil && isTotal(filled)
		for _, field := range filled {
			r.row.Cells = append(r.row.Cells, cell.Value{Text: field})
		}
		if r.spills && len(filled) > r.width {
			r.row.Cells = append(r.row.Cells[:r.width-1], cell.Value{Kind: cell.List, Items: filled[r.width-1:]})
		}
		return &r.row
	}
	return nil
}

// extend takes more lines into a row whose first line leaves a quote open. If they do not close it
// properly, that line alone is the bad row.
func (r *csvReader) extend(start int, first []byte) (row []byte, fields [][]byte, finished bool, err error) {
	t := r.text
	afterFirst := *t
	for tries := 0; t.line-afterFirst.line < maxRecordLines && t.at-start <= limits.LineBytes>>(tries/8); {
		if t.done() {
			if t.partial {
				return nil, nil, false, nil
			}
			afterFirst.provisional = true
			break
		}
		line := t.next()
		if bytes.IndexByte(line, '"') < 0 {
			continue
		}
		tries++
		row = bytes.TrimRight(t.data[start:t.at], "\r\n")
		fields, err = r.splitter.split(row)
		if err == nil {
			return row, fields, true, nil
		}
		if !errors.Is(err, errOpenQuote) {
			break
		}
	}
	*t = afterFirst
	fields, err = r.splitter.splitQuoted(first, true)
	return first, fields, true, err
}

// isHeader recognises the header again, as where files were joined end to end.
func (r *csvReader) isHeader(fields [][]byte) bool {
	return slices.EqualFunc(fields, r.header, func(field []byte, name string) bool { return string(field) == name })
}

func (b *builder) readCSV(t *text, l *layout) error {
	reader := l.csvReader(t)
	defer func() { b.comments += reader.comments }()
	if !l.plan.groupsRows {
		b.reserveFor(t, reader.splitter)
	}
	for !b.full() {
		row := reader.next()
		if row == nil {
			break
		}
		if reader.total {
			b.warn(row.Line, totalNotice)
		}
		if l.plan.weight >= 0 && l.plan.weight < l.width && row.Err == nil && len(row.At(l.plan.weight).Text) == 0 {
			b.warn(row.Line, "an empty weight was read as 1")
		}
		if err := b.addRecord(&l.plan, withPartitions(row, l.width, l.partitions)); err != nil {
			return err
		}
	}
	return nil
}

func (l *layout) csvReader(t *text) *csvReader {
	reader := &csvReader{text: t, splitter: newSplitter(l.delimiters), header: l.header, width: l.width, spills: l.spills}
	// Writers may leave out the empty cells that end a row, but not the ones that it cannot do without.
	needed := append(l.plan.scope.columns(), l.plan.group, l.plan.time, l.plan.weight)
	_, stem := seriesIn(l.header)
	ragged := l.spills || len(l.plan.members) > 2 && (stem == "" || inWordList(defaultStems, stem)) && l.plan.revised
	for i, column := range l.plan.members {
		if role, _ := roleOf(l.plan.columns[column.index]); i == 0 && !l.spills || i == 1 && role != roleNumbered && l.header != nil && !ragged {
			needed = append(needed, column.index)
		}
	}
	for _, index := range needed {
		if index < l.width {
			reader.required = max(reader.required, index+1)
		}
	}
	return reader
}
