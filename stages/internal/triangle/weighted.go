// Package triangle counts and peels weighted triangles. Without weights, a triangle is a joist of
// size 2, and package joist does all of the work.
package triangle

import (
	"context"
	"slices"

	"github.com/joistflow/joist/stages/internal/graph"
	"github.com/joistflow/joist/stages/internal/joist"
	"github.com/joistflow/joist/stages/internal/peeling"
	"github.com/joistflow/joist/stages/internal/pieces"
	"github.com/joistflow/joist/stages/internal/sets"
	"github.com/joistflow/joist/stages/internal/work"
)

const grain = 256

// weighted lists triangles and weighs them, with a walker and a scale for each worker.
type weighted struct {
	walkers []*joist.Walker
	scales  []graph.Scale
}

func newWeighted(ctx context.Context, pool work.Pool, edges sets.List, weighting graph.Weighting) (weighted, error) {
	index, err := joist.NewIndex(ctx, pool, 2, edges.Vertices)
	if err != nil {
		return weighted{}, err
	}
	w := weighted{scales: weighting.Scales(pool.Workers())}
	for range pool.Workers() {
		w.walkers = append(w.walkers, index.Walker())
	}
	return w, nil
}

// Supports returns the worth of the triangles on each of the part's edges, and zero for the others.
// Without weights it is their number, though joist.Count is faster for a whole graph.
func Supports(ctx context.Context, pool work.Pool, edges sets.List, weighting graph.Weighting, part pieces.Part) ([]int64, error) {
	w, err := newWeighted(ctx, pool, edges, weighting)
	if err != nil {
		return nil, err
	}
	supports := make([]int64, edges.Len())
	first, end := part.Range(len(supports))
	return supports, pool.Try(ctx, end-first, grain, func(worker, lo, hi int) error {
		for edge := uint32(first + lo); edge < uint32(first+hi); edge++ {
			triangles := w.walkers[worker].Joists(edge)
			if weighting.Weights == nil {
				supports[edge] = int64(triangles.Len())
				continue
			}
			for i := range triangles.Len() {
				others := triangles.Members(i)
				supports[edge] = graph.AddTimes(supports[edge], 1, w.scales[worker].Worth(edge, others[0], others[1]))
			}
			if supports[edge] > graph.MaxSupport {
				return graph.ErrOverflow
			}
		}
		return nil
	})
}

// Peel returns each edge's level, given the Supports for the same weighting.
func Peel(ctx context.Context, pool work.Pool, edges sets.List, weighting graph.Weighting, supports []int64) ([]int64, error) {
	w, err := newWeighted(ctx, pool, edges, weighting)
	if err != nil {
		return nil, err
	}
	levels := slices.Clone(supports)
	queue := peeling.New(levels, pool.Workers())
	for round := queue.Next(); queue.Taken() < len(levels); round = queue.Next() {
		err := pool.Quiet().For(ctx, len(round), grain, func(worker, lo, hi int) {
			for _, edge := range round[lo:hi] {
				w.remove(queue, worker, edge)
			}
		})
		if err != nil {
			return nil, err
		}
		pool.Report(int64(queue.Taken()), int64(len(levels)))
	}
	return levels, nil
}

// remove takes a leaving edge's triangles from their other edges. Where two edges of a triangle leave
// together, that falls to the first.
func (w weighted) remove(queue *peeling.Queue, worker int, edge uint32) {
	states, triangles := queue.States(), w.walkers[worker].Joists(edge)
	for i := range triangles.Len() {
		a, b := triangles.Members(i)[0], triangles.Members(i)[1]
		if states[b] != peeling.Waiting {
			a, b = b, a
		}
		if states[b] == peeling.Waiting && (states[a] == peeling.Waiting || states[a] == peeling.Leaving && a > edge) {
			worth := w.scales[worker].Worth(edge, a, b)
			queue.LowerShared(worker, a, worth)
			queue.LowerShared(worker, b, worth)
		}
	}
}
