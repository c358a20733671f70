package rectangle

import (
	"context"

	"github.com/joistflow/joist/stages/internal/base/graph"
	"github.com/joistflow/joist/stages/internal/base/parallel"
)

// Link returns the community.Link that joins edges through rectangles. It only reads the graph, and the
// layout may be nil.
func Link(ctx context.Context, pool parallel.Pool, g *graph.Graph, layout Layout, places []uint32) (func(worker int, edges []uint32, join func(edge, earlier uint32)), error) {
	x, err := newIndex(ctx, pool, g, layout)
	if err != nil {
		return nil, err
	}
	// A wedge is complete once both of its edges have been added. All complete wedges of a bloom share
	// rectangles, so it is enough to join each to the one that is complete first, which is moved to the
	// front.
	completeAt := func(w wedge) uint32 { return max(places[w[0]], places[w[1]]) }
	err = pool.Quiet().For(ctx, len(x.blooms), 1024, func(_, lo, hi int) {
		for slot := lo; slot < hi; slot++ {
			wedges := x.wedgesOf(uint32(slot))
			for i, w := range wedges {
				if completeAt(w) < completeAt(wedges[0]) {
					wedges[0], wedges[i] = w, wedges[0]
				}
			}
		}
	})
	scratch := make([][]path, pool.Workers())
	return func(worker int, edges []uint32, join func(edge, earlier uint32)) {
		paths := scratch[worker]
		for _, edge := range edges {
			paths = x.paths(paths[:0], edge)
			for _, p := range paths {
				if places[p.partner] > places[edge] {
					continue
				}
				if slot, found := x.find(p); found {
					if first := x.wedgesOf(slot)[0]; first[0] != edge && first[1] != edge {
						join(edge, p.partner)
						join(edge, first[0])
						join(edge, first[1])
					}
				}
			}
		}
		scratch[worker] = paths
	}, err
}
