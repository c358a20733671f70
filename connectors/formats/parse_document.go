package formats

import (
	"errors"
	"fmt"
	"slices"

	"github.com/joistflow/joist/connectors/formats/internal/arrowread"
	"github.com/joistflow/joist/connectors/formats/internal/parquetread"
)

// readWhole reads a file that is all in memory. With follow, a last line with no ending is left
// out, and waiting says so.
func (b *builder) readWhole(name string, data []byte, follow bool) (reading Reading, waiting bool, err error) {
	growing := follow && !isCompressed(data)
	if data, err = b.decompress(data); err != nil {
		return reading, false, b.fail(0, err)
	}
	format, err := binaryFormat(data)
	switch {
	case err != nil:
	case format == "":
		if data, err = decodeText(data, b.options.Encoding); err == nil {
			return b.readDecoded(name, data, growing)
		}
	case b.options.detects() || b.options.Format == formatTable || format == formatExcel && (b.options.Format == formatGroups || b.options.Format == formatEdges):
		reading, err = b.readDocument(format, name, data)
		return reading, false, err
	default:
		err = fmt.Errorf("this is a table (%s), but format is %s", format, b.options.Format)
	}
	return reading, false, b.fail(0, err)
}

// readDecoded is readWhole for what decodeText returns.
func (b *builder) readDecoded(name string, data []byte, growing bool) (reading Reading, waiting bool, err error) {
	format, err := documentFormat(name, data, b.options)
	if err != nil {
		return reading, false, b.fail(0, err)
	}
	if format != "" {
		reading, err = b.readDocument(format, name, data)
		return reading, false, err
	}
	t := &text{data: data, partial: growing}
	if growing {
		t.data = wholeLines(data)
	}
	l, err := sniffUnlessBlank(name, sampleOf(t.data), b.options)
	if err != nil {
		return reading, false, b.fail(0, err)
	}
	b.seekData(t, l)
	err = b.readLines(t, l)
	return l.reading(b.options), t.at < len(data), err
}

// seekData moves to the start of a file's data.
func (b *builder) seekData(t *text, l *layout) {
	t.at, t.line = l.start, l.startRow
	for _, notice := range l.notices {
		b.warn(0, notice)
	}
}

// document is a file that is read whole, and how it was read.
type document struct {
	name    string
	data    []byte
	reading Reading
}

// readDocument calls the reader of a format.
func (b *builder) readDocument(format, name string, data []byte) (Reading, error) {
	formats := fileFormats()
	i := slices.IndexFunc(formats, func(f fileFormat) bool { return f.name == format })
	if i < 0 { // Benson's format, which is not one file
		return Reading{}, b.fail(0, errors.New("format benson needs files named X-nverts.txt and X-simplices.txt"))
	}
	d := &document{name: name, data: data, reading: Reading{Options: b.options, Manner: formats[i].title}}
	d.reading.Options.Format = format
	b.revised = b.revised || !slices.Contains([]string{formatParquet, formatArrow, formatJSON, formatHIF, formatGML, formatMatrix}, format)
	defer b.releaseRows()
	defer func() { b.fileBytes = 0 }()
	if err := b.holdFile((1 + formats[i].expansion) * int64(len(data))); err != nil {
		return d.reading, b.fail(0, err)
	}
	err := formats[i].read(b, d)
	return d.reading, err
}

func (b *builder) readParquet(d *document) error {
	table, err := parquetread.Open(d.data)
	if err != nil {
		return b.fail(0, err)
	}
	d.reading, err = b.readTable(d.name, table)
	return err
}

func (b *builder) readArrow(d *document) error {
	table, err := arrowread.Open(d.data, nestedColumns(b.options))
	if err != nil {
		return b.fail(0, err)
	}
	d.reading, err = b.readTable(d.name, table)
	return err
}
