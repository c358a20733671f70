package rectangle

import (
	"context"
	"math"
	"slices"
	"sync/atomic"

	"github.com/joistflow/joist/stages/internal/base/graph"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/shard"
	"github.com/joistflow/joist/stages/internal/base/simd"
)

// Supports returns the number of rectangles through each edge, or their total weight if there are
// weights. It counts the part's share of them; the results for all parts add up. The layout is nil unless
// the part is the whole.
func Supports(ctx context.Context, pool parallel.Pool, g *graph.Graph, weighting graph.Weighting, part shard.Part) ([]int64, Layout, error) {
	if weighting.Weights != nil {
		return weightedSupports(ctx, pool, g, weighting, part)
	}
	supports := make([]int64, g.Edges())
	layout, err := survey(ctx, pool, g, part, func(f *finder, top uint32) { f.addSupports(top, supports) })
	return supports, layout, err
}

// addSupports gives both edges of each wedge one rectangle for every other wedge of its bloom.
func (f *finder) addSupports(top uint32, supports []int64) {
	firstArcs, start := f.g.Lower(top), uint32(0)
	for i, first := range firstArcs {
		if i%batch == 0 {
			// An atomic operation is cheap once its memory is in the cache.
			f.prefetch = f.prefetch[:0]
			for _, arc := range firstArcs[i:min(i+batch, len(firstArcs))] {
				f.prefetch = append(f.prefetch, arc.Edge)
			}
			for _, arc := range f.secondArcs[start:f.stops[i+len(f.prefetch)-1]] {
				if f.counts[arc.To] > 1 {
					f.prefetch = append(f.prefetch, arc.Edge)
				}
			}
			simd.Prefetch(supports, f.prefetch)
		}
		var sum int64
		for _, second := range f.secondArcs[start:f.stops[i]] {
			if others := int64(f.counts[second.To]) - 1; others > 0 {
				sum += others
				atomic.AddInt64(&supports[second.Edge], others)
			}
		}
		start = f.stops[i]
		if sum > 0 {
			atomic.AddInt64(&supports[first.Edge], sum)
		}
	}
}

func weightedSupports(ctx context.Context, pool parallel.Pool, g *graph.Graph, weighting graph.Weighting, part shard.Part) ([]int64, Layout, error) {
	supports := make([]int64, g.Edges())
	bloomEvaluators := newBloomEvaluators(weighting, pool.Workers())
	var overflow atomic.Bool
	layout, err := survey(ctx, pool, g, part, func(f *finder, top uint32) {
		w := &bloomEvaluators[f.worker]
		f.blooms(top, func(_ uint32, bloom []wedge) {
			slices.SortFunc(bloom, w.compare)
			for i, weight := range w.within(ctx, bloom) {
				for _, edge := range bloom[i] {
					// No term is negative, so the first sum to pass the limit shows it, wrapped or not.
					sum := atomic.AddInt64(&supports[edge], weight)
					if weight == math.MaxInt64 || uint64(sum) > graph.MaxSupport {
						overflow.Store(true)
					}
				}
			}
		})
	})
	if err == nil && overflow.Load() {
		err = graph.ErrOverflow
	}
	return supports, layout, err
}
