package formats

import (
	"errors"
	"fmt"

	"github.com/joistflow/joist/connectors/formats/internal/arrowread"
	"github.com/joistflow/joist/connectors/formats/internal/cell"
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
	if err == nil && format == "" {
		if data, err = decodeText(data, b.options.Encoding); err == nil {
			format, err = documentFormat(name, data, b.options)
		}
	} else if err == nil && !b.options.detects() && b.options.Format != formatTable &&
		(format != formatExcel || b.options.Format != formatGroups && b.options.Format != formatEdges) {
		err = fmt.Errorf("this is a table (%s), but format is %s", format, b.options.Format)
	}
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
	l, err := sniff(name, sampleOf(t.data), b.options)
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

func (b *builder) readDocument(format, name string, data []byte) (Reading, error) {
	reading := Reading{Options: b.options}
	reading.Options.Format = format
	switch format {
	case formatGML:
		reading.Manner = "GML"
		return reading, b.readGML(data)
	case formatMatrix:
		reading.Manner = "Matrix Market"
		return reading, b.readMatrix(data)
	case formatHIF:
		reading.Manner = "HIF"
		return reading, b.readHIF(data)
	case formatJSON:
		if hasPrefix(cell.Trim(data), "{") {
			rows, err := asJSONArray(data)
			if err != nil {
				return reading, b.fail(0, err)
			}
			data = rows
		}
		return b.readJSONArray(name, data, false)
	case formatExcel:
		return b.readExcel(name, data)
	case formatBenson:
		return reading, b.fail(0, errors.New("format benson needs files named X-nverts.txt and X-simplices.txt"))
	}
	open := parquetread.Open
	if format == formatArrow {
		open = arrowread.Open
	}
	table, err := open(data)
	if err != nil {
		return reading, b.fail(0, err)
	}
	return b.readTable(name, table)
}
