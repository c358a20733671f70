package joist

import (
	"context"

	"github.com/joistflow/joist/stages/internal/base/graph"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/shard"
	"github.com/joistflow/joist/stages/internal/base/simd"
	"github.com/joistflow/joist/stages/internal/truss/triangle"
)

// Count returns the number of joists that each cell has among the others. It does not read
// cells.Supports. Bounds save work, and must be true bounds on these numbers.
func Count(ctx context.Context, pool parallel.Pool, cells Cells) ([]int64, error) {
	if cells.Size == 2 && cells.Len() <= graph.MaxEdges {
		g, err := graph.New(ctx, pool, cells.List())
		if err != nil {
			return nil, err
		}
		return triangle.Count(ctx, pool, g, shard.Part{Of: 1})
	}
	links, err := newLinks(ctx, pool, cells.Size, cells.Vertices, false)
	if err != nil {
		return nil, err
	}
	return links.supports(ctx, pool, cells)
}

func (l *links) supports(ctx context.Context, pool parallel.Pool, cells Cells) ([]int64, error) {
	supports := make([]int64, cells.Len())
	walkers := l.walkers(pool)
	err := pool.For(ctx, len(supports), 2048, func(worker, lo, hi int) {
		for cell := lo; cell < hi; cell++ {
			if cell%simd.PrefetchBatch == 0 {
				simd.Prefetch(l.spans, l.faces[cell*l.size:min(cell+simd.PrefetchBatch, hi)*l.size])
			}
			supports[cell] = int64(walkers[worker].count(uint32(cell), int(cells.bound(cell))))
		}
	})
	return supports, err
}

func (l *links) walkers(pool parallel.Pool) []*Walker {
	walkers := make([]*Walker, pool.Workers())
	for i := range walkers {
		walkers[i] = l.walker()
	}
	return walkers
}
