package incremental

import (
	"slices"

	"github.com/joistflow/joist/stages/internal/base/sets"
)

// joistLister lists the joists whose other cells are not absent.
//
// Branch-free filtering: its loops write every entry and advance only past those that they keep, because
// the processor cannot predict which are kept.
type joistLister struct {
	cells  *cellSet
	levels *[]int16 // or bounds

	faces, scratch []uint32
	links          []*cofaceList
	views          []cofaceList
	apexes, others []uint32
}

func newJoistLister(cells *cellSet, levels *[]int16) joistLister {
	return joistLister{
		cells: cells, levels: levels, faces: make([]uint32, cells.size), scratch: make([]uint32, 2*cells.size),
		links: make([]*cofaceList, cells.size), views: make([]cofaceList, cells.size),
	}
}

// list returns the other cells of each joist of c, size of them at a time, in a slice that it reuses.
func (l *joistLister) list(c uint32, b *budget) []uint32 { return l.listFrom(c, 0, b) }

// listFrom leaves out the joists that have a cell below the floor. A joist's apex extends every face of c,
// so the apexes are the intersection of those faces' coface lists, taken from the shortest.
func (l *joistLister) listFrom(c uint32, floor int16, b *budget) []uint32 {
	links := l.links
	l.cells.facesOf(c, l.faces, l.scratch)
	for i, face := range l.faces {
		links[i] = l.cells.link(face, &l.views[i])
	}
	shortest := slices.MinFunc(links, func(f, g *cofaceList) int { return len(f.apexes) - len(g.apexes) })
	steps, column := lookupSteps+len(shortest.apexes), 1
	l.start(shortest, floor)
	for _, f := range links {
		if f == shortest {
			continue
		}
		steps += 2 * len(l.apexes)
		if f.direct != nil {
			l.narrowDirectly(f.direct, column, floor)
		} else {
			l.narrow(f, column, floor)
		}
		column++
	}
	others := l.others[:l.cells.size*len(l.apexes)]
	b.spend(steps + len(others))
	return others
}

// start puts a coface list's cells in the first column.
func (l *joistLister) start(f *cofaceList, floor int16) {
	size, levels, cells := l.cells.size, *l.levels, f.cells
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
func (l *joistLister) narrow(f *cofaceList, column int, floor int16) {
	size, levels, apexes, others := l.cells.size, *l.levels, l.apexes, l.others
	kept := 0
	for i, j := sets.NextCommon(apexes, f.apexes, 0, 0); i < len(apexes); i, j = sets.NextCommon(apexes, f.apexes, i+1, j+1) {
		apexes[kept] = apexes[i]
		moveJoist(others, kept*size, i*size, column, f.cells[j])
		kept += atLeast(levels[f.cells[j]], floor)
	}
	l.apexes = apexes[:kept]
}

// narrowDirectly is narrow for a list that is indexed by apex.
func (l *joistLister) narrowDirectly(direct []uint32, column int, floor int16) {
	size, levels, apexes, others := l.cells.size, *l.levels, l.apexes, l.others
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
func atLeast(level, floor int16) int { return int(uint32(int32(floor)-1-int32(level)) >> 31) }
