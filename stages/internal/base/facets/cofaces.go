package facets

import "slices"

// Cofaces tells which vertices extend a simplex to a face. It is quickest when calls in a row share
// their simplex. Each goroutine needs its own.
type Cofaces struct {
	complex       *Complex
	simplex, star []uint32
	// marks[v] equals stamp when a facet holds v and the simplex.
	marks []uint32
	stamp uint32
}

// Cofaces returns a new Cofaces for the complex.
func (c *Complex) Cofaces() *Cofaces { return &Cofaces{complex: c, marks: make([]uint32, c.Bound())} }

// Has reports whether some facet holds both a non-empty simplex and v.
func (c *Cofaces) Has(simplex []uint32, v uint32) bool {
	if !slices.Equal(simplex, c.simplex) {
		c.mark(simplex)
	}
	return int(v) < len(c.marks) && c.marks[v] == c.stamp
}

func (c *Cofaces) mark(simplex []uint32) {
	c.simplex, c.star = append(c.simplex[:0], simplex...), c.complex.FacetsContaining(c.star, simplex)
	c.stamp++
	for _, facet := range c.star {
		for _, v := range c.complex.Facets.At(int(facet)) {
			c.marks[v] = c.stamp
		}
	}
}
