package topology

import (
	"context"

	"github.com/joistflow/joist/stages/internal/base/facets"
	"github.com/joistflow/joist/stages/internal/base/links"
	"github.com/joistflow/joist/stages/internal/base/parallel"
)

// openJoistVisitor receives the open joists among the cells of one size.
type openJoistVisitor struct {
	// floor is the least trussness that a worker still wants. It may be nil.
	floor func(worker int) int64
	// visit gets a joist as its lowest vertices and its highest, and its members' least trussness.
	visit func(worker int, cell []uint32, apex uint32, trussness int64) error
}

// run visits each open joist once.
func (v openJoistVisitor) run(ctx context.Context, pool parallel.Pool, all cells, spanned *facets.Complex) error {
	// Pruning by the bound: if a cell's support is its lower bound, one facet closes all of its joists.
	// So the members of an open joist are all among the rest, which in real data are few.
	var candidates []int
	for i, support := range all.Supports {
		if support > all.Bounds[i] {
			candidates = append(candidates, i)
		}
	}
	c := all.pick(candidates)
	index, err := links.New(ctx, pool, c.Size, c.Vertices)
	if err != nil {
		return err
	}
	finders := make([]joistFinder, pool.Workers())
	for i, walker := range index.Walkers(pool) {
		finders[i] = joistFinder{openJoistVisitor: v, cells: c, closed: spanned.Cofaces(), walker: walker, worker: i}
	}
	const grain = 256
	return pool.Try(ctx, c.Len(), grain, func(worker, lo, hi int) error {
		for cell := lo; cell < hi; cell++ {
			if err := finders[worker].visitFrom(uint32(cell)); err != nil {
				return err
			}
		}
		return nil
	})
}

// joistFinder finds open joists for one worker.
type joistFinder struct {
	openJoistVisitor
	cells  cells
	closed *facets.Cofaces
	walker *links.Walker
	worker int
}

func (f *joistFinder) wants(trussness int64) bool {
	return f.floor == nil || trussness >= f.floor(f.worker)
}

// visitFrom visits the open joists whose lowest vertices are the cell.
func (f *joistFinder) visitFrom(cell uint32) error {
	if !f.wants(f.cells.trussness[cell]) {
		return nil
	}
	simplex := f.cells.At(int(cell))
	joists := f.walker.Joists(cell)
	for i := range joists.Len() {
		apex := joists.Apex(i)
		if apex < simplex[len(simplex)-1] {
			continue
		}
		least := f.cells.trussness[cell]
		for _, member := range joists.Members(i) {
			least = min(least, f.cells.trussness[member])
		}
		if !f.wants(least) {
			continue
		}
		if !f.closed.Has(simplex, apex) {
			if err := f.visit(f.worker, simplex, apex, least); err != nil {
				return err
			}
		}
	}
	return nil
}
