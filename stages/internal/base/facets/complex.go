package facets

import (
	"slices"

	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/base/unionfind"
)

// Complex is a simplicial complex, held as its facets.
type Complex struct {
	// Facets come largest first, so the first facet that contains a simplex is a largest one.
	Facets   sets.List
	incident sets.List // by vertex: the facets that contain it
	larger   []uint32  // by size
	cuts     []uint32  // by facet: the number of vertices that Trim took from it; nil if it is whole
}

// New indexes facets, which may come in any order. Sets that are not maximal do no harm. It may keep
// the list.
func New(facets sets.List) *Complex {
	order, larger := largestFirst(facets)
	sorted := facets
	if !slices.IsSorted(order) {
		sorted = facets.Select(order)
	}
	return &Complex{Facets: sorted, incident: sorted.Transpose(), larger: larger}
}

// largestFirst returns a stable order of the sets by falling size, and how many are larger than each size.
func largestFirst(facets sets.List) (order, larger []uint32) {
	larger = make([]uint32, facets.MaxSize()+1)
	for i := range facets.Len() {
		if size := facets.Size(i); size > 0 {
			larger[size-1]++
		}
	}
	for size := len(larger) - 2; size >= 0; size-- {
		larger[size] += larger[size+1]
	}
	next, order := slices.Clone(larger), make([]uint32, facets.Len())
	for i := range order {
		order[next[facets.Size(i)]] = uint32(i)
		next[facets.Size(i)]++
	}
	return order, larger
}

// Bytes is about the memory that the complex takes.
func (c *Complex) Bytes() int64 { return 4 * int64(2*len(c.Facets.Vertices)+c.Facets.Len()+c.Bound()) }

// Range returns the complex of facets lo to hi.
func (c *Complex) Range(lo, hi int) *Complex {
	var part sets.List
	for i := lo; i < hi; i++ {
		part.Append(c.Facets.At(i))
	}
	return New(part)
}

// Larger is the number of facets that are larger than the size.
func (c *Complex) Larger(size int) uint32 { return c.larger[min(size, c.MaxSize())] }

// Bound is one more than the largest vertex.
func (c *Complex) Bound() int { return c.incident.Len() }

// MaxSize is the size of the largest facet.
func (c *Complex) MaxSize() int { return len(c.larger) - 1 }

// IncidentFacets lists the facets that contain a vertex, in rising order.
func (c *Complex) IncidentFacets(v uint32) []uint32 {
	if int(v) >= c.Bound() {
		return nil
	}
	return c.incident.At(int(v))
}

// FacetsContaining returns the facets that hold a non-empty simplex, in rising order. It reuses buffer.
func (c *Complex) FacetsContaining(buffer, simplex []uint32) []uint32 {
	rarest := c.rarest(simplex)
	containing := append(buffer[:0], c.IncidentFacets(rarest)...)
	for _, v := range simplex {
		if v != rarest {
			containing = sets.Intersect(containing[:0], containing, c.IncidentFacets(v))
		}
	}
	return containing
}

func (c *Complex) rarest(simplex []uint32) uint32 {
	rarest := simplex[0]
	for _, v := range simplex[1:] {
		if len(c.IncidentFacets(v)) < len(c.IncidentFacets(rarest)) {
			rarest = v
		}
	}
	return rarest
}

// Components joins the vertices of each facet.
func (c *Complex) Components() *unionfind.Forest {
	forest := unionfind.New(c.Bound())
	for i := range c.Facets.Len() {
		facet := c.Facets.At(i)
		for _, v := range facet {
			forest.Union(facet[0], v)
		}
	}
	return forest
}

// Subsets adds up each facet's subsets of a size: the work of listing the simplices of that size,
// and a bound on their number.
func (c *Complex) Subsets(size int) float64 {
	total := 0.0
	for n := size; n <= c.MaxSize(); n++ {
		total += c.subsetsIn(n, size)
	}
	return total
}

// subsetsIn is Subsets for the facets of n vertices.
func (c *Complex) subsetsIn(n, size int) float64 {
	if facets := c.Larger(n-1) - c.Larger(n); facets > 0 {
		return float64(facets) * Binomial(n, size)
	}
	return 0
}

// Binomial is n choose k, as a float because it soon passes 2^64.
func Binomial(n, k int) float64 {
	if k > n {
		return 0
	}
	product := 1.0
	for i := range min(k, n-k) {
		product = product * float64(n-i) / float64(i+1)
	}
	return product
}
