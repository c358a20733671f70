package facets

import "slices"

// Linker finds the links of single simplices straight from the facets. It serves one goroutine.
type Linker struct {
	complex *Complex
	around  []uint32
	first   []uint32 // by vertex: its first holder plus one; all zero between uses
}

// Linker returns a new Linker.
func (c *Complex) Linker() *Linker { return &Linker{complex: c, first: make([]uint32, c.Bound())} }

// Link appends to apexes, in rising order, the vertices that extend a simplex of the complex to a
// larger one, and to holders the first facet around each of those.
func (l *Linker) Link(apexes, holders, simplex []uint32) (_, _ []uint32) {
	l.around = l.complex.Around(l.around, simplex)
	for _, v := range simplex {
		l.first[v] = 1
	}
	start := len(apexes)
	for _, holder := range l.around {
		for _, v := range l.complex.Facets.At(int(holder)) {
			if l.first[v] == 0 {
				l.first[v] = holder + 1
				apexes = append(apexes, v)
			}
		}
	}
	if len(l.around) > 1 {
		slices.Sort(apexes[start:])
	}
	for _, v := range apexes[start:] {
		holders = append(holders, l.first[v]-1)
		l.first[v] = 0
	}
	for _, v := range simplex {
		l.first[v] = 0
	}
	return apexes, holders
}
