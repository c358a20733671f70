package joist

import (
	"context"
	"errors"

	"github.com/joistflow/joist/stages/internal/base/parallel"
)

// PeelInOrder peels the cells of a core, which it keeps. It also returns them in an order of removal: the
// levels never fall, and no cell has more joists with later cells than its level. Fixed cells outside the
// core come first in their levels.
func PeelInOrder(ctx context.Context, pool parallel.Pool, size int, vertices, bounds []uint32) (levels, order []uint32, err error) {
	if size == 2 {
		sparse, err := newEdgeCore(ctx, pool, vertices, bounds)
		if err == nil {
			return sparse.peelInOrder(ctx, pool)
		}
		if !errors.Is(err, errNoRoom) {
			return nil, nil, err
		}
	}
	core, err := NewCore(ctx, pool, size, vertices, bounds)
	if err != nil {
		return nil, nil, err
	}
	return core.peeler(pool).runInOrder(ctx)
}

func (c edgeCore) peelInOrder(ctx context.Context, pool parallel.Pool) (levels, order []uint32, err error) {
	p, err := c.peeler(ctx, pool)
	if err != nil {
		return nil, nil, err
	}
	levels, order, err = p.runInOrder(ctx)
	edgeOf := make([]uint32, len(c.cellOf))
	for edge, cell := range c.cellOf {
		edgeOf[cell] = uint32(edge)
	}
	for i, cell := range order {
		order[i] = edgeOf[cell]
	}
	return c.byEdge(levels), order, err
}

func (p *peeler) runInOrder(ctx context.Context) (levels, order []uint32, err error) {
	p.order = make([]uint32, 0, len(p.supports))
	err = p.run(ctx)
	return p.supports, p.order, err
}
