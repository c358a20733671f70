package graph

import (
	"cmp"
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

// New returns the graph of a list of distinct pairs.
func New(ctx context.Context, pool parallel.Pool, edges sets.List) (*Graph, error) {
	rank, offsets := byDegree(edges)
	g := &Graph{ends: make([]uint32, len(edges.Vertices)), offsets: offsets, arcs: make([]Arc, len(edges.Vertices))}
	// Each thread needs a cursor for every vertex, and together those should take no more memory than
	// the arcs.
	threads := min(pool.Workers(), edges.Len()/edgesPerThread, 2*edges.Len()/len(offsets))
	b := builder{Graph: g, pool: parallel.Pool{Threads: threads}}
	for range b.pool.Workers() {
		b.cursors = append(b.cursors, make([]uint32, len(offsets)))
	}
	err := b.countingSort(ctx, offsets, edges.Len(), func(int) uint32 { return 1 }, func(lo, hi int, next []uint32, arcs []Arc) {
		for e := lo; e < hi; e++ {
			u, v := rank[edges.Vertices[2*e]], rank[edges.Vertices[2*e+1]]
			u, v = min(u, v), max(u, v)
			if arcs != nil {
				g.ends[2*e], g.ends[2*e+1], arcs[next[v]] = u, v, Arc{u, uint32(e)}
			}
			next[v]++
		}
	})
	if err != nil {
		return nil, err
	}
	// Each list starts with the lower neighbours, unsorted. Transposing those writes the higher
	// neighbours sorted, and transposing these rewrites the lower ones sorted.
	g.higher = slices.Clone(b.cursors[len(b.cursors)-1])
	return g, cmp.Or(b.transpose(ctx, offsets, g.higher, g.higher), b.transpose(ctx, g.higher, offsets[1:], offsets))
}

type builder struct {
	*Graph
	pool    parallel.Pool
	cursors [][]uint32 // by thread and vertex: where its next arc goes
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

// byDegree numbers the vertices that occur by rising degree, and says where each one's arcs start.
func byDegree(edges sets.List) (rank, offsets []uint32) {
	rank = make([]uint32, edges.Bound())
	degrees := rank // each degree is read once, just before the rank takes its place
	for _, v := range edges.Vertices {
		degrees[v]++
	}
	next := make([]uint32, len(degrees)+1)
	for _, degree := range degrees {
		next[degree]++
	}
	offsets = make([]uint32, 1, len(degrees)-int(next[0])+1)
	for degree := 1; degree < len(next); degree++ {
		count := next[degree]
		next[degree] = uint32(len(offsets) - 1)
		for range count {
			offsets = append(offsets, offsets[len(offsets)-1]+uint32(degree))
		}
	}
	for v, degree := range degrees {
		if degree > 0 {
			rank[v] = next[degree]
			next[degree]++
		}
	}
	return rank, offsets
}
