package joist

import (
	"slices"

	"github.com/joistflow/joist/stages/internal/base/facets"
	"github.com/joistflow/joist/stages/internal/base/sets"
)

// linkFinder finds links and joists one at a time, straight from the facets. It serves one goroutine.
type linkFinder struct {
	shape *facets.Complex
	first []uint32 // by vertex: the first facet that holds it and the face, plus one; zero between uses
	link  []uint32 // the vertices that have a first

	cell        []uint32
	apexes      []uint32
	firstFacets []uint32 // for each apex, and each member of its joist: the first facet that contains the member

	containing, face, scratch []uint32
	_                         [64]byte // keeps the finders of different threads on cache lines of their own
}

func newLinkFinders(shape *facets.Complex, workers int) []*linkFinder {
	linkFinders := make([]*linkFinder, workers)
	for i := range linkFinders {
		linkFinders[i] = &linkFinder{shape: shape, first: make([]uint32, shape.Bound())}
	}
	return linkFinders
}

// mark fills link and first for the face that lacks the cell's vertex at a place.
func (f *linkFinder) mark(cell []uint32, lacks int) {
	f.face = sets.Without(f.face[:0], cell, lacks)
	f.containing = f.shape.FacetsContaining(f.containing, f.face)
	first, link := f.first, f.link[:0]
	for _, v := range f.face {
		first[v] = 1
	}
	for _, facet := range f.containing {
		for _, v := range f.shape.Facets.At(int(facet)) {
			if first[v] == 0 {
				first[v] = facet + 1
				link = append(link, v)
			}
		}
	}
	for _, v := range f.face {
		first[v] = 0
	}
	f.link = link
}

func (f *linkFinder) unmark() {
	for _, v := range f.link {
		f.first[v] = 0
	}
}

// load finds a cell's joists. It gives up, and returns false, if there are fewer than least.
func (f *linkFinder) load(cell []uint32, least int) bool {
	size := len(cell)
	f.cell = append(f.cell[:0], cell...)
	for m := range size {
		f.mark(cell, m)
		if m == 0 {
			f.apexes = append(f.apexes[:0], f.link...)
			f.firstFacets = slices.Grow(f.firstFacets[:0], len(f.apexes)*size)[:len(f.apexes)*size]
		}
		kept := 0
		for joist, apex := range f.apexes {
			if f.first[apex] == 0 {
				continue
			}
			for earlier := range m {
				f.firstFacets[kept*size+earlier] = f.firstFacets[joist*size+earlier]
			}
			f.apexes[kept], f.firstFacets[kept*size+m] = apex, f.first[apex]-1
			kept++
		}
		f.apexes = f.apexes[:kept]
		f.unmark()
		if kept < least {
			return false
		}
	}
	return true
}

// largestFacet is the size of the largest facet that contains member m of a joist.
func (f *linkFinder) largestFacet(joist, m int) uint32 {
	return uint32(f.shape.Facets.Size(int(f.firstFacets[joist*len(f.cell)+m])))
}

// member returns the vertices of member m of a joist, which are valid until the next call.
func (f *linkFinder) member(joist, m int) []uint32 {
	f.face = sets.Without(f.face[:0], f.cell, m)
	f.scratch = sets.With(f.scratch[:0], f.face, f.apexes[joist])
	return f.scratch
}
