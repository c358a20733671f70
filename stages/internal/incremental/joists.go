package incremental

import (
	"slices"

	"github.com/joistflow/joist/stages/internal/base/sets"
)

// joistLister lists joists. Several may read one rowSet at once.
//
// Branch-free filtering: its loops write every entry and advance only past those that they keep, because
// the processor cannot predict which are kept.
type joistLister struct {
	rows           *rowSet
	apexes, others []uint32
}

// list returns the other cells of each joist of c, size of them at a time, in a slice that it reuses.
func (l *joistLister) list(c uint32, b *budget) []uint32 { return l.listFrom(c, 0, b) }

// listFrom leaves out the joists that have a cell below the floor. A joist's apex extends every face of c,
// so the apexes are the intersection of those faces' coface lists, taken from the shortest.
func (l *joistLister) listFrom(c uint32, floor int32, b *budget) []uint32 {
	cofaces, faces := l.rows.cofaces, l.rows.facesOf(c)
	shortest := slices.MinFunc(faces, func(f, g uint32) int { return len(cofaces[f].apexes) - len(cofaces[g].apexes) })
	steps, column := lookupSteps+len(cofaces[shortest].apexes), 1
	l.start(&cofaces[shortest], floor)
	for _, id := range faces {
		if id == shortest {
			continue
		}
		steps += 2 * len(l.apexes)
		if f := &cofaces[id]; f.direct != nil {
			l.narrowDirectly(f.direct, column, floor)
		} else {
			l.narrow(f, column, floor)
		}
		column++
	}
	others := l.others[:l.rows.size*len(l.apexes)]
	b.spend(steps + len(others))
	return others
}

// start puts a coface list's cells in the first column.
func (l *joistLister) start(f *cofaceList, floor int32) {
	size, levels, cells := l.rows.size, l.rows.levels, f.cells
	apexes := slices.Grow(l.apexes[:0], len(cells))[:len(cells)]
	others := slices.Grow(l.others[:0], size*len(cells))[:size*len(cells)]
	kept := 0
	for i, apex := range f.apexes {
		apexes[kept], others[kept*size] = apex, cells[i]
		kept += atLeast(levels[cells[i]], floor)
	}
	l.apexes, l.others = apexes[:kept], others
}

// narrow keeps the apexes that the list has too, and puts its cells in the given column.
func (l *joistLister) narrow(f *cofaceList, column int, floor int32) {
	size, levels, apexes, others := l.rows.size, l.rows.levels, l.apexes, l.others
	kept := 0
	for i, j := sets.NextCommon(apexes, f.apexes, 0, 0); i < len(apexes); i, j = sets.NextCommon(apexes, f.apexes, i+1, j+1) {
		apexes[kept] = apexes[i]
		moveJoist(others, kept*size, i*size, column, f.cells[j])
		kept += atLeast(levels[f.cells[j]], floor)
	}
	l.apexes = apexes[:kept]
}

// narrowDirectly is narrow for a list that is indexed by apex.
func (l *joistLister) narrowDirectly(direct []uint32, column int, floor int32) {
	size, levels, apexes, others := l.rows.size, l.rows.levels, l.apexes, l.others
	kept := 0
	for i, apex := range apexes {
		if int(apex) >= len(direct) {
			break
		}
		found := min(direct[apex], 1)
		cell := direct[apex] - found
		apexes[kept] = apex
		moveJoist(others, kept*size, i*size, column, cell)
		kept += int(found) & atLeast(levels[cell], floor)
	}
	l.apexes = apexes[:kept]
}

// moveJoist moves the columns that a joist has so far, which are at least one, and adds a cell to them.
func moveJoist(others []uint32, to, from, columns int, cell uint32) {
	others[to] = others[from]
	for j := 1; j < columns; j++ {
		others[to+j] = others[from+j]
	}
	others[to+columns] = cell
}

// atLeast is 1 if the level is at least the floor, and otherwise 0.
func atLeast(level, floor int32) int { return int(uint32(floor-1-level) >> 31) }
