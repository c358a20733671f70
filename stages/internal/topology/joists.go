package topology

import (
	"context"

	"github.com/joistflow/joist/stages/internal/base/facets"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/truss/joist"
)

// openJoistVisitor receives the open joists among the cells of one size.
type openJoistVisitor struct {
	// floor is the least trussness that a worker still wants. It may be nil.
	floor func(worker int) int64
	// visit gets a joist as its lowest vertices and its highest, and its members' least trussness.
	visit func(worker int, cell []uint32, apex uint32, trussness int64) error
}

// run visits each open joist once.
func (v openJoistVisitor) run(ctx context.Context, pool parallel.Pool, all cells, shape *facets.Complex) error {
	// If a cell's support is its lower bound, one facet closes all of its joists. So the members of an
	// open joist are all among the rest, which in real data are few.
	var unsettled []int
	for i, support := range all.Supports {
		if support > all.Bounds[i] {
			unsettled = append(unsettled, i)
		}
	}
	c := all.pick(unsettled)
	index, err := joist.NewIndex(ctx, pool, c.Size, c.Vertices)
	if err != nil {
		return err
	}
	scouts := make([]scout, pool.Workers())
	for i, walker := range index.Walkers(pool) {
		scouts[i] = scout{openJoistVisitor: v, cells: c, closed: shape.Cofaces(), walker: walker, worker: i}
	}
	const grain = 256
	return pool.Try(ctx, c.Len(), grain, func(worker, lo, hi int) error {
		for cell := lo; cell < hi; cell++ {
			if err := scouts[worker].around(uint32(cell)); err != nil {
				return err
			}
		}
		return nil
	})
}

// scout is one worker's state.
type scout struct {
	openJoistVisitor
	cells  cells
	closed *facets.Cofaces
	walker *joist.Walker
	worker int
}

func (s *scout) wants(trussness int64) bool { return s.floor == nil || trussness >= s.floor(s.worker) }

// around visits the open joists whose lowest vertices are the cell.
func (s *scout) around(cell uint32) error {
	if !s.wants(s.cells.trussness[cell]) {
		return nil
	}
	simplex := s.cells.At(int(cell))
	joists := s.walker.Joists(cell)
	for i := range joists.Len() {
		apex := joists.Apex(i)
		if apex < simplex[len(simplex)-1] {
			continue
		}
		least := s.cells.trussness[cell]
		for _, member := range joists.Members(i) {
			least = min(least, s.cells.trussness[member])
		}
		if !s.wants(least) {
			continue
		}
		if !s.closed.Has(simplex, apex) {
			if err := s.visit(s.worker, simplex, apex, least); err != nil {
				return err
			}
		}
	}
	return nil
}
