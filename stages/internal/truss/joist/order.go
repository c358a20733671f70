package joist

import (
	"context"
	"errors"

	"github.com/joistflow/joist/stages/internal/base/parallel"
)

// Order is a core that has been peeled. In its order of removal the levels never fall, and no cell has more
// joists with later cells than its level. Fixed cells outside the core come first in their levels.
type Order struct {
	Vertices, Levels []uint32 // by cell
	Removed          []uint32 // the cells
}

// orderable is a core whose peeling can tell the order.
type orderable interface {
	peelInOrder(ctx context.Context, pool parallel.Pool) (levels, order []uint32, err error)
}

// PeelInOrder peels the cells of a core, which it keeps.
func PeelInOrder(ctx context.Context, pool parallel.Pool, size int, vertices, bounds []uint32) (o Order, err error) {
	var core orderable
	if size == 2 {
		core, err = newEdgeCore(ctx, pool, vertices, bounds)
	}
	if size > 2 || errors.Is(err, errNoRoom) {
		core, err = NewCore(ctx, pool, size, vertices, bounds)
	}
	if err != nil {
		return o, err
	}
	o.Vertices = vertices
	o.Levels, o.Removed, err = core.peelInOrder(ctx, pool)
	return o, err
}

// PeelInOrder peels the core of a size for all of its readers. It finds nothing if that core was not kept, is a
// dense graph's, or has been peeled without its order. The result must not be changed.
func (c Cores) PeelInOrder(ctx context.Context, pool parallel.Pool, size int) (o Order, found bool, err error) {
	s := c[size]
	if s == nil {
		return o, false, nil
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if core, ok := s.core.(orderable); ok {
		if s.levels, s.order, err = core.peelInOrder(ctx, pool); err != nil {
			return o, false, err
		}
		s.core = nil
	}
	return Order{Vertices: s.vertices, Levels: s.levels, Removed: s.order}, s.order != nil, nil
}

func (c Core) peelInOrder(ctx context.Context, pool parallel.Pool) (levels, order []uint32, err error) {
	return c.peeler(pool).runInOrder(ctx)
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
