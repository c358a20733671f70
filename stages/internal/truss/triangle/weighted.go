package triangle

import (
	"context"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/graph"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/shard"
	"github.com/joistflow/joist/stages/internal/base/simd"
	"github.com/joistflow/joist/stages/internal/truss/peeling"
)

// WeightedSupports returns the total weight of the triangles on each of the part's edges, and zero for
// the others.
func WeightedSupports(ctx context.Context, pool parallel.Pool, g *graph.Graph, weighting graph.Weighting, part shard.Part) ([]int64, error) {
	spin := pool.SpinPool()
	defer spin.Close()
	r, err := newResidualGraph(ctx, spin, g)
	if err != nil {
		return nil, err
	}
	listers, evaluators := r.listers(pool.Workers()), weighting.Evaluators(pool.Workers())
	supports := make([]int64, g.Edges())
	first, end := part.Range(len(supports))
	return supports, pool.Try(ctx, end-first, batch, func(worker, lo, hi int) error {
		edges := make([]uint32, 0, batch)
		for edge := first + lo; edge < first+hi; edge++ {
			edges = append(edges, uint32(edge))
		}
		listers[worker].list(edges, nil)
		for i, edge := range edges {
			for sides := range slices.Chunk(listers[worker].sidesOf(i), 2) {
				supports[edge] = graph.AddTimes(supports[edge], 1, evaluators[worker].CycleWeight(edge, sides[0], sides[1]))
			}
			if supports[edge] > graph.MaxSupport {
				return graph.ErrOverflow
			}
		}
		return nil
	})
}

// PeelWeighted returns each edge's level, given the WeightedSupports of the whole graph. It is Cohen's
// Algorithm 3, and overwrites the graph's arcs.
// It fills places, unless that is nil, with the order in which the edges were peeled.
func PeelWeighted(ctx context.Context, pool parallel.Pool, g *graph.Graph, weighting graph.Weighting, supports []int64, places []uint32) ([]int64, error) {
	spin := pool.SpinPool()
	defer spin.Close()
	r, err := newResidualGraph(ctx, spin, g)
	if err != nil {
		return nil, err
	}
	listers, evaluators := r.listers(pool.Workers()), weighting.Evaluators(pool.Workers())
	levels := slices.Clone(supports)
	queue := peeling.New(levels, pool.Workers())
	queue.RecordPlaces(places)
	for round := queue.Next(); queue.Taken() < len(levels); round = queue.Next() {
		for _, edge := range round {
			r.take(edge)
		}
		err := spin.For(ctx, len(round), batch, func(worker, lo, hi int) {
			l := &listers[worker]
			l.list(round[lo:hi], nil)
			simd.Prefetch(levels, l.sides)
			for i, edge := range round[lo:hi] {
				for sides := range slices.Chunk(l.sidesOf(i), 2) {
					weight := evaluators[worker].CycleWeight(edge, sides[0], sides[1])
					queue.LowerShared(worker, sides[0], weight)
					queue.LowerShared(worker, sides[1], weight)
				}
			}
		})
		r.drop(round)
		if err == nil && r.needsCompaction(len(levels)-queue.Taken()) {
			_, err = r.compact(ctx, spin)
		}
		if err != nil {
			return nil, err
		}
		pool.Report(int64(queue.Taken()), int64(len(levels)))
	}
	return levels, nil
}
