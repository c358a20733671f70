package rectangle

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/graph"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/shard"
	"github.com/joistflow/joist/stages/internal/base/simd"
)

// index holds every bloom, in a small hash table for each top. It is Cohen's edge-triad-periphery graph
// without the edges' lists, which would take twice the memory of the wedges: the graph tells which ends
// to look up.
type index struct {
	g      *graph.Graph
	tables []uint32 // where each top's table starts in blooms
	blooms []bloom
	wedges []wedge
}

// bloom is wedges[start:start+size]. Peeling counts in broken those that have lost an edge, until it
// drops them.
type bloom struct {
	key                 uint32 // the far end plus one, or zero in an empty slot
	start, size, broken uint32
}

const (
	wedgeBytes = 8
	slotBytes  = 16
)

// Layout is the room that each top needs in the index. Counting finds it on the way, which spares peeling
// a pass over all wedges.
type Layout []struct{ slots, wedges uint32 }

// survey is eachTop that also returns the layout, if the part is the whole.
func survey(ctx context.Context, pool parallel.Pool, g *graph.Graph, part shard.Part, visit func(f *finder, top uint32)) (Layout, error) {
	if part.Of > 1 {
		return nil, eachTop(ctx, pool, g, part, visit)
	}
	layout := make(Layout, g.Vertices())
	return layout, eachTop(ctx, pool, g, part, func(f *finder, top uint32) {
		blooms, wedges := f.size()
		layout[top].slots, layout[top].wedges = uint32(blooms+(blooms+1)/2), uint32(wedges)
		visit(f, top)
	})
}

// newIndex finds the layout itself if that is nil.
func newIndex(ctx context.Context, pool parallel.Pool, g *graph.Graph, layout Layout) (_ *index, err error) {
	n, whole := g.Vertices(), shard.Part{Of: 1}
	if layout == nil {
		if layout, err = survey(ctx, pool.Quiet(), g, whole, func(*finder, uint32) {}); err != nil {
			return nil, err
		}
	}
	tables, starts := make([]uint32, n+1), make([]uint32, n+1)
	var slots, wedges int
	for top, room := range layout {
		slots, wedges = slots+int(room.slots), wedges+int(room.wedges)
		tables[top+1], starts[top+1] = uint32(slots), uint32(wedges)
	}
	const remedy = "thin the graph with a filter stage's max_size or the graph stage's distinct"
	if wedges > math.MaxInt32 {
		return nil, fmt.Errorf("the graph's rectangles are made of %d two-edge paths, too many to number: %s", wedges, remedy)
	}
	if err := pool.Require(float64(wedges)*wedgeBytes + float64(slots)*slotBytes); err != nil {
		return nil, fmt.Errorf("the graph's rectangles are made of %d two-edge paths, %w, or %s", wedges, err, remedy)
	}
	x := &index{g: g, tables: tables, blooms: make([]bloom, slots), wedges: make([]wedge, wedges)}
	return x, eachTop(ctx, pool.Quiet(), g, whole, func(f *finder, top uint32) {
		start := int(starts[top])
		f.blooms(top, func(end uint32, found []wedge) {
			slot, _ := x.find(path{top: top, end: end})
			x.blooms[slot] = bloom{key: end + 1, start: uint32(start), size: uint32(len(found))}
			start += copy(x.wedges[start:], found)
		})
	})
}

func (x *index) wedgesOf(slot uint32) []wedge {
	return x.wedges[x.blooms[slot].start:][:x.blooms[slot].size]
}

// path is a wedge as seen from one of its edges; partner is the other. It need not be in a bloom, but
// its top has some.
type path struct{ top, end, partner uint32 }

// paths appends the wedges that an edge is part of.
func (x *index) paths(to []path, edge uint32) []path {
	add := func(top, end, partner uint32) {
		if x.tables[top] < x.tables[top+1] {
			to = append(to, path{top, end, partner})
		}
	}
	lower, higher := x.g.Ends(edge)
	for _, arc := range x.g.Arcs(lower) {
		if arc.To != higher {
			add(max(arc.To, higher), min(arc.To, higher), arc.Edge)
		}
	}
	for _, arc := range x.g.Higher(higher) {
		add(arc.To, lower, arc.Edge)
	}
	return to
}

// prefetchPaths fetches what paths will read for some edges, and returns its scratch space. Each step needs
// what the one before it has fetched.
func (x *index) prefetchPaths(edges, prefetch []uint32) []uint32 {
	offsets, arcs := x.g.Adjacency()
	ends := x.g.Pairs()
	prefetch = slices.Grow(prefetch[:0], 3*len(edges))[:3*len(edges)]
	lowers, places := prefetch[:len(edges)], prefetch[len(edges):]
	for i, edge := range edges {
		lowers[i] = 2 * edge
	}
	simd.Prefetch(ends, lowers)
	for i, at := range lowers {
		lowers[i] = ends[at]
	}
	simd.Prefetch(offsets, lowers)
	for i, lower := range lowers {
		places[2*i], places[2*i+1] = offsets[lower], offsets[lower+1]-1
	}
	simd.Prefetch(arcs, places)
	return prefetch
}

// home is the first slot to try for a path.
func (x *index) home(p path) uint32 {
	first := x.tables[p.top]
	return first + uint32(uint64(p.end*0x9e3779b1)*uint64(x.tables[p.top+1]-first)>>32)
}

// find returns the slot of a path's bloom, or the empty one where it would be.
func (x *index) find(p path) (slot uint32, found bool) {
	for slot = x.home(p); x.blooms[slot].key != p.end+1; {
		if x.blooms[slot].key == 0 {
			return slot, false
		}
		slot++
		if slot == x.tables[p.top+1] {
			slot = x.tables[p.top]
		}
	}
	return slot, true
}
