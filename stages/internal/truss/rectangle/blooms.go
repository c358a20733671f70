// Package rectangle counts and peels the 4-cycles of any graph, which gives Cohen's trapezes.
//
// A wedge is a path of two edges, and a bloom is all the wedges between the same two ends; Cohen
// calls them triads and a periphery. Any two wedges of a bloom make a rectangle, so a bloom of k
// wedges stands for k(k-1)/2 rectangles that are never listed.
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

// batch is how many items have their memory fetched together, as waiting for it would otherwise take
// most of the time.
const batch = 64

// finder is one worker's means to list blooms. It takes only the wedges whose highest vertex is an
// end, their top. That finds each rectangle once, and as vertices rise by degree, it never pairs up
// the neighbours of a hub.
type finder struct {
	g      *graph.Graph
	worker int
	// The wedges under the top at hand, by their middle: the arc from there to the far end.
	seconds []graph.Arc
	stops   []uint32 // beside the top's juniors: where their seconds stop
	counts  []uint32 // wedges to each far end
	ends    []uint32 // the far ends with any
	sorted  []wedge
	ahead   []uint32 // what to prefetch
}

// eachTop calls visit with each vertex that is dealt to a part and has blooms, and a finder that holds
// its wedges.
func eachTop(ctx context.Context, pool parallel.Pool, g *graph.Graph, part shard.Part, visit func(f *finder, top uint32)) error {
	pool = affordingFinders(pool, g)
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
			if f.count(); len(f.ends) < len(f.seconds) {
				visit(f, top)
			}
			for _, end := range f.ends {
				f.counts[end] = 0
			}
		}
	})
}

// affordingFinders keeps the finders within a quarter of the budget. Each may hold the wedges of the
// busiest top, which are worth counting only if all of the graph's arcs would not fit.
func affordingFinders(pool parallel.Pool, g *graph.Graph) parallel.Pool {
	affording := func(wedges int) parallel.Pool {
		return pool.LimitByMemory(4 * (20*float64(wedges) + 4*float64(g.Vertices())))
	}
	if affording(2*g.Edges()).Threads == pool.Threads {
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
	return affording(busiest)
}

// gather fills seconds and stops.
func (f *finder) gather(top uint32) {
	offsets, arcs := f.g.Adjacency()
	seconds, stops := f.seconds[:0], f.stops[:0]
	for firsts := range slices.Chunk(f.g.Lower(top), batch) {
		f.ahead = f.ahead[:0]
		for _, first := range firsts {
			f.ahead = append(f.ahead, offsets[first.To], offsets[first.To+1]-1)
		}
		simd.Prefetch(arcs, f.ahead)
		for _, first := range firsts {
			// The top is itself a neighbour, which ends the loop.
			for at := offsets[first.To]; arcs[at].To != top; at++ {
				seconds = append(seconds, arcs[at])
			}
			stops = append(stops, uint32(len(seconds)))
		}
	}
	f.seconds, f.stops = seconds, stops
}

// count fills counts and ends.
func (f *finder) count() {
	counts, ends, found := f.counts, slices.Grow(f.ends[:0], len(f.seconds))[:len(f.seconds)], 0
	for _, second := range f.seconds {
		old := counts[second.To]
		counts[second.To], ends[found] = old+1, second.To
		found += int((uint64(old) - 1) >> 63) // a branch on old == 0 would be a coin toss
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
		for _, second := range f.seconds[start:f.stops[i]] {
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
