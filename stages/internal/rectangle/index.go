package rectangle

import (
	"context"
	"fmt"
	"math"
	"sync/atomic"

	"github.com/joistflow/joist/stages/internal/graph"
	"github.com/joistflow/joist/stages/internal/pieces"
	"github.com/joistflow/joist/stages/internal/work"
)

// index holds every bloom, and for each edge the wedges that it is part of.
type index struct {
	blooms  []bloom
	wedges  []wedge
	offsets []uint32 // of each edge's links
	links   []link
}

// bloom is wedges[start:start+size]. Peeling counts in broken those that have lost an edge.
type bloom struct{ start, size, broken uint32 }

// link is a wedge as seen from one of its edges.
type link struct{ bloom, twin uint32 }

const (
	wedgeBytes = 24 // itself and two links
	bloomBytes = 32 // itself and its place in the queue
)

func newIndex(ctx context.Context, pool work.Pool, g *graph.Graph) (*index, error) {
	// Entry v+1 is first the number under top v, and then where those under the next top start.
	blooms, wedges := make([]int, g.Vertices()+1), make([]int, g.Vertices()+1)
	err := eachTop(ctx, pool.Quiet(), g, pieces.Part{Of: 1}, func(f *finder, top uint32) {
		blooms[top+1], wedges[top+1] = f.count(top)
		f.clear()
	})
	if err != nil {
		return nil, err
	}
	for v := range g.Vertices() {
		blooms[v+1] += blooms[v]
		wedges[v+1] += wedges[v]
	}
	allBlooms, allWedges := blooms[g.Vertices()], wedges[g.Vertices()]
	if bytes := float64(allWedges)*wedgeBytes + float64(allBlooms)*bloomBytes; allWedges > math.MaxInt32 || !pool.Fits(bytes) {
		return nil, fmt.Errorf("the graph's rectangles are made of %d two-edge paths, which need %.1f GB: raise --memory, "+
			"or thin the graph with the filter stage's max_size or the graph stage's distinct", allWedges, bytes/1e9)
	}
	x := &index{blooms: make([]bloom, allBlooms), wedges: make([]wedge, allWedges), offsets: make([]uint32, g.Edges()+2)}
	err = eachTop(ctx, pool.Quiet(), g, pieces.Part{Of: 1}, func(f *finder, top uint32) {
		b, start := blooms[top], wedges[top]
		if b == blooms[top+1] {
			return
		}
		f.blooms(top, func(found []wedge) {
			x.blooms[b] = bloom{start: uint32(start), size: uint32(len(found))}
			b, start = b+1, start+copy(x.wedges[start:], found)
		})
	})
	if err != nil {
		return nil, err
	}
	return x, x.link(ctx, pool.Quiet())
}

// link lists each wedge under both of its edges.
func (x *index) link(ctx context.Context, pool work.Pool) error {
	// Counting two places ahead leaves the offsets in their final place once the fill is done.
	err := pool.For(ctx, len(x.wedges), 1<<16, func(_, lo, hi int) {
		for _, w := range x.wedges[lo:hi] {
			atomic.AddUint32(&x.offsets[w[0]+2], 1)
			atomic.AddUint32(&x.offsets[w[1]+2], 1)
		}
	})
	if err != nil {
		return err
	}
	for e := 2; e < len(x.offsets); e++ {
		x.offsets[e] += x.offsets[e-1]
	}
	x.links = make([]link, 2*len(x.wedges))
	return pool.For(ctx, len(x.blooms), 1<<10, func(_, lo, hi int) {
		for b := uint32(lo); b < uint32(hi); b++ {
			for _, w := range x.wedgesOf(b) {
				x.links[atomic.AddUint32(&x.offsets[w[0]+1], 1)-1] = link{b, w[1]}
				x.links[atomic.AddUint32(&x.offsets[w[1]+1], 1)-1] = link{b, w[0]}
			}
		}
	})
}

func (x *index) wedgesOf(b uint32) []wedge {
	return x.wedges[x.blooms[b].start:][:x.blooms[b].size]
}

func (x *index) linksOf(edge uint32) []link { return x.links[x.offsets[edge]:x.offsets[edge+1]] }
