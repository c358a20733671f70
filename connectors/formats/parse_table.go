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
	if b.scoped && r.Err == nil && b.leavesOut(p.scope, r) {
		return nil
	}
	if !p.adopted {
		b.adoptPlan(p)
	}
	if p.unused != nil && r.Err == nil {
		p.watchUnused(r)
	}
	d, err := details{}, r.Err
	if err == nil {
		d, err = b.parseDetails(r.At(p.time), r.At(p.weight), r.Line)
	}
	if err == nil && b.scoped {
		err = b.setPartition(p.scope, r, &d)
	}
	if err == nil && len(p.clock) > 0 && d.timed {
		d.time, err = addClock(d.time, r.At(p.clock[0]).Text)
	}
	switch {
	case err != nil:
	case p.matrix.shape == noMatrix:
		err = b.addCells(p, r)
	case p.matrix.shape == rowsAreGroups:
		if err = b.findMarks(p, r); err == nil {
			err = b.addNames(b.items)
		}
	default:
		return b.addMatrixRow(p, r, d)
	}
	group := r.At(p.group)
	if err == nil && p.groupsRows && !group.Kind.IsScalar() {
		err = fmt.Errorf("the group column %s holds more than one value; are group and members swapped?", cell.Quote(p.columns[p.group]))
	}
	if err != nil {
		return b.rejectRow(r.Line, r.Display(), err)
	}
	if p.groupsRows {
		name := groupName(group)
		if len(p.moreGroup) > 0 {
			name = b.compoundName(p, r)
		}
		if len(name) == 0 {
			return b.rejectRow(r.Line, r.Display(), errNoGroup)
		}
		if p.folder != "" {
			b.checkFolder(p, name, r.Line)
		}
		return b.addToGroup(r.Line, r.Text, name, d)
	}
	if len(group.Text) > 0 && group.Kind.IsScalar() {
		d.name = string(cell.CleanLabel(group.Text))
	}
	d.record = r
	return b.endRowWith(r.Line, d)
}

// addCells adds the members that a row's cells hold.
func (b *builder) addCells(p *plan, r *cell.Row) error {
	for i := range p.members {
		column := &p.members[i]
		c := r.At(column.index)
		if err := b.addMembers(column, c); err != nil {
			return fmt.Errorf("column %s: %w", cell.Quote(p.columns[column.index]), err)
		}
		if column.watched && bytes.ContainsAny(c.Text, ";|") {
			b.warn(r.Line, "a cell that may be a list was read as one name, as the first rows hold no lists; if it is one, set separator (--separator)")
		}
	}
	return nil
}

// groupName returns what a cell names, or nothing if it is missing.
func groupName(c cell.Value) []byte {
	if cell.IsNaN(c) {
		return nil
	}
	if bytes.HasSuffix(c.Text, []byte(".0")) {
		name, _ := wholeNumber(c.Text)
		return name
	}
	return c.Text
}

// compoundName joins the cells that name a group with slashes, or returns nothing if one is missing.
// A cell with a slash or a quote is quoted as in CSV, so that different cells never give one name.
func (b *builder) compoundName(p *plan, r *cell.Row) []byte {
	b.spelling = b.spelling[:0]
	for i := range 1 + len(p.moreGroup) {
		index := p.group
		if i > 0 {
			index, b.spelling = p.moreGroup[i-1], append(b.spelling, '/')
		}
		switch part := groupName(r.At(index)); {
		case len(part) == 0:
			return nil
		case bytes.ContainsAny(part, `/"`):
			b.spelling = fmt.Appendf(b.spelling, `"%s"`, bytes.ReplaceAll(part, []byte(`"`), []byte(`""`)))
		default:
			b.spelling = append(b.spelling, part...)
		}
	}
	return b.spelling
}

// findMarks sets b.items to the names of the columns that a row of a matrix marks.
func (b *builder) findMarks(p *plan, r *cell.Row) error {
	b.items = b.items[:0]
	for _, index := range p.matrix.columns {
		c := r.At(index)
		marked, ok := parseMark(c.Text)
		if !ok || !c.Kind.IsScalar() {
			return fmt.Errorf("column %s: %s is not a mark such as 0, 1, true or false", cell.Quote(p.columns[index]), cell.Quote(c.Text))
		}
		if marked {
			b.items = append(b.items, []byte(p.columns[index]))
		}
	}
	return nil
}

// addMatrixRow reads a row that stands for a vertex: it joins each group, or each vertex, that it marks.
func (b *builder) addMatrixRow(p *plan, r *cell.Row, d details) error {
	vertex, err := b.labels.id(r.At(p.members[0].index).Text)
	if err == nil {
		err = b.findMarks(p, r)
	}
	if err != nil {
		return b.rejectRow(r.Line, r.Display(), err)
	}
	if len(b.items) == 0 {
		return b.addIsolated(vertex, r.Line)
	}
	for _, name := range b.items {
		b.vertices = append(b.vertices, vertex)
		if p.matrix.shape == rowsAreMembers {
			err = b.addToGroup(r.Line, r.Text, name, d)
		} else if err = b.addVertex(name); err == nil {
			err = b.endRowWith(r.Line, d)
		} else {
			err = b.fail(r.Line, err)
		}
		if err != nil {
			return err
		}
	}
	return nil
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
	err = table.Scan(p.usedOrEmpty(), func(row *cell.Row) bool {
		rowErr = b.addRecord(&p, withPartitions(row, len(table.Columns), partitions))
		return rowErr == nil
	})
	if err != nil {
		return reading, b.fail(0, err)
	}
	return reading, rowErr
}
