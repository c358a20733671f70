package induced

import (
	"context"
	"fmt"
	"math"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
)

// Complex is a complex whose vertices are numbered by falling degree. "Higher" and "lower" refer to that
// order, so a higher vertex has the smaller number. Even a hub has few higher neighbours. Lone vertices
// are in no simplet and are left out.
type Complex struct {
	Facets         sets.List // the sets that span the complex; some may lie inside others
	IncidentFacets sets.List // for each vertex, the facets that hold it
	Neighbours     sets.List // for each vertex, the higher ones and then the lower
	Higher         sets.List // for each vertex, its higher neighbours; an edge's number is its place here
	EdgeFacets     sets.List // for each edge, the facets that hold it
	Original       []uint32  // for each vertex, its number in the sets that New was given

	signatures []uint64 // for each facet, bit v%64 for each member v
}

// EdgeBytes is what an edge takes while the index is built.
const EdgeBytes = 20

// grain is how many vertices a worker takes at a time.
const grain = 64

// New indexes the complex that the given sets span. Vertices of equal degree are ordered by
// rank[v], or by v if rank is nil, so with the labels' ranks the graph does not depend on the order
// of the input.
func New(ctx context.Context, pool parallel.Pool, facets sets.List, rank []uint32) (*Complex, error) {
	pool = pool.Quiet()
	facets, err := withEdges(facets)
	if err != nil {
		return nil, err
	}
	facets, original := facets.Dense(rank)
	degrees, err := countNeighbours(ctx, pool, facets)
	if err != nil {
		return nil, err
	}
	edges := 0.0
	for _, degree := range degrees {
		edges += float64(degree) / 2
	}
	if err := pool.Require(EdgeBytes * edges); err != nil {
		return nil, fmt.Errorf("the facets' %.0f edges are %w, or leave out the largest groups, of %d members, with a filter stage and max_size",
			edges, err, facets.MaxSize())
	}
	c := &Complex{Original: sets.ByFallingDegree(degrees)}
	places := degrees // which have served
	for place, v := range c.Original {
		places[v], c.Original[place] = uint32(place), original[v]
	}
	c.Facets = facets.Map(places)
	c.IncidentFacets = c.Facets.Transpose()
	c.signatures = make([]uint64, c.Facets.Len())
	for f := range c.signatures {
		for _, v := range c.Facets.At(f) {
			c.signatures[f] |= 1 << (v % 64)
		}
	}
	if err := c.findEdges(ctx, pool); err != nil {
		return nil, err
	}
	return c, nil
}

// Order is the number of vertices.
func (c *Complex) Order() int { return c.IncidentFacets.Len() }

// withEdges drops the sets that hold no edge, and refuses a complex that the index cannot number.
func withEdges(facets sets.List) (sets.List, error) {
	kept := make([]uint32, 0, facets.Len())
	pairs := 0.0
	for f := range facets.Len() {
		if size := float64(facets.Size(f)); size > 1 {
			kept = append(kept, uint32(f))
			pairs += size * (size - 1) / 2
		}
	}
	order := float64(facets.Bound())
	edges := min(pairs, order*order/2)
	if pairs > math.MaxUint32 || 2*edges > math.MaxUint32 {
		return sets.List{}, fmt.Errorf("the facets hold %.3g pairs of vertices, too many to index "+
			"(the largest has %d members): leave out the largest groups with a filter stage and max_size",
			pairs, facets.MaxSize())
	}
	if len(kept) == facets.Len() {
		return facets, nil
	}
	return facets.Select(kept), nil
}

func countNeighbours(ctx context.Context, pool parallel.Pool, facets sets.List) ([]uint32, error) {
	incident := facets.Transpose()
	degrees := make([]uint32, incident.Len())
	lastSeenBy := make([][]uint32, pool.Workers())
	err := pool.For(ctx, len(degrees), grain, func(worker, lo, hi int) {
		if lastSeenBy[worker] == nil {
			lastSeenBy[worker] = make([]uint32, len(degrees))
		}
		seen := lastSeenBy[worker]
		for v := lo; v < hi; v++ {
			degrees[v] = uint32(countUnion(facets, incident.At(v), seen, uint32(v)+1) - 1)
		}
	})
	return degrees, err
}

