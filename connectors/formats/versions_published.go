package formats

import (
	"bytes"
	"errors"
	"slices"

	"github.com/joistflow/joist/connectors/formats/internal/arrowread"
	"github.com/joistflow/joist/connectors/formats/internal/cell"
)

// Published sums the messages of a publish stage. It holds the rows that they leave, and not those that
// came and went. The zero value has had no message.
type Published struct {
	columns []string
	bag     rowBag
}

var errNotPublished = errors.New(`its rows are not those of a publish stage, which all end in "change" and "epoch"`)

// Add applies a message, as JSON Lines or Arrow.
func (p *Published) Add(payload []byte) error {
	if !arrowread.Detect(payload) {
		var rows jsonRows
		for line := range bytes.Lines(payload) {
			row := rows.parse(cell.Trim(line), 0)
			if err := p.addRow(rows.names, row); err != nil {
				return err
			}
		}
		return nil
	}
	table, err := arrowread.Open(payload, nil)
	if err != nil {
		return err
	}
	var rowErr error
	err = table.Scan(nil, func(row *cell.Row) bool {
		rowErr = p.addRow(table.Columns, row)
		return rowErr == nil
	})
	return errors.Join(err, rowErr)
}

func (p *Published) addRow(columns []string, row *cell.Row) error {
	if row.Err != nil {
		return row.Err
	}
	own := len(columns) - 2
	if own < 1 || columns[own] != "change" || p.columns != nil && !slices.Equal(p.columns, columns[:own]) {
		return errNotPublished
	}
	p.columns = columns[:own]
	switch string(row.At(own).Text) {
	case "1":
		p.bag.add(row.Cells[:own], nil, 1)
	case "-1":
		p.bag.add(row.Cells[:own], nil, -1)
	default:
		return errNotPublished
	}
	return nil
}

// Changes returns the sum. If the messages began with a snapshot, its Added is the whole table.
func (p *Published) Changes() Changes {
	table := func(sign int) Table {
		return Table{format: "a published table", columns: p.columns, parts: []tablePart{p.bag.part(sign)}}
	}
	return Changes{Added: table(1), Removed: table(-1)}
}
