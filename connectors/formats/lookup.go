package formats

import (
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

// delimitedLookup takes the first line for the header, and for the delimiter the first of the usual ones that splits it.
func delimitedLookup(data []byte) cell.TableReader {
	t := text{data: data}
	var line []byte
	for !t.done() && len(cell.Trim(line)) == 0 {
		line = t.next()
	}
	for _, delimiter := range []string{"\t", ",", ";", "|", blanks} {
		fields, err := newSplitter(delimiter).splitQuoted(line, true)
		if err != nil || len(fields) < 2 {
			continue
		}
		columns := columnNames(fields)
		scan := func(_ []bool, visit func(*cell.Row) bool) error {
			reader := &csvReader{text: new(t), splitter: newSplitter(delimiter), header: columns, width: len(columns)}
			for row := reader.next(); row != nil; row = reader.next() {
				if !visit(row) {
					break
				}
			}
			return nil
		}
		return cell.TableReader{Columns: columns, Scan: scan}
	}
	return cell.TableReader{Scan: func([]bool, func(*cell.Row) bool) error { return nil }}
}
