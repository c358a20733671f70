package triangle

import (
	"context"
	"slices"
	"sync/atomic"

	"github.com/joistflow/joist/stages/internal/base/graph"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/shard"
	"github.com/joistflow/joist/stages/internal/base/simd"
)

// counter counts the triangles on each edge.
//
// Degree ordering: a vertex has few higher neighbours, so a triangle is found once, from its middle
// vertex, among the last neighbours of the lowest.
//
// Dense core: the core is the highest vertices. A triangle whose lowest vertex is in the core lies
// wholly in it, so those are counted by intersecting rows of bits.
type counter struct {
	*graph.Graph
	arcs   []graph.Arc
	higher []span // by vertex
	core   uint32 // its first vertex
	width  int    // words in a row
	rows   []uint64
	counts []uint32 // by edge; threads add to them atomically
}

// span is a range of a graph's arcs.
type span struct{ start, end uint32 }

// Supports returns the number of triangles on each edge. It counts the part's share of them; the
// results for all parts add up.
func Supports(ctx context.Context, pool parallel.Pool, g *graph.Graph, part shard.Part) ([]uint32, error) {
	c := newCounter(g)
	return c.count(ctx, pool, c.cheapestCore(), part)
}

func newCounter(g *graph.Graph) *counter {
	offsets, arcs := g.Adjacency()
	c := &counter{Graph: g, arcs: arcs, higher: make([]span, g.Vertices()), counts: make([]uint32, g.Edges())}
	for v := range uint32(g.Vertices()) {
		c.higher[v] = span{offsets[v+1] - uint32(len(g.Higher(v))), offsets[v+1]}
	}
	return c
}

// cheapestCore returns the size of core that saves the most steps. In it, an edge costs a row of bits in
// place of a list of higher neighbours.
func (c *counter) cheapestCore() (best int) {
	var edges, listed, most float64
	for size := 1; size <= c.Vertices(); size++ {
		s := c.higher[c.Vertices()-size]
		degree, words := float64(s.end-s.start), float64(size)/64
		edges, listed = edges+degree, listed+degree*degree
		if saved := listed - edges*(4+words/2) - 4*words*float64(size); saved > most && words*float64(size) <= 4*edges {
			best, most = size, saved
		}
	}
	return best
}

func (c *counter) row(v uint32) []uint64 { return c.rows[int(v-c.core)*c.width:][:c.width] }

func (c *counter) count(ctx context.Context, pool parallel.Pool, coreSize int, part shard.Part) ([]uint32, error) {
	n := c.Vertices()
	c.core, c.width = uint32(n-coreSize), (coreSize+63)/64
	c.rows = make([]uint64, coreSize*c.width)
	err := pool.Quiet().For(ctx, coreSize, 64, func(_, lo, hi int) {
		for v := c.core + uint32(lo); v < c.core+uint32(hi); v++ {
			row, arcs := c.row(v), c.Arcs(v)
			for i := len(arcs) - 1; i >= 0 && arcs[i].To >= c.core; i-- {
				column := arcs[i].To - c.core
				row[column/64] |= 1 << (column % 64)
			}
		}
	})
	if err != nil {
		return nil, err
	}
	pool = pool.LimitByMemory(4 * 5 * float64(n)) // the scratch space gets a quarter of the budget
	scratch := make([]*countScratch, pool.Workers())
	// The costly vertices come last, so start from there.
	err = pool.For(ctx, n, 32, func(worker, lo, hi int) {
		if scratch[worker] == nil {
			scratch[worker] = &countScratch{isNeighbour: make([]uint8, n), triangles: make([]uint32, n)}
		}
		for i := lo; i < hi && ctx.Err() == nil; i++ {
			if i%part.Of == part.Index {
				c.countAt(uint32(n-1-i), scratch[worker])
			}
		}
	})
	return c.counts, err
}

// countScratch is one worker's scratch space.
type countScratch struct {
	isNeighbour []uint8     // by vertex: 1 for the higher neighbours of the current vertex
	triangles   []uint32    // by such a neighbour: those on the edge to it
	closing     []graph.Arc // from the lowest to the highest vertex of each triangle of a batch
	places      [2 * batch]uint32
	found       [batch]uint32 // triangles on each edge of a batch
}

// countAt counts the triangles whose middle vertex is v, and those in the core on its edges to lower ones.
func (c *counter) countAt(v uint32, t *countScratch) {
	lower, higher := c.Lower(v), c.Higher(v)
	inCore := len(lower)
	for inCore > 0 && lower[inCore-1].To >= c.core {
		inCore--
	}
	for some := range slices.Chunk(lower[inCore:], batch) {
		for i, arc := range some {
			t.found[i] = uint32(simd.CountBoth(c.row(v), c.row(arc.To)))
		}
		c.addFound(some, t)
	}
	if inCore == 0 || len(higher) == 0 {
		return
	}
	for _, arc := range higher {
		t.isNeighbour[arc.To] = 1
	}
	for some := range slices.Chunk(lower[:inCore], batch) {
		c.countClosing(v, some, t)
	}
	for some := range slices.Chunk(higher, batch) {
		for i, arc := range some {
			t.found[i], t.triangles[arc.To], t.isNeighbour[arc.To] = t.triangles[arc.To], 0, 0
		}
		c.addFound(some, t)
	}
}

// addFound adds to the counts of a batch of edges. An atomic operation is cheap once its memory is in the cache.
func (c *counter) addFound(some []graph.Arc, t *countScratch) {
	for i, arc := range some {
		t.places[i] = arc.Edge
	}
	simd.Prefetch(c.counts, t.places[:len(some)])
	for i, arc := range some {
		if t.found[i] > 0 {
			atomic.AddUint32(&c.counts[arc.Edge], t.found[i])
		}
	}
}

// countClosing counts the triangles whose middle vertex is v, and whose lowest is the end of one of some arcs.
func (c *counter) countClosing(v uint32, some []graph.Arc, t *countScratch) {
	room := 0
	for i, arc := range some {
		s := c.higher[arc.To]
		t.places[2*i], t.places[2*i+1] = s.end-1, s.end-min(s.end-s.start, 1+lineItems)
		room += int(s.end - s.start)
	}
	simd.Prefetch(c.arcs, t.places[:2*len(some)])
	t.closing = slices.Grow(t.closing[:0], room)[:room]
	total := 0
	for i := range some {
		found := findClosing(t.closing[total:], c.arcs[:t.places[2*i]+1], t.isNeighbour, v)
		t.found[i], total = uint32(found), total+found
	}
	c.addFound(some, t)
	for _, arc := range t.closing[:total] {
		t.triangles[arc.To]++
		atomic.AddUint32(&c.counts[arc.Edge], 1)
	}
}

// findClosing copies the arcs to neighbours of v that follow the last arc to v itself, and returns their number.
// The test is unpredictable, so it is done without a branch, in a function whose values all fit in registers.
//
//go:noinline
func findClosing(closing, arcs []graph.Arc, isNeighbour []uint8, v uint32) (found int) {
	for i := len(arcs) - 1; i >= 0 && arcs[i].To != v; i-- {
		closing[found] = arcs[i]
		found += int(isNeighbour[arcs[i].To])
	}
	return found
}
