package joist

import (
	"context"

	"github.com/joistflow/joist/stages/internal/facets"
	"github.com/joistflow/joist/stages/internal/work"
)

// Count returns the number of joists that each cell has among the others. It does not read
// cells.Supports. Bounds save work, and must be true bounds on these numbers.
func Count(ctx context.Context, pool work.Pool, cells Cells) ([]int64, error) {
	links, err := newLinks(ctx, pool, cells.Size, cells.Vertices, false)
	if err != nil {
		return nil, err
	}
	return links.supports(ctx, pool, cells)
}

func (l *links) supports(ctx context.Context, pool work.Pool, cells Cells) ([]int64, error) {
	supports := make([]int64, cells.Len())
	walkers := l.walkers(pool)
	err := pool.For(ctx, len(supports), 2048, func(worker, lo, hi int) {
		for cell := lo; cell < hi; cell++ {
			supports[cell] = int64(walkers[worker].count(uint32(cell), int(cells.bound(cell))))
		}
	})
	return supports, err
}

func (l *links) walkers(pool work.Pool) []*Walker {
	walkers := make([]*Walker, pool.Workers())
	for i := range walkers {
		walkers[i] = l.walker()
	}
	return walkers
}

// allCells returns the simplices of a size with their supports and bounds, in lexicographic order.
// It uses up byFirst, their number by least vertex.
func allCells(ctx context.Context, pool work.Pool, shape *facets.Complex, size int, byFirst []int64) (Cells, error) {
	next, total := byFirst, int64(0)
	for first, count := range byFirst {
		next[first], total = total, total+count
	}
	cells := Cells{Size: size, Vertices: make([]uint32, int(total)*size), Bounds: make([]int64, total)}
	err := shape.Visit(ctx, pool.Quiet(), size, func(_ int, run facets.Run) bool {
		start := int(next[run.Prefix[0]])
		next[run.Prefix[0]] += int64(len(run.Lasts))
		for i, last := range run.Lasts {
			cell := cells.At(start + i)
			for j, v := range run.Prefix {
				cell[j] = v
			}
			cell[size-1] = last
			cells.Bounds[start+i] = int64(run.Largest[last]) - int64(size)
		}
		return true
	})
	if err != nil {
		return Cells{}, err
	}
	cells.Supports, err = Count(ctx, pool, cells)
	return cells, err
}
