package rectangle

import (
	"context"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/graph"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/shard"
	"github.com/joistflow/joist/stages/internal/base/simd"
)

// wedge is a path's two edges.
type wedge [2]uint32

// batch is how many items are prefetched together, as cache misses would otherwise take most of the
// time.
const batch = 64

// finder lists blooms, for one worker.
//
// Degree ordering: it takes only the wedges whose highest vertex is an end, called their top. A
// rectangle has one highest vertex, so it is found once. As vertices rise by degree, the lower
// neighbours of a hub are never paired up through the hub.
type finder struct {
	g      *graph.Graph
	worker int
	// The wedges of the current top, by their middle vertex: the arc from there to the far end.
	secondArcs []graph.Arc
	stops      []uint32 // beside the top's lower neighbours: where their secondArcs stop
	counts     []uint32 // wedges to each far end
	ends       []uint32 // the far ends with any
	sorted     []wedge
	prefetch   []uint32 // scratch space for simd.Prefetch
}

// eachTop calls visit with each vertex that belongs to the part and has blooms, and a finder that holds
// its wedges.
func eachTop(ctx context.Context, pool parallel.Pool, g *graph.Graph, part shard.Part, visit func(f *finder, top uint32)) error {
	pool = limitFinders(pool, g)
	finders := make([]*finder, pool.Workers())
	// The costly vertices come last, so start from there.
	return pool.For(ctx, g.Vertices(), 16, func(worker, lo, hi int) {
		if finders[worker] == nil {
			finders[worker] = &finder{g: g, worker: worker, counts: make([]uint32, g.Vertices())}
		}
		f := finders[worker]
		for i := lo; i < hi; i++ {
			top := uint32(g.Vertices() - 1 - i)
			if len(g.Lower(top)) < 2 || i%part.Of != part.Index || ctx.Err() != nil {
				continue
			}
			f.gather(top)
			f.count()
			if len(f.ends) < len(f.secondArcs) {
				visit(f, top)
			}
			for _, end := range f.ends {
				f.counts[end] = 0
			}
		}
	})
}

// limitFinders keeps the finders within a quarter of the budget. Each may hold the wedges of the
// busiest top, which are worth counting only if all of the graph's arcs would not fit.
func limitFinders(pool parallel.Pool, g *graph.Graph) parallel.Pool {
	limitFor := func(wedges int) parallel.Pool {
		return pool.LimitByMemory(4 * (20*float64(wedges) + 4*float64(g.Vertices())))
	}
	if limitFor(2*g.Edges()).Threads == pool.Threads {
		return pool
	}
	busiest := 0
	for top := range uint32(g.Vertices()) {
		wedges := 0
		for _, first := range g.Lower(top) {
			wedges += len(g.Arcs(first.To))
		}
		busiest = max(busiest, wedges)
	}
	return limitFor(busiest)
}

// gather fills secondArcs and stops.
func (f *finder) gather(top uint32) {
	offsets, arcs := f.g.Adjacency()
	secondArcs, stops := f.secondArcs[:0], f.stops[:0]
	for firstArcs := range slices.Chunk(f.g.Lower(top), batch) {
		f.prefetch = f.prefetch[:0]
		for _, first := range firstArcs {
			f.prefetch = append(f.prefetch, offsets[first.To], offsets[first.To+1]-1)
		}
		simd.Prefetch(arcs, f.prefetch)
		for _, first := range firstArcs {
			// The top is itself a neighbour, which ends the loop.
			for at := offsets[first.To]; arcs[at].To != top; at++ {
				secondArcs = append(secondArcs, arcs[at])
			}
			stops = append(stops, uint32(len(secondArcs)))
		}
	}
	f.secondArcs, f.stops = secondArcs, stops
}

// count fills counts and ends.
func (f *finder) count() {
	counts, ends, found := f.counts, slices.Grow(f.ends[:0], len(f.secondArcs))[:len(f.secondArcs)], 0
	for _, second := range f.secondArcs {
		old := counts[second.To]
		counts[second.To], ends[found] = old+1, second.To
		found += int((uint64(old) - 1) >> 63) // branch-free, as old == 0 is unpredictable
	}
	f.ends = ends[:found]
}

// size returns the number of blooms of two or more, and of their wedges.
func (f *finder) size() (blooms, wedges int) {
	for _, end := range f.ends {
		if f.counts[end] > 1 {
			blooms, wedges = blooms+1, wedges+int(f.counts[end])
		}
	}
	return blooms, wedges
}

// blooms calls visit with the far end and the wedges, which it may reorder, of each bloom of two or more.
func (f *finder) blooms(top uint32, visit func(end uint32, bloom []wedge)) {
	// Each count becomes the place of the bloom's next wedge. Lone wedges go behind all the blooms.
	_, total := f.size()
	places, next, lone := f.counts, uint32(0), uint32(total)
	for _, end := range f.ends {
		if count := f.counts[end]; count > 1 {
			places[end], next = next, next+count
		} else {
			places[end], lone = lone, lone+1
		}
	}
	f.sorted = slices.Grow(f.sorted[:0], int(lone))[:lone]
	sorted, start := f.sorted, uint32(0)
	for i, first := range f.g.Lower(top) {
		for _, second := range f.secondArcs[start:f.stops[i]] {
			sorted[places[second.To]] = wedge{first.Edge, second.Edge}
			places[second.To]++
		}
		start = f.stops[i]
	}
	start = 0
	for _, end := range f.ends {
		if stop := places[end]; stop <= uint32(total) {
			visit(end, sorted[start:stop])
			start = stop
		}
	}
}
