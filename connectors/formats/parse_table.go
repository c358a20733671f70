package formats

import (
	"bytes"
	"fmt"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
)

// parseDetails reads a row's time and weight, either of which may be empty.
func (b *builder) parseDetails(time, weight cell.Value, line int) (d details, err error) {
	if d.time, d.timed, err = b.parseTime(time, line); err != nil {
		return d, err
	}
	d.weight, err = b.parseWeight(weight, line)
	return d, err
}

// addRecord makes an interaction of a row, or adds the row to its group.
func (b *builder) addRecord(p *plan, r *cell.Row) error {
	d, err := details{}, r.Err
	if err == nil {
		d, err = b.parseDetails(r.At(p.time), r.At(p.weight), r.Line)
	}
	for i := 0; i < len(p.members) && err == nil; i++ {
		if err = b.addMembers(p.members[i], r.At(p.members[i].index)); err != nil {
			err = fmt.Errorf("column %s: %w", cell.Quote(p.columns[p.members[i].index]), err)
		}
	}
	group := r.At(p.group)
	if err == nil && p.groupsRows && !group.Kind.IsScalar() {
		err = fmt.Errorf("the group column %s holds more than one value; are group and members swapped?", cell.Quote(p.columns[p.group]))
	}
	if err != nil {
		return b.rejectRow(r.Line, r.Display(), err)
	}
	name := group.Text
	if p.groupsRows {
		if bytes.HasSuffix(name, []byte(".0")) {
			name, _ = wholeNumber(name)
		}
		if len(name) == 0 || cell.IsNaN(group) {
			return b.rejectRow(r.Line, r.Display(), errNoGroup)
		}
		return b.grouper.add(b, r.Line, r.Text, name, d)
	}
	if len(name) > 0 && group.Kind.IsScalar() {
		d.name = string(cell.CleanLabel(name))
	}
	d.record = r
	return b.endRowWith(r.Line, d)
}

// readTable plans a table from its first rows, and then reads it.
func (b *builder) readTable(name string, table cell.TableReader) (Reading, error) {
	reading := Reading{Options: b.options, Manner: table.Format}
	columns, partitions := addPartitions(table.Columns, partitionsOf(name))
	var sample []cell.Row
	err := table.Scan(nil, func(row *cell.Row) bool {
		sample = append(sample, withPartitions(row, len(table.Columns), partitions).Clone())
		return len(sample) < sampleRows
	})
	if err != nil {
		return reading, b.fail(0, err)
	}
	if len(sample) == 0 {
		return reading, nil
	}
	p, err := newPlan(columns, len(columns), sample, b.options)
	if err != nil {
		return reading, b.fail(0, err)
	}
	p.describe(&reading)
	var rowErr error
	err = table.Scan(p.used(), func(row *cell.Row) bool {
		rowErr = b.addRecord(&p, withPartitions(row, len(table.Columns), partitions))
		return rowErr == nil
	})
	if err != nil {
		return reading, b.fail(0, err)
	}
	return reading, rowErr
}
