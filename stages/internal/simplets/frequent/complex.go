package frequent

import (
	"cmp"
	"slices"
	"sync/atomic"

	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/simplets/simplet"
)

// Complex is a complex indexed for matching. It is safe for concurrent use.
type Complex struct {
	facets   sets.List
	incident sets.List // the facets that hold each vertex
	original []uint32  // the caller's number for each vertex
	// Vertices are numbered by falling size of their largest facet, so those that lie in a facet of
	// at least k vertices are the first inFacetOfSize[k]. A search thus tries the likeliest ones first.
	inFacetOfSize [simplet.MaxSize + 1]int
	// twin is the nearest lower vertex that can trade places with this one and leave the complex as it
	// is, or else the vertex itself. Not every such pair is found.
	twin []uint32
	// neighbours is filled on demand: most vertices of large facets are never visited.
	neighbours []atomic.Pointer[link]
	shared     atomic.Int64 // their total length
	hugeFacet  int          // the constant, which tests lower
}

// Bytes is about the most that NewComplex holds, its input included, for so many facets, members and vertices.
func Bytes(facets, members, vertices float64) float64 { return 8*facets + 18*members + 64*vertices }

// NewComplex indexes the complex that holds every subset of the given sets.
func NewComplex(facets sets.List) *Complex {
	type weight struct{ largest, facets uint32 }
	weights := make([]weight, facets.Bound())
	for i := range facets.Len() {
		size := uint32(min(facets.Size(i), simplet.MaxSize))
		for _, v := range facets.At(i) {
			weights[v] = weight{max(weights[v].largest, size), weights[v].facets + 1}
		}
	}
	c := &Complex{hugeFacet: hugeFacet}
	for v, w := range weights {
		if w.facets > 0 {
			c.original = append(c.original, uint32(v))
			for size := range w.largest + 1 {
				c.inFacetOfSize[size]++
			}
		}
	}
	slices.SortFunc(c.original, func(a, b uint32) int {
		if x, y := weights[a], weights[b]; x != y {
			return cmp.Or(cmp.Compare(y.largest, x.largest), cmp.Compare(y.facets, x.facets))
		}
		return cmp.Compare(a, b)
	})
	c.facets = facets.Map(c.numbers())
	c.incident = c.facets.Transpose()
	c.neighbours = make([]atomic.Pointer[link], len(c.original))
	c.findTwins()
	return c
}

// Vertices is the number of vertices, lone ones included.
func (c *Complex) Vertices() int { return len(c.original) }

// numbers maps the caller's vertex numbers to the complex's own.
func (c *Complex) numbers() []uint32 {
	if len(c.original) == 0 {
		return nil
	}
	numbers := make([]uint32, slices.Max(c.original)+1)
	for v, original := range c.original {
		numbers[original] = uint32(v)
	}
	return numbers
}

// eligible returns the vertices that lie in a facet as large as the largest around the role.
func (c *Complex) eligible(word simplet.Word, role int) vertexSet {
	largest := 0
	for _, facet := range word.Facets() {
		if facet.Has(role) {
			largest = max(largest, facet.Size())
		}
	}
	return firstVertices(c.inFacetOfSize[largest], c.Vertices())
}
