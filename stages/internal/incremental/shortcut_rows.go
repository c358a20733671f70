package incremental

import (
	"context"
	"iter"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/truss/joist"
)

// partialRows is some cells of one size. The open ones, whose support is above their bound, include all that are
// nontrivial, and the members of their joists have rows too. Any other row is a trivial cell, with its bound for
// a support. Such a row does no harm, so it stays until its cell leaves the complex.
type partialRows struct {
	cells       sets.Dictionary
	values      []partialValues
	live, built int // rows now, and after the full pass

	touched bitSet
	oldRows []oldPartial
}

// partialValues has 32 bits for each, as a facet's size is no limit on the cells that are listed.
type partialValues struct{ support, bound, level int32 }

type oldPartial struct {
	cell uint32
	partialValues
}

func fixedAt(bound int32) partialValues { return partialValues{bound, bound, bound} }

func (v partialValues) isOpen() bool { return v.support > v.bound }

func (p *partialRows) lay(l layout) {
	l.dictionary(&p.cells)
	array(l, "values", &p.values)
	numbers(l, &p.live, &p.built)
}

func (p *partialRows) build(cells joist.Cells, levels []int64) {
	for i, level := range levels {
		p.cells.Add(cells.At(i))
		p.values = append(p.values, partialValues{int32(cells.Supports[i]), int32(cells.Bounds[i]), int32(level)})
	}
	p.live, p.built = len(levels), len(levels)
}

// isOvergrown reports whether a full pass is due, to drop the rows that are absent or no longer needed.
func (p *partialRows) isOvergrown() bool { return len(p.values) > 2*p.built+1<<16 }

func (p *partialRows) at(c int) []uint32 { return p.cells.List().At(c) }

func (p *partialRows) find(cell []uint32) partialValues {
	if c, found := p.cells.Find(cell); found {
		return p.values[c]
	}
	return fixedAt(absent)
}

func (p *partialRows) level(cell []uint32) int { return max(int(p.find(cell).level), 0) }

func (p *partialRows) nontrivial(yield func([]uint32) bool) {
	for c, v := range p.values {
		if v.level > v.bound && !yield(p.at(c)) {
			return
		}
	}
}

func (p *partialRows) all() iter.Seq[Rows] {
	return inBatches(len(p.values), func(rows *Rows, c uint32) { p.values[c].appendTo(rows, p.at(int(c))) })
}

func (p *partialRows) set(cell []uint32, v partialValues) {
	c, added := p.cells.Add(cell)
	if added {
		p.values = append(p.values, fixedAt(absent))
	}
	if p.values[c] != v && p.touched.add(c) {
		p.oldRows = append(p.oldRows, oldPartial{c, p.values[c]})
	}
	p.values[c] = v
}

// update corrects the rows inside the changed facets, and then replaces those of the region.
func (p *partialRows) update(ctx context.Context, pool parallel.Pool, change joist.Change) error {
	var containing []uint32
	for c, v := range p.values {
		cell := p.at(c)
		least := change.Size
		if v.isOpen() {
			least--
		}
		if v.bound == absent || !change.Touches(cell, least) {
			continue
		}
		containing = change.Shape.FacetsContaining(containing, cell)
		switch {
		case len(containing) == 0:
			p.set(cell, fixedAt(absent))
		case v.isOpen():
			change.Open.Append(cell)
		default:
			p.set(cell, fixedAt(int32(change.Shape.Facets.Size(int(containing[0]))-change.Size)))
		}
	}
	change.IsOpen = func(cell []uint32) bool { return p.find(cell).isOpen() }
	cells, levels, needed, err := change.Region(ctx, pool)
	for i, level := range levels {
		if needed[i] || change.IsOpen(cells.At(i)) {
			p.set(cells.At(i), partialValues{int32(cells.Supports[i]), int32(cells.Bounds[i]), int32(level)})
		}
	}
	return err
}

// report ends an update by appending the rows that differ, without and with their levels. It returns how many
// more rows there are.
func (p *partialRows) report(appeared, gone, raised, lowered *Rows) (more int) {
	more = gone.Cells.Len() - appeared.Cells.Len()
	for _, old := range p.oldRows {
		p.touched.remove(old.cell)
		cell, now := p.at(int(old.cell)), p.values[old.cell]
		if old.support != now.support || old.bound != now.bound {
			old.appendTo(gone, cell)
			now.appendTo(appeared, cell)
		}
		if old.partialValues != now {
			old.appendTo(lowered, cell)
			now.appendTo(raised, cell)
		}
	}
	more += appeared.Cells.Len() - gone.Cells.Len()
	p.oldRows, p.live = p.oldRows[:0], p.live+more
	return more
}

// appendTo passes over an absent cell.
func (v partialValues) appendTo(rows *Rows, cell []uint32) {
	if v.bound != absent {
		rows.Cells.Append(cell)
		rows.Supports, rows.Bounds = append(rows.Supports, int64(v.support)), append(rows.Bounds, int64(v.bound))
		rows.Levels = append(rows.Levels, int64(v.level))
	}
}
