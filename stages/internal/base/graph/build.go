package graph

import (
	"context"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
)

const (
	// grain is how many edges or vertices a thread handles between checks for cancellation.
	grain = 1 << 12
	// edgesPerThread is the number of edges that justify one more thread.
	edgesPerThread = 1 << 15
)

// New returns the graph of a list of distinct pairs. Its edges keep their numbers.
func New(ctx context.Context, pool parallel.Pool, edges sets.List) (*Graph, error) {
	b, err := newBuilder(ctx, pool, slices.Clone(edges.Vertices))
	if err != nil {
		return nil, err
	}
	return b.Graph, b.fillLower(ctx)
}

// NewSorted is New with the edges numbered by their lower end, and then by their higher. It takes over
// the memory of the pairs. If given is not nil, it receives each edge's place among the pairs.
//
// Locality: the edges of a vertex of low degree are then side by side, and so are those between hubs.
//
// Ranks, if not nil, order the vertices of equal degree in place of their numbers. With the labels' ranks,
// the graph is the same on every machine.
func NewSorted(ctx context.Context, pool parallel.Pool, pairs, ranks, given []uint32) (*Graph, error) {
	vertexAt := make([]uint32, len(ranks))
	if ranks != nil {
		for i, v := range pairs {
			pairs[i], vertexAt[ranks[v]] = ranks[v], v
		}
	}
	b, err := newBuilder(ctx, pool, pairs)
	if err != nil {
		return nil, err
	}
	if ranks != nil {
		for v, rank := range b.original {
			b.original[v] = vertexAt[rank]
		}
	}
	edge := uint32(0)
	for u := range uint32(b.Vertices()) {
		arcs := b.Higher(u)
		for i, arc := range arcs {
			if given != nil {
				given[edge] = arc.Edge
			}
			arcs[i].Edge, pairs[2*edge], pairs[2*edge+1] = edge, u, arc.To
			edge++
		}
	}
	return b.Graph, b.fillLower(ctx)
}

type builder struct {
	*Graph
	pool    parallel.Pool
	cursors [][]uint32 // by thread and vertex: where its next arc goes
}

// newBuilder turns the pairs into the graph's ends, and lists each vertex's higher neighbours.
func newBuilder(ctx context.Context, pool parallel.Pool, pairs []uint32) (builder, error) {
	g := &Graph{ends: pairs, arcs: make([]Arc, len(pairs))}
	numbers := g.numberVertices()
	// Each thread needs a cursor for every vertex, and together those should take no more memory than
	// the arcs.
	threads := min(pool.Workers(), g.Edges()/edgesPerThread, len(pairs)/len(g.offsets))
	b := builder{Graph: g, pool: parallel.Pool{Threads: threads}}
	for range b.pool.Workers() {
		b.cursors = append(b.cursors, make([]uint32, len(g.offsets)))
	}
	err := b.pool.For(ctx, g.Edges(), grain, func(_, lo, hi int) {
		for e := lo; e < hi; e++ {
			u, v := numbers[pairs[2*e]], numbers[pairs[2*e+1]]
			pairs[2*e], pairs[2*e+1] = min(u, v), max(u, v)
		}
	})
	if err != nil {
		return b, err
	}
	err = b.countingSort(ctx, g.offsets, g.Edges(), func(int) uint32 { return 1 }, func(lo, hi int, next []uint32, arcs []Arc) {
		for e := lo; e < hi; e++ {
			v := pairs[2*e+1]
			if arcs != nil {
				arcs[next[v]] = Arc{pairs[2*e], uint32(e)}
			}
			next[v]++
		}
	})
	if err != nil {
		return b, err
	}
	// Each list starts with the lower neighbours, unsorted. Transposing those writes the higher ones sorted.
	g.higher = slices.Clone(b.cursors[len(b.cursors)-1])
	return b, b.transpose(ctx, g.offsets, g.higher, g.higher)
}

// fillLower rewrites the lower neighbours, sorted, from the higher ones.
func (b builder) fillLower(ctx context.Context) error {
	return b.transpose(ctx, b.higher, b.offsets[1:], b.offsets)
}

// transpose writes the reverse of each vertex's arcs, from its start to its stop, into the lists of
// their other ends. It takes the vertices in order, so those lists come out sorted.
func (b builder) transpose(ctx context.Context, starts, stops, into []uint32) error {
	return b.countingSort(ctx, into, b.Vertices(), func(v int) uint32 { return stops[v] - starts[v] }, func(lo, hi int, next []uint32, arcs []Arc) {
		for v := lo; v < hi; v++ {
			for _, arc := range b.arcs[starts[v]:stops[v]] {
				if arcs != nil {
					arcs[next[arc.To]] = Arc{uint32(v), arc.Edge}
				}
				next[arc.To]++
			}
		}
	})
}

// countingSort sorts one arc for each edge into lists that start at the offsets in into. The function
// pass writes the arcs that come from a range of sources, or only counts them if its arcs are nil.
func (b builder) countingSort(ctx context.Context, into []uint32, sources int, size func(source int) uint32,
	pass func(lo, hi int, next []uint32, arcs []Arc),
) error {
	threads := len(b.cursors)
	bounds := make([]int, threads+1) // of each thread's sources
	for thread, source, sorted := 1, 0, 0; thread < threads; thread++ {
		for ; sorted < b.Edges()/threads*thread; source++ {
			sorted += int(size(source))
		}
		bounds[thread] = source
	}
	bounds[threads] = sources
	run := func(threads int, next [][]uint32, arcs []Arc) error {
		return b.pool.For(ctx, threads, 1, func(_, thread, _ int) {
			for lo, end := bounds[thread], bounds[thread+1]; lo < end && ctx.Err() == nil; lo += grain {
				pass(lo, min(lo+grain, end), next[thread], arcs)
			}
		})
	}
	// A thread starts each list where the one before it will stop.
	for _, counts := range b.cursors[1:] {
		clear(counts)
	}
	if err := run(threads-1, b.cursors[1:], nil); err != nil {
		return err
	}
	copy(b.cursors[0], into)
	for thread := 1; thread < threads; thread++ {
		for v, start := range b.cursors[thread-1] {
			b.cursors[thread][v] += start
		}
	}
	return run(threads, b.cursors, b.arcs)
}

// numberVertices orders the vertices that occur in ends by rising degree, and returns their new numbers.
func (g *Graph) numberVertices() []uint32 {
	degrees := make([]uint32, sets.List{Vertices: g.ends}.Bound())
	for _, v := range g.ends {
		degrees[v]++
	}
	g.original = slices.DeleteFunc(sets.ByFallingDegree(degrees), func(v uint32) bool { return degrees[v] == 0 })
	slices.Reverse(g.original)
	g.offsets = make([]uint32, len(g.original)+1)
	numbers := degrees // each degree is read once, just before the number takes its place
	for number, v := range g.original {
		g.offsets[number+1], numbers[v] = g.offsets[number]+degrees[v], uint32(number)
	}
	return numbers
}
