package hop

import (
	"context"
	"slices"
)

// lowerBounds returns a level that each edge is sure to reach, after the paper's Lemmas 5.2 to 5.5. The
// vertices within τ/2 hops of one vertex, or for odd τ of one edge, are all within τ of each other, so
// every edge among them has all the others as its support.
//
// Centres are tried by falling degree, until a budget in proportion to the graph is spent: a weaker
// bound only costs time.
func (p problem) lowerBounds(ctx context.Context, r *residualGraph) ([]int64, error) {
	bounds := make([]int64, p.g.Edges())
	if p.hops == 1 {
		return bounds, nil
	}
	for edge := range bounds {
		_, higher := r.Ends(uint32(edge))
		bounds[edge] = int64(r.degrees[higher]) - 1
	}
	near := newVertexSet(r.Vertices())
	budget := 64*r.Edges() + 1<<20
	for next := r.Vertices() - 1; next >= 0 && budget > 0 && ctx.Err() == nil; next-- {
		centre := uint32(next)
		near.reset(centre)
		if p.hops%2 == 1 {
			near.add(r.neighbours(centre)[0])
		}
		budget -= r.expand(near, p.hops/2)
		bound := int64(len(near.list)) - 2
		if !slices.ContainsFunc(r.edgesAt(centre), func(edge uint32) bool { return bounds[edge] <= bound }) {
			continue // an earlier centre gave all of these edges a higher bound
		}
		for _, v := range near.list {
			edges := r.edgesAt(v)
			for i, w := range r.neighbours(v) {
				budget--
				if w < v {
					break
				}
				if near.has[w] {
					bounds[edges[i]] = max(bounds[edges[i]], bound)
				}
			}
		}
	}
	return bounds, ctx.Err()
}
