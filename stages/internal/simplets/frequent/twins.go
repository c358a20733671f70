package frequent

import (
	"slices"

	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/simplets/simplet"
)

// fewFacets is the most facets that a vertex may lie in to be compared by their other members.
const fewFacets = 4

// findTwins looks for the two kinds that are common: vertices in exactly the same facets, like the
// recipients of one email, and vertices whose facets agree but for themselves, like the leaves of a hub.
func (c *Complex) findTwins() {
	c.twin = make([]uint32, c.Vertices())
	for v := range c.twin {
		c.twin[v] = uint32(v)
	}
	var sameFacets, sameLink twinClasses
	for v := range c.inFacetOfSize[2] {
		c.twin[v] = sameFacets.join(c.incident.At(v), uint32(v))
	}
	var remainders sets.Dictionary
	var key, remainder []uint32
	for v := c.inFacetOfSize[simplet.MaxSize]; v < c.inFacetOfSize[2]; v++ {
		if c.twin[v] != uint32(v) || c.incident.Size(v) > fewFacets {
			continue
		}
		key = key[:0]
		for _, f := range c.incident.At(v) {
			facet := c.facets.At(int(f))
			remainder = sets.Without(remainder[:0], facet, slices.Index(facet, uint32(v)))
			id, _ := remainders.Add(remainder)
			key = append(key, id)
		}
		slices.Sort(key)
		c.twin[v] = sameLink.join(slices.Compact(key), uint32(v))
	}
}

// twinClasses groups vertices by a key.
type twinClasses struct {
	keys   sets.Dictionary
	latest []uint32
}

// join returns the previous vertex with this key, or v if it is the first.
func (t *twinClasses) join(key []uint32, v uint32) (previous uint32) {
	class, isNew := t.keys.Add(key)
	if isNew {
		t.latest = append(t.latest, v)
	}
	previous, t.latest[class] = t.latest[class], v
	return previous
}
