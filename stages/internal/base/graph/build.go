package graph

import (
	"cmp"
	"context"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
)

const (
	// grain is how many edges or vertices a thread handles between looks at the context.
	grain = 1 << 12
	// sharedEdges is the number of edges that are worth a thread.
	sharedEdges = 1 << 15
)

// New returns the graph of a list of distinct pairs.
func New(ctx context.Context, pool parallel.Pool, edges sets.List) (*Graph, error) {
	rank, offsets := byDegree(edges)
	g := &Graph{ends: make([]uint32, len(edges.Vertices)), offsets: offsets, arcs: make([]Arc, len(edges.Vertices))}
	// Each thread needs a place for every vertex, and together those should not outweigh the arcs.
	threads := min(pool.Workers(), edges.Len()/sharedEdges, 2*edges.Len()/len(offsets))
	b := builder{Graph: g, pool: parallel.Pool{Threads: threads}}
	for range b.pool.Workers() {
		b.places = append(b.places, make([]uint32, len(offsets)))
	}
	err := b.file(ctx, offsets, edges.Len(), func(int) uint32 { return 1 }, func(lo, hi int, next []uint32, arcs []Arc) {
		for e := lo; e < hi; e++ {
			u, v := rank[edges.Vertices[2*e]], rank[edges.Vertices[2*e+1]]
			if u, v = min(u, v), max(u, v); arcs != nil {
				g.ends[2*e], g.ends[2*e+1], arcs[next[v]] = u, v, Arc{u, uint32(e)}
			}
			next[v]++
		}
	})
	if err != nil {
		return nil, err
	}
	// Each list now starts with the lower neighbours, unsorted. Mirroring those writes the higher
	// neighbours sorted, and mirroring these rewrites the lower ones sorted.
	g.higher = slices.Clone(b.places[len(b.places)-1])
	return g, cmp.Or(b.mirror(ctx, offsets, g.higher, g.higher), b.mirror(ctx, g.higher, offsets[1:], offsets))
}

type builder struct {
	*Graph
	pool   parallel.Pool
	places [][]uint32 // by thread and vertex: where its next arc goes
}

// mirror files each vertex's arcs from its start to its stop at their other ends, in order of vertex.
func (b builder) mirror(ctx context.Context, starts, stops, into []uint32) error {
	return b.file(ctx, into, b.Vertices(), func(v int) uint32 { return stops[v] - starts[v] }, func(lo, hi int, next []uint32, arcs []Arc) {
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

// file is a counting sort of one arc for each edge, into lists that start at the given places. Pass
// files the arcs that come from a range of sources, or only counts them if it is given nowhere to write.
func (b builder) file(ctx context.Context, into []uint32, sources int, size func(source int) uint32,
	pass func(lo, hi int, next []uint32, arcs []Arc),
) error {
	threads := len(b.places)
	bounds := make([]int, threads+1) // of each thread's sources
	for thread, source, filed := 1, 0, 0; thread < threads; thread++ {
		for ; filed < b.Edges()/threads*thread; source++ {
			filed += int(size(source))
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
	for _, counts := range b.places[1:] {
		clear(counts)
	}
	if err := run(threads-1, b.places[1:], nil); err != nil {
		return err
	}
	copy(b.places[0], into)
	for thread := 1; thread < threads; thread++ {
		for v, start := range b.places[thread-1] {
			b.places[thread][v] += start
		}
	}
	return run(threads, b.places, b.arcs)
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
