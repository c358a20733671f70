package rectangle

import (
	"context"
	"math"
	"slices"
	"sync/atomic"

	"github.com/joistflow/joist/stages/internal/graph"
	"github.com/joistflow/joist/stages/internal/pieces"
	"github.com/joistflow/joist/stages/internal/work"
)

// Supports returns the number of rectangles through each edge, or their worth if there are weights.
// It counts the part's share of them; the results for all parts add up.
func Supports(ctx context.Context, pool work.Pool, g *graph.Graph, weighting graph.Weighting, part pieces.Part) ([]int64, error) {
	if weighting.Weights != nil {
		return weightedSupports(ctx, pool, g, weighting, part)
	}
	supports := make([]int64, g.Edges())
	err := eachTop(ctx, pool, g, part, func(f *finder, top uint32) {
		if blooms, _ := f.count(top); blooms > 0 {
			f.addSupports(top, supports)
		}
		f.clear()
	})
	return supports, err
}

// addSupports gives both edges of each counted wedge one rectangle for every other wedge of its bloom.
func (f *finder) addSupports(top uint32, supports []int64) {
	for _, first := range f.g.Arcs(top) {
		if first.To > top {
			break
		}
		var sum int64
		for _, second := range f.g.Arcs(first.To) {
			if second.To == top {
				break
			}
			if others := int64(f.counts[second.To]) - 1; others > 0 {
				sum += others
				atomic.AddInt64(&supports[second.Edge], others)
			}
		}
		atomic.AddInt64(&supports[first.Edge], sum)
	}
}

func weightedSupports(ctx context.Context, pool work.Pool, g *graph.Graph, weighting graph.Weighting, part pieces.Part) ([]int64, error) {
	supports := make([]int64, g.Edges())
	weighers := newWeighers(weighting, pool.Workers())
	var overflow atomic.Bool
	err := eachTop(ctx, pool, g, part, func(f *finder, top uint32) {
		w := &weighers[f.worker]
		f.blooms(top, func(_ uint32, bloom []wedge) {
			slices.SortFunc(bloom, w.compare)
			for i, worth := range w.within(ctx, bloom) {
				for _, edge := range bloom[i] {
					// No term is negative, so the first sum to pass the limit shows it, wrapped or not.
					if sum := atomic.AddInt64(&supports[edge], worth); worth == math.MaxInt64 || uint64(sum) > graph.MaxSupport {
						overflow.Store(true)
					}
				}
			}
		})
	})
	if err == nil && overflow.Load() {
		err = graph.ErrOverflow
	}
	return supports, err
}
