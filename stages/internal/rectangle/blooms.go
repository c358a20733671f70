// Package rectangle counts and peels the 4-cycles of any graph, which gives Cohen's trapezes.
//
// A wedge is a path of two edges, and a bloom is all the wedges between the same two ends; Cohen
// calls them triads and a periphery. Any two wedges of a bloom make a rectangle, so a bloom of k
// wedges stands for k(k-1)/2 rectangles that are never listed.
package rectangle

import (
	"context"
	"slices"

	"github.com/joistflow/joist/stages/internal/graph"
	"github.com/joistflow/joist/stages/internal/pieces"
	"github.com/joistflow/joist/stages/internal/work"
)

// wedge is a path's two edges.
type wedge [2]uint32

// finder is one worker's means to list blooms. It takes only the wedges whose highest vertex is an
// end, their top. That finds each rectangle once, and as vertices rise by degree, it never pairs up
// the neighbours of a hub.
type finder struct {
	g      *graph.Graph
	worker int
	counts []uint32 // wedges to each far end; zero between tops
	ends   []uint32 // the far ends with any
	wedges []wedge
}

// eachTop calls visit with the vertices that are dealt to a part, and a finder that nobody else is using.
func eachTop(ctx context.Context, pool work.Pool, g *graph.Graph, part pieces.Part, visit func(f *finder, top uint32)) error {
	finders := make([]*finder, pool.Workers())
	// The costly vertices come last, so start from there.
	return pool.For(ctx, g.Vertices(), 16, func(worker, lo, hi int) {
		if finders[worker] == nil {
			finders[worker] = &finder{g: g, worker: worker, counts: make([]uint32, g.Vertices())}
		}
		for i := lo; i < hi && ctx.Err() == nil; i++ {
			if i%part.Of == part.Index {
				visit(finders[worker], uint32(g.Vertices()-1-i))
			}
		}
	})
}

// count fills counts and ends, and returns the number of blooms of two or more and of their wedges.
// The caller ends with clear.
func (f *finder) count(top uint32) (blooms, wedges int) {
	counts, ends := f.counts, f.ends[:0]
	for _, first := range f.g.Arcs(top) {
		if first.To > top {
			break
		}
		// The top is itself a neighbour, so this loop always ends at the break.
		for _, second := range f.g.Arcs(first.To) {
			if second.To == top {
				break
			}
			if counts[second.To]++; counts[second.To] == 1 {
				ends = append(ends, second.To)
			}
		}
	}
	f.ends = ends
	for _, end := range ends {
		if counts[end] > 1 {
			blooms, wedges = blooms+1, wedges+int(counts[end])
		}
	}
	return blooms, wedges
}

func (f *finder) clear() {
	for _, end := range f.ends {
		f.counts[end] = 0
	}
}

// walk calls visit with the far end and the edges of each wedge under a top.
func (f *finder) walk(top uint32, visit func(end uint32, w wedge)) {
	for _, first := range f.g.Arcs(top) {
		if first.To > top {
			break
		}
		for _, second := range f.g.Arcs(first.To) {
			if second.To == top {
				break
			}
			visit(second.To, wedge{first.Edge, second.Edge})
		}
	}
}

// blooms calls visit with the far end and the wedges, which it may reorder, of each bloom of two or more.
func (f *finder) blooms(top uint32, visit func(end uint32, bloom []wedge)) {
	defer f.clear()
	_, total := f.count(top)
	if total == 0 {
		return
	}
	// Each count becomes the place of the bloom's next wedge. Lone wedges go behind all the blooms.
	next, lone := uint32(0), uint32(total)
	for _, end := range f.ends {
		if count := f.counts[end]; count > 1 {
			f.counts[end], next = next, next+count
		} else {
			f.counts[end], lone = lone, lone+1
		}
	}
	f.wedges = slices.Grow(f.wedges[:0], int(lone))[:lone]
	wedges, places := f.wedges, f.counts
	f.walk(top, func(end uint32, w wedge) {
		wedges[places[end]] = w
		places[end]++
	})
	start := uint32(0)
	for _, end := range f.ends {
		if stop := places[end]; stop <= uint32(total) {
			visit(end, wedges[start:stop])
			start = stop
		}
	}
}
