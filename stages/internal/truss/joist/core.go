package joist

import (
	"context"

	"github.com/joistflow/joist/stages/internal/base/links"
	"github.com/joistflow/joist/stages/internal/base/parallel"
)

// Core is the cells of one size that have to be peeled: all whose support is above their bound, and
// perhaps others. It never changes, so stages can share it.
//
// A cell whose support is its bound lies in one facet, and so do its joists. The bounds of their members
// are no lower than its own, so those joists raise no cell above its bound. Hence a core may leave such
// cells out, as long as none of its own is removed before its bound.
type Core struct {
	Index  *links.Index
	Counts []uint32 // of each cell's joists within the core
	Bounds []uint32
}

// NewCore indexes distinct cells, and counts their joists. It keeps the slices.
func NewCore(ctx context.Context, pool parallel.Pool, size int, vertices, bounds []uint32) (Core, error) {
	index, err := links.New(ctx, pool, size, vertices)
	if err != nil {
		return Core{}, err
	}
	counts, err := countJoists(ctx, pool, index)
	return Core{Index: index, Counts: counts, Bounds: bounds}, err
}
