package triangle

import (
	"context"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/graph"
	"github.com/joistflow/joist/stages/internal/base/parallel"
)

// Link returns the community.Link that joins edges through triangles. It only reads the graph.
func Link(ctx context.Context, pool parallel.Pool, g *graph.Graph, places []uint32) (func(worker int, edges []uint32, join func(edge, earlier uint32)), error) {
	spin := pool.SpinPool()
	defer spin.Close()
	r, err := newResidualGraph(ctx, spin, g)
	if err != nil {
		return nil, err
	}
	listers := r.listers(pool.Workers())
	for i := range listers {
		listers[i].keep = func(edge uint32, sides []uint32) int { return keepEarlier(sides, places, places[edge]) }
	}
	return func(worker int, edges []uint32, join func(edge, earlier uint32)) {
		l := &listers[worker]
		for some := range slices.Chunk(edges, batch) {
			l.list(some, nil)
			for i, edge := range some {
				for _, side := range l.sidesOf(i) {
					join(edge, side)
				}
			}
		}
	}, nil
}

// keepEarlier compacts sides to those triangles whose sides both come before a place, and returns the new
// length. The test is unpredictable, so it is done without a branch.
func keepEarlier(sides, places []uint32, place uint32) (kept int) {
	for i := 1; i < len(sides); i += 2 {
		a, b := sides[i-1], sides[i]
		sides[kept], sides[kept+1] = a, b
		kept += 2 * int((places[a]-place)&(places[b]-place)>>31) // places are below 2^31
	}
	return kept
}
