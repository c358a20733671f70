package joist

import (
	"context"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/graph"
	"github.com/joistflow/joist/stages/internal/base/links"
	"github.com/joistflow/joist/stages/internal/base/parallel"
)

// Count returns the number of joists that each cell has among the others. It reads only their vertices.
func Count(ctx context.Context, pool parallel.Pool, cells Cells) ([]int64, error) {
	if cells.Size == 2 && cells.Len() <= graph.MaxEdges {
		core, err := newGraphCore(ctx, pool, cells.Vertices, nil)
		return convert[int64](core.counts), err
	}
	core, err := NewCore(ctx, pool, cells.Size, cells.Vertices, nil)
	return convert[int64](core.Counts), err
}

// countJoists raises lower bounds on the number of each cell's joists to those numbers.
func countJoists(ctx context.Context, pool parallel.Pool, index *links.Index, counts []uint32) error {
	walkers := index.Walkers(pool)
	return pool.For(ctx, len(counts), 2048, func(worker, lo, hi int) { walkers[worker].Count(uint32(lo), counts[lo:hi]) })
}

// convert changes between the 64 bits of a table's column and the 32 bits of the kernels.
func convert[To, From int64 | uint32](values []From) []To { return appendConverted([]To(nil), values) }

func appendConverted[To, From int64 | uint32](to []To, values []From) []To {
	to = slices.Grow(to, len(values))
	added := to[len(to):][:len(values)]
	for i, value := range values {
		added[i] = To(value)
	}
	return to[:len(to)+len(values)]
}
