package formats

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
	"github.com/joistflow/joist/connectors/formats/internal/limits"
)

// readExcel reads a sheet as the delimited text that it would be saved as, so that titles, headers
// and columns are found in one way.
func (b *builder) readExcel(name string, data []byte) (Reading, error) {
	var sheet string
	var lines []byte
	err := cell.CatchPanic("xlsx", func() (err error) {
		sheet, lines, err = b.sheetAsText(data)
		return err
	})
	if err != nil {
		return Reading{}, b.fail(0, err)
	}
	l, err := b.sniffSheet(name, lines)
	if err != nil {
		return Reading{}, b.fail(0, err)
	}
	t := &text{data: lines}
	b.seekData(t, l)
	reading := l.reading(b.options)
	reading.Manner = "sheet " + cell.Quote(sheet) + " as " + strings.Replace(reading.Manner, " separated by tabs", "", 1)
	return reading, b.readLines(t, l)
}

func (b *builder) sniffSheet(name string, lines []byte) (*layout, error) {
	options := b.options
	options.Delimiter = "tab"
	return sniff(name+".tsv", sampleOf(lines), options)
}

func errDamagedWorkbook(cause error) error { return fmt.Errorf("the xlsx file is damaged: %w", cause) }

// checkWorkbook refuses an archive that is no workbook, or that would unpack past the limit.
func checkWorkbook(data []byte) error {
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return errors.New("the xlsx file is cut short or damaged")
	}
	size := uint64(0)
	for _, file := range archive.File {
		size += min(file.UncompressedSize64, math.MaxInt64>>20)
	}
	if size > uint64(limits.Unpacked(len(data))) {
		return limits.ErrUnpacked
	}
	if !slices.ContainsFunc(archive.File, func(file *zip.File) bool { return strings.HasSuffix(file.Name, "workbook.xml") }) {
		return errors.New("this is a zip archive, but not an xlsx workbook; unpack it, or save it as xlsx")
	}
	return nil
}

// sheetAsText returns the sheet to read.
func (b *builder) sheetAsText(data []byte) (sheet string, lines []byte, err error) {
	if err := checkWorkbook(data); err != nil {
		return "", nil, err
	}
	limit := limits.Unpacked(len(data)) // as both limits, so that nothing is unpacked to disk
	book, err := excelize.OpenReader(bytes.NewReader(data), excelize.Options{UnzipSizeLimit: limit, UnzipXMLSizeLimit: limit})
	if err != nil {
		return "", nil, errDamagedWorkbook(err)
	}
	defer func() { _ = book.Close() }() // it is all in memory
	sheets := book.GetSheetList()
	if b.options.Sheet == "" {
		return b.findSheet(book, sheets, limit)
	}
	i := slices.IndexFunc(sheets, func(sheet string) bool { return strings.EqualFold(sheet, b.options.Sheet) })
	if i < 0 {
		return "", nil, fmt.Errorf("there is no sheet %s; the sheets are %s", cell.Quote(b.options.Sheet), quotedList(sheets))
	}
	lines, err = b.writeSheet(book, sheets[i], limit)
	return sheets[i], lines, err
}

// findSheet returns the first visible sheet that is a table of interactions, which skips a
// cover sheet, or else the only one that holds anything.
func (b *builder) findSheet(book *excelize.File, sheets []string, limit int64) (sheet string, lines []byte, err error) {
	var filled []string
	for _, candidate := range sheets {
		if visible, _ := book.GetSheetVisible(candidate); !visible { // it fails only for an unknown name
			continue
		}
		content, err := b.writeSheet(book, candidate, limit)
		if err != nil {
			return "", nil, err
		}
		if len(cell.Trim(content)) == 0 {
			continue
		}
		sheet, lines, filled = candidate, content, append(filled, candidate)
		if l, err := b.sniffSheet("", lines); err == nil && l.format == formatCSV {
			if len(sheets) > 1 {
				b.warn(0, "of the sheets "+quotedList(sheets)+" only "+cell.Quote(sheet)+" was read; sheet chooses another")
			}
			return sheet, lines, nil
		}
	}
	if len(filled) > 1 {
		return "", nil, fmt.Errorf("cannot tell which of the sheets %s to read; set sheet", quotedList(filled))
	}
	return sheet, lines, nil
}

// eachSheetRow visits the cells of a sheet, as stored or as shown, until visit returns false.
func eachSheetRow(book *excelize.File, sheet string, stored bool, visit func(cells []string) bool) error {
	rows, err := book.Rows(sheet)
	if err != nil {
		return err
	}
	defer func() { _ = rows.Close() }() // it repeats rows.Error
	for rows.Next() {
		cells, err := rows.Columns(excelize.Options{RawCellValue: stored})
		if err != nil || !visit(cells) {
			return err
		}
	}
	return rows.Error()
}

var shownAsDate = lazyRegexp(`\d[-/.]\d+[-/.]\d|\d:\d\d|\d[-/ ]\pL{3}|\pL{3}[-/ ]\d|\d年`)

// dateColumns finds the columns whose first numbers are shown as dates. A sheet stores a date as a
// count of days.
func dateColumns(book *excelize.File, sheet string) (map[int]bool, error) {
	var first [2][][]string
	for i := range first {
		err := eachSheetRow(book, sheet, i == 0, func(cells []string) bool {
			first[i] = append(first[i], cells)
			return len(first[i]) < sampleRows
		})
		if err != nil {
			return nil, err
		}
	}
	dates := map[int]bool{}
	for row, stored := range first[0] {
		for column, shown := range first[1][row][:min(len(stored), len(first[1][row]))] {
			if shown != stored[column] && looksNumeric([]byte(stored[column])) && shownAsDate().MatchString(shown) {
				dates[column] = true
			}
		}
	}
	return dates, nil
}

// writeSheet returns a sheet as tab-separated text, with its dates in RFC 3339.
func (b *builder) writeSheet(book *excelize.File, sheet string, limit int64) (lines []byte, err error) {
	dates, err := dateColumns(book, sheet)
	if err != nil {
		return nil, errDamagedWorkbook(err)
	}
	properties, _ := book.GetWorkbookProps() // without them, days count from 1900
	from1904 := properties.Date1904 != nil && *properties.Date1904
	// A line break within a cell becomes a vertical tab, so that lines are the sheet's rows.
	escape := strings.NewReplacer(`"`, `""`, "\r\n", "\v", "\n", "\v", "\r", "\v")
	width := 0
	err = eachSheetRow(book, sheet, true, func(cells []string) bool {
		for column, value := range cells {
			if days, ok := parseFloat([]byte(value)); ok && dates[column] {
				if moment, err := excelize.ExcelDateToTime(days, from1904); err == nil {
					value = moment.Round(time.Millisecond).Format(time.RFC3339Nano)
				}
			}
			if column > 0 {
				lines = append(lines, '\t')
			}
			if strings.ContainsAny(value, "\"\t\r\n#[{") {
				value = `"` + escape.Replace(value) + `"`
			}
			lines = append(lines, value...)
		}
		width = max(width, len(cells)) // a row leaves out the empty cells at its end
		if len(cells) > 0 {
			lines = append(lines, strings.Repeat("\t", width-len(cells))...)
		}
		lines = append(lines, '\n')
		return b.cancelled() == nil && int64(len(lines)) <= limit
	})
	if int64(len(lines)) > limit {
		return nil, errors.New("the sheet holds too much text for a file of its size; save it as CSV")
	}
	if err != nil {
		return nil, errDamagedWorkbook(err)
	}
	return lines, b.cancelled()
}
