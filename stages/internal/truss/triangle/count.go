package triangle

import (
	"context"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/graph"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/shard"
	"github.com/joistflow/joist/stages/internal/base/simd"
)

// counter counts the triangles on each edge.
//
// Degree ordering: a vertex has few higher neighbours, so a triangle is found from each of its two
// higher vertices, among the higher neighbours of the lowest.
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

	// By edge: the triangles that its higher end finds, and its lower. So each count has one writer.
	byHigher, byLower []uint32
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
	c := &counter{
		Graph: g, arcs: arcs, higher: make([]span, g.Vertices()),
		byHigher: make([]uint32, g.Edges()), byLower: make([]uint32, g.Edges()),
	}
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
	pool = pool.LimitByMemory(4 * 9 * float64(n)) // the scratch space gets a quarter of the budget
	scratch := make([]*countScratch, pool.Workers())
	// The costly vertices come last, so start from there.
	err = pool.For(ctx, n, 32, func(worker, lo, hi int) {
		if scratch[worker] == nil {
			scratch[worker] = &countScratch{isNeighbour: make([]uint8, n), triangles: make([]uint32, n), apexes: make([]uint32, n)}
		}
		for i := lo; i < hi && ctx.Err() == nil; i++ {
			if i%part.Of == part.Index {
				c.countAt(uint32(n-1-i), scratch[worker])
			}
		}
	})
	for edge, count := range c.byLower {
		c.byHigher[edge] += count
	}
	return c.byHigher, err
}

// countScratch is one worker's scratch space.
type countScratch struct {
	isNeighbour []uint8  // by vertex: 1 for the neighbours of the current vertex
	triangles   []uint32 // by vertex: those on the edge to it, if it is a higher neighbour
	apexes      []uint32
	prefetch    [3 * batch]uint32
}

// countAt counts the triangles that are found from v.
func (c *counter) countAt(v uint32, t *countScratch) {
	lower := c.Lower(v)
	for ; len(lower) > 0 && lower[len(lower)-1].To >= c.core; lower = lower[:len(lower)-1] {
		arc := lower[len(lower)-1]
		c.byHigher[arc.Edge] = uint32(simd.CountBoth(c.row(v), c.row(arc.To)))
	}
	if len(lower) == 0 {
		return
	}
	for _, arc := range c.Arcs(v) {
		t.isNeighbour[arc.To] = 1
	}
	for _, arc := range c.Higher(v) {
		t.triangles[arc.To] = 0
	}
	for some := range slices.Chunk(lower, batch) {
		for i, arc := range some {
			s := c.higher[arc.To]
			t.prefetch[3*i], t.prefetch[3*i+1], t.prefetch[3*i+2] = s.start, (s.end-s.start)/2+s.start, s.end-1
		}
		simd.Prefetch(c.arcs, t.prefetch[:3*len(some)])
		for i, arc := range some {
			c.byHigher[arc.Edge] = uint32(t.countClosing(c.arcs[t.prefetch[3*i] : t.prefetch[3*i+2]+1]))
		}
	}
	for _, arc := range c.Higher(v) {
		c.byLower[arc.Edge] = t.triangles[arc.To]
	}
	for _, arc := range c.Arcs(v) {
		t.isNeighbour[arc.To] = 0
	}
}

// countClosing counts a triangle for each arc to a neighbour of the current vertex, and returns their
// number. The test is unpredictable, so it is done without a branch.
func (t *countScratch) countClosing(arcs []graph.Arc) (found int) {
	isNeighbour, apexes := t.isNeighbour, t.apexes
	for _, arc := range arcs {
		apexes[found] = arc.To
		found += int(isNeighbour[arc.To])
	}
	for _, apex := range apexes[:found] {
		t.triangles[apex]++
	}
	return found
}
