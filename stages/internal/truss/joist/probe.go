package joist

import (
	"slices"

	"github.com/joistflow/joist/stages/internal/base/facets"
	"github.com/joistflow/joist/stages/internal/base/sets"
)

// probe finds links and joists one at a time, straight from the facets. It serves one goroutine.
type probe struct {
	shape *facets.Complex
	first []uint32 // by vertex: the first facet that holds it and the face, plus one; zero between uses
	link  []uint32 // the vertices that have a first

	cell    []uint32
	apexes  []uint32
	holders []uint32 // for each apex, and each member of its joist: the first facet around the member

	around, face, scratch []uint32
	_                     [64]byte // keeps the probes of different threads on cache lines of their own
}

func newProbes(shape *facets.Complex, workers int) []*probe {
	probes := make([]*probe, workers)
	for i := range probes {
		probes[i] = &probe{shape: shape, first: make([]uint32, shape.Bound())}
	}
	return probes
}

// mark fills link and first for the face that lacks the cell's vertex at a place.
func (p *probe) mark(cell []uint32, lacks int) {
	p.face = sets.Without(p.face[:0], cell, lacks)
	p.around = p.shape.FacetsContaining(p.around, p.face)
	first, link := p.first, p.link[:0]
	for _, v := range p.face {
		first[v] = 1
	}
	for _, holder := range p.around {
		for _, v := range p.shape.Facets.At(int(holder)) {
			if first[v] == 0 {
				first[v] = holder + 1
				link = append(link, v)
			}
		}
	}
	for _, v := range p.face {
		first[v] = 0
	}
	p.link = link
}

func (p *probe) unmark() {
	for _, v := range p.link {
		p.first[v] = 0
	}
}

// appendLink appends the link of a cell's face to apexes, in rising order, and to holders the first
// facet around the face and each apex.
func (p *probe) appendLink(apexes, holders, cell []uint32, lacks int) (_, _ []uint32) {
	p.mark(cell, lacks)
	defer p.unmark()
	if len(p.around) > 1 {
		slices.Sort(p.link)
	}
	for _, v := range p.link {
		holders = append(holders, p.first[v]-1)
	}
	return append(apexes, p.link...), holders
}

// load finds a cell's joists. It gives up, and returns false, if there are fewer than least.
func (p *probe) load(cell []uint32, least int) bool {
	size := len(cell)
	p.cell = append(p.cell[:0], cell...)
	for m := range size {
		p.mark(cell, m)
		if m == 0 {
			p.apexes = append(p.apexes[:0], p.link...)
			p.holders = slices.Grow(p.holders[:0], len(p.apexes)*size)[:len(p.apexes)*size]
		}
		kept := 0
		for joist, apex := range p.apexes {
			if p.first[apex] == 0 {
				continue
			}
			for earlier := range m {
				p.holders[kept*size+earlier] = p.holders[joist*size+earlier]
			}
			p.apexes[kept], p.holders[kept*size+m] = apex, p.first[apex]-1
			kept++
		}
		p.apexes = p.apexes[:kept]
		p.unmark()
		if kept < least {
			return false
		}
	}
	return true
}

// floor is the size of the largest facet around member m of a joist.
func (p *probe) floor(joist, m int) uint32 {
	return uint32(p.shape.Facets.Size(int(p.holders[joist*len(p.cell)+m])))
}

// member returns the vertices of member m of a joist, which are valid until the next call.
func (p *probe) member(joist, m int) []uint32 {
	p.face = sets.Without(p.face[:0], p.cell, m)
	p.scratch = sets.With(p.scratch[:0], p.face, p.apexes[joist])
	return p.scratch
}
