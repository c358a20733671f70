package formats

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"unicode/utf8"

	"github.com/joistflow/joist/connectors/formats/internal/arrowread"
	"github.com/joistflow/joist/connectors/formats/internal/cell"
	"github.com/joistflow/joist/connectors/formats/internal/parquetread"
)

// Lookup is a table about vertices, such as their attributes. Its cells are normalised as labels are.
type Lookup struct {
	Columns []string
	Rows    []LookupRow
}

// LookupRow has a cell for each column. It is empty if it was left out or null, or held more than one value.
type LookupRow struct {
	Line  int
	Cells []string
}

// DecodeLookup reads delimited text with a header, a workbook, Parquet or Arrow, compressed or not, with
// the decoders that read interactions. Of the options, only Encoding and Sheet count.
func DecodeLookup(ctx context.Context, data []byte, options Options) (Lookup, error) {
	options = Options{Format: formatTable, Encoding: options.Encoding, Sheet: options.Sheet}
	if err := options.Check(); err != nil {
		return Lookup{}, err
	}
	table, err := newBuilder(ctx, options, 0).openLookup(data)
	if err != nil {
		return Lookup{}, err
	}
	lookup := Lookup{Columns: table.Columns}
	var rowErr error
	err = table.Scan(nil, func(row *cell.Row) bool {
		cells, err := lookupCells(row, len(table.Columns))
		if err != nil {
			rowErr = fmt.Errorf("line %d: %w", row.Line, err)
		}
		lookup.Rows = append(lookup.Rows, LookupRow{Line: row.Line, Cells: cells})
		return err == nil
	})
	return lookup, errors.Join(err, rowErr)
}

func lookupCells(row *cell.Row, width int) ([]string, error) {
	cells := make([]string, width)
	for i := range cells {
		switch c := row.At(i); {
		case !c.Kind.IsScalar() || cell.IsNaN(c):
		case bytes.IndexByte(c.Text, 0) >= 0:
			return nil, errBinaryLabel
		case !utf8.Valid(c.Text) && isOtherCodePage(c.Text):
			return nil, errCodePage
		default:
			cells[i] = string(cell.CleanLabel(c.Text))
		}
	}
	return cells, row.Err
}

func (b *builder) openLookup(data []byte) (cell.TableReader, error) {
	data, err := b.decompress(data)
	if err != nil {
		return cell.TableReader{}, err
	}
	format, err := binaryFormat(data)
	switch {
	case err != nil:
	case format == formatParquet:
		return parquetread.Open(data)
	case format == formatArrow:
		return arrowread.Open(data, nil)
	case format == formatExcel:
		err = cell.CatchPanic("xlsx", func() error {
			sheet, err := b.chooseSheet(data)
			if err == nil {
				data = sheet.lines
			}
			return err
		})
	default:
		data, err = decodeText(data, b.options.Encoding)
	}
	if err != nil {
		return cell.TableReader{}, err
	}
	return delimitedLookup(data), nil
}

// delimitedLookup takes for the header the first line that the rows below it fit, so that a title or Excel's
// "sep=;" is passed over. If none does, it is the first line, and the rows that do not fit say so.
func delimitedLookup(data []byte) cell.TableReader {
	const enough = 20
	var lines [][]byte
	var ends []text
	for t := (text{data: data}); !t.done() && len(lines) < enough; {
		if line := t.next(); len(cell.Trim(line)) > 0 {
			lines, ends = append(lines, line), append(ends, t)
		}
	}
	first := 0
	for i, line := range lines {
		if delimiter, header := splitHeader(line); len(withoutEmptyEnd(header)) > 1 && share(lines[i+1:], fitsBelow(header, delimiter)) >= 0.5 {
			first = i
			break
		}
	}
	table := cell.TableReader{Scan: func([]bool, func(*cell.Row) bool) error { return nil }}
	if len(lines) == 0 {
		return table
	}
	delimiter, header := splitHeader(lines[first])
	if header == nil {
		return table
	}
	columns := columnNames(header)
	return cell.TableReader{Columns: columns, Scan: func(_ []bool, visit func(*cell.Row) bool) error {
		reader := &csvReader{text: new(ends[first]), splitter: newSplitter(delimiter), header: columns, width: len(columns)}
		for row := reader.next(); row != nil; row = reader.next() {
			if !visit(row) {
				break
			}
		}
		return nil
	}}
}

// splitHeader splits a line at the first of the usual delimiters that it has.
func splitHeader(line []byte) (delimiter string, fields [][]byte) {
	for _, delimiter := range []string{"\t", ",", ";", "|", blanks} {
		if fields, err := newSplitter(delimiter).splitQuoted(line, true); err == nil && len(fields) > 1 {
			return delimiter, fields
		}
	}
	return "", nil
}

// fitsBelow accepts the rows of a header. Any title splits at spaces, so there the numbers of fields must agree.
// A header with another delimiter is in doubt only if it is a comment.
func fitsBelow(header [][]byte, delimiter string) func([]byte) bool {
	return func(line []byte) bool {
		found, fields := splitHeader(line)
		return delimiter != blanks && !hasPrefix(header[0], "#") || found == delimiter && len(fields) == len(header)
	}
}
