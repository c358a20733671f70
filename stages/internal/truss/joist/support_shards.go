package joist

import (
	"cmp"
	"context"
	"errors"
	"iter"

	"github.com/joistflow/joist/stages/internal/base/facets"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/shard"
	"github.com/joistflow/joist/stages/internal/truss/sharded"
)

// ErrNeedsShards says that cells do not fit in memory, and so are work for package sharded.
var ErrNeedsShards = errors.New("the cells do not fit in memory at once")

// supportsInShards hands every simplex of a size to emit, with its support and bound, in no fixed order. It
// trims the facets as Supports does, and holds only them and a few shards.
func supportsInShards(ctx context.Context, pool parallel.Pool, store sharded.Store, shape *facets.Complex, size int, emit func(Cells) error) (err error) {
	if store == nil {
		return ErrNeedsShards
	}
	inner := shape
	if size > 2 && shape.WorthTrimming(size) {
		if inner, err = shape.Trim(ctx, pool.Quiet(), size); err != nil {
			return err
		}
		if err := emitTrimmed(ctx, pool.Quiet(), shape, inner, size, emit); err != nil {
			return err
		}
	}
	rows := sharded.Rows{
		Read: func(_ int, _ shard.Part, visit func(sharded.Cells) error) error {
			return ListCells(ctx, pool, inner, size, visit)
		},
		Emit: func(cells sharded.Cells, _ []int64) error { return emit(Cells(cells)) },
	}
	return sharded.Count(ctx, sharded.Site{Pool: pool, Store: store, Rows: rows}, size)
}

// ListCells visits the simplices of a size with their bounds. Their supports are only the joists that trimming took.
func ListCells(ctx context.Context, pool parallel.Pool, shape *facets.Complex, size int, visit func(sharded.Cells) error) error {
	var supports, bounds []int64
	return shape.InOrder(ctx, pool.Quiet(), size, func(block facets.Block) error {
		bounds, supports = appendConverted(bounds[:0], toBounds(block.Largest, size)), appendConverted(supports[:0], block.Cut)
		supports = append(supports, make([]int64, len(bounds)-len(supports))...)
		return visit(sharded.Cells{Size: size, Vertices: block.Vertices, Supports: supports, Bounds: bounds})
	})
}

// emitTrimmed emits the simplices of a complex that its trimmed form lacks. They are all fixed.
func emitTrimmed(ctx context.Context, pool parallel.Pool, shape, inner *facets.Complex, size int, emit func(Cells) error) error {
	var listErr error
	nextBlock, stop := iter.Pull(func(yield func([]uint32) bool) {
		listErr = inner.InOrder(ctx, parallel.Pool{}, size, func(block facets.Block) error {
			if !yield(block.Vertices) {
				return context.Canceled
			}
			return nil
		})
	})
	defer stop()
	var kept []uint32
	trimmed := Cells{Size: size}
	err := shape.InOrder(ctx, pool, size, func(block facets.Block) error {
		trimmed = trimmed.emptied()
		for i, bound := range toBounds(block.Largest, size) {
			if len(kept) == 0 {
				kept, _ = nextBlock()
			}
			if cell := block.Vertices[i*size:][:size]; len(kept) > 0 && sameCell(cell, kept) {
				kept = kept[size:]
			} else {
				trimmed.Append(cell, int64(bound), int64(bound))
			}
		}
		if listErr != nil || trimmed.Len() == 0 {
			return listErr
		}
		return emit(trimmed)
	})
	return cmp.Or(err, listErr)
}
