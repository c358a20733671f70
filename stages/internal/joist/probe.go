package joist

import (
	"github.com/joistflow/joist/stages/internal/facets"
	"github.com/joistflow/joist/stages/internal/sets"
)

// probe finds the joists of single cells straight from the facets. It serves one goroutine.
type probe struct {
	shape  *facets.Complex
	linker *facets.Linker

	cell    []uint32
	apexes  []uint32
	holders [][]uint32 // by member and joist: the first facet around it

	face, link, linkHolders, scratch []uint32
}

func newProbe(shape *facets.Complex, size int) *probe {
	return &probe{shape: shape, linker: shape.Linker(), holders: make([][]uint32, size)}
}

// load finds a cell's joists.
func (p *probe) load(cell []uint32) {
	p.cell = append(p.cell[:0], cell...)
	p.apexes, p.holders[0] = p.linker.Link(p.apexes[:0], p.holders[0][:0], cell[1:])
	for m := 1; m < len(cell); m++ {
		p.face = sets.Without(p.face[:0], cell, m)
		p.link, p.linkHolders = p.linker.Link(p.link[:0], p.linkHolders[:0], p.face)
		p.holders[m] = p.holders[m][:0]
		kept := 0
		for i, j := sets.NextCommon(p.apexes, p.link, 0, 0); i < len(p.apexes); i, j = sets.NextCommon(p.apexes, p.link, i+1, j+1) {
			p.apexes[kept] = p.apexes[i]
			for _, holders := range p.holders[:m] {
				holders[kept] = holders[i]
			}
			p.holders[m] = append(p.holders[m], p.linkHolders[j])
			kept++
		}
		p.apexes = p.apexes[:kept]
	}
}

// floor is the size of the largest facet around member m of a joist.
func (p *probe) floor(joist, m int) uint32 {
	return uint32(p.shape.Facets.Size(int(p.holders[m][joist])))
}

// member returns the vertices of member m of a joist, which are valid until the next call.
func (p *probe) member(joist, m int) []uint32 {
	p.face = sets.Without(p.face[:0], p.cell, m)
	p.scratch = sets.With(p.scratch[:0], p.face, p.apexes[joist])
	return p.scratch
}
