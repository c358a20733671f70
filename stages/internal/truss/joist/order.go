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
			levels, order, err = sparse.peeler(pool).runInOrder(ctx)
			for i, cell := range order {
				order[i] = sparse.edgeOf[cell]
			}
			return sparse.byEdge(levels), order, err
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

func (p *peeler) runInOrder(ctx context.Context) (levels, order []uint32, err error) {
	p.order = make([]uint32, 0, len(p.supports))
	err = p.run(ctx)
	return p.supports, p.order, err
}