// countUnion counts the vertices of the chosen facets. It marks them in seen with a stamp that must be new.
func countUnion(facets sets.List, chosen, seen []uint32, stamp uint32) int {
	if len(chosen) == 1 {
		return facets.Size(int(chosen[0]))
	}
	count := 0
	for _, f := range chosen {
		for _, u := range facets.At(int(f)) {
			if seen[u] != stamp {
				count++
			}
			seen[u] = stamp
		}
	}
	return count
}

// Filled is the number of filled triangles on an edge. The scratch array, one entry per vertex,
// starts as zeros and may be reused as long as no edge is asked for twice.
func (c *Complex) Filled(edge int, scratch []uint32) int {
	return countUnion(c.Facets, c.EdgeFacets.At(edge), scratch, uint32(edge)+1) - 2
}

// findEdges fills Higher, Neighbours and EdgeFacets. Transposing does all of the sorting.
func (c *Complex) findEdges(ctx context.Context, pool parallel.Pool) error {
	order := c.Order()
	lower := sets.List{Offsets: make([]uint32, order+1)}
	seen := make([]uint32, order)
	// For each vertex, where the facet lists of its edges to higher neighbours begin.
	starts := make([]uint32, order+1)
	for v := range uint32(order) {
		if v%grain == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		starts[v+1] = starts[v]
		for _, f := range c.IncidentFacets.At(int(v)) {
			members := c.Facets.At(int(f))
			at := len(members) - 1
			for ; members[at] != v; at-- {
				if u := members[at]; seen[u] != v+1 {
					seen[u] = v + 1
					lower.Vertices = append(lower.Vertices, u)
				}
			}
			starts[v+1] += uint32(at)
		}
		lower.Offsets[v+1] = uint32(len(lower.Vertices))
	}
	c.Higher = lower.Transpose()
	c.fillNeighbours(lower)
	return c.findEdgeFacets(ctx, pool, starts)
}

func (c *Complex) fillNeighbours(lower sets.List) {
	order := c.Order()
	c.Neighbours = sets.List{Offsets: make([]uint32, order+1), Vertices: make([]uint32, 2*len(lower.Vertices))}
	next := make([]uint32, order)
	for v := range order {
		start := c.Neighbours.Offsets[v]
		next[v] = start + uint32(copy(c.Neighbours.Vertices[start:], c.Higher.At(v)))
		c.Neighbours.Offsets[v+1] = next[v] + uint32(lower.Size(v))
		for _, u := range c.Higher.At(v) {
			c.Neighbours.Vertices[next[u]] = uint32(v)
			next[u]++
		}
	}
}

func (c *Complex) findEdgeFacets(ctx context.Context, pool parallel.Pool, starts []uint32) error {
	order := c.Order()
	c.EdgeFacets = sets.List{Offsets: make([]uint32, len(c.Higher.Vertices)+1), Vertices: make([]uint32, starts[order])}
	cursors := make([][]uint32, pool.Workers())
	return pool.For(ctx, order, grain, func(worker, lo, hi int) {
		if cursors[worker] == nil {
			cursors[worker] = make([]uint32, order)
		}
		for v := lo; v < hi; v++ {
			c.fillEdgeFacets(uint32(v), starts[v], cursors[worker])
		}
	})
}

// fillEdgeFacets sorts the facets of v by the higher neighbours that they hold. It leaves cursor all zeros.
func (c *Complex) fillEdgeFacets(v, start uint32, cursor []uint32) {
	incident, higher := c.IncidentFacets.At(int(v)), c.Higher.At(int(v))
	for _, f := range incident {
		for _, u := range c.Facets.At(int(f)) {
			if u == v {
				break
			}
			cursor[u]++
		}
	}
	ends := c.EdgeFacets.Offsets[c.Higher.Offsets[v]+1:]
	for i, u := range higher {
		cursor[u], start = start, start+cursor[u]
		ends[i] = start
	}
	for _, f := range incident {
		for _, u := range c.Facets.At(int(f)) {
			if u == v {
				break
			}
			c.EdgeFacets.Vertices[cursor[u]] = f
			cursor[u]++
		}
	}
	for _, u := range higher {
		cursor[u] = 0
	}
}
