package hop

import (
	"context"

	"github.com/joistflow/joist/stages/internal/base/graph"
	"github.com/joistflow/joist/stages/internal/base/parallel"
)

// BallBounds returns the lower bound of the paper's Definition 5.4 for each edge, as a k and not as a level.
// It is the size of the largest ball of radius τ/2 that holds both ends or, for odd τ, that of the two ends'
// balls together if it is more. Either set is at most τ across, so it is a truss of its own size.
//
// It takes one search of depth τ/2 for each vertex, twice, and one for each edge from its end of lower degree.
func BallBounds(ctx context.Context, pool parallel.Pool, g *graph.Graph, hops int) ([]int64, error) {
	r, radius := newResidualGraph(g), hops/2
	type scratch struct{ own, other *vertexSet }
	scratches := make([]scratch, pool.Workers())
	forEachBall := func(visit func(u uint32, s scratch)) error {
		return pool.Quiet().For(ctx, g.Vertices(), 16, func(worker, lo, hi int) {
			if scratches[worker].own == nil {
				scratches[worker] = scratch{newVertexSet(g.Vertices()), newVertexSet(g.Vertices())}
			}
			for u := uint32(lo); u < uint32(hi); u++ {
				scratches[worker].own.reset(u)
				r.expand(scratches[worker].own, radius)
				visit(u, scratches[worker])
			}
		})
	}
	sizes, bounds := make([]int, g.Vertices()), make([]int64, g.Edges())
	if err := forEachBall(func(u uint32, s scratch) { sizes[u] = len(s.own.list) }); err != nil {
		return nil, err
	}
	return bounds, forEachBall(func(u uint32, s scratch) {
		for i, v := range r.neighbours(u) {
			if v > u || ctx.Err() != nil {
				continue
			}
			s.other.reset(v)
			r.expand(s.other, radius)
			largest, union := 0, sizes[u]
			for _, w := range s.other.list {
				if s.own.has[w] {
					largest = max(largest, sizes[w])
				} else {
					union++
				}
			}
			if hops%2 == 1 {
				largest = max(largest, union)
			}
			bounds[r.edgesAt(u)[i]] = int64(largest)
		}
	})
}
