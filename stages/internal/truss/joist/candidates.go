package joist

import (
	"cmp"
	"context"
	"math"
	"sync"

	"github.com/joistflow/joist/stages/internal/base/facets"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
)

// candidateCells returns the candidates that pruning cannot prove trivial, followed by the other members
// of their joists as fixed cells. It returns errNoRoom if it meets more candidates than the limit, or
// the cells do not fit in the pool's memory.
func candidateCells(ctx context.Context, pool parallel.Pool, shape *facets.Complex, size int, nontrivial sets.List, limit int) (Cells, error) {
	if limit == 0 {
		return Cells{}, errNoRoom
	}
	f := candidateFilter{shape: shape, size: size, linkFinders: newLinkFinders(shape, pool.Workers())}
	if err := f.collect(ctx, pool, nontrivial, limit); err != nil {
		return Cells{}, err
	}
	if err := f.prune(ctx, pool); err != nil {
		return Cells{}, err
	}
	return f.withNeighbours(ctx, Capacity(pool.Memory, size))
}

// candidateFilter collects the candidates of one size, and prunes those that it can prove trivial.
type candidateFilter struct {
	shape       *facets.Complex
	size        int
	linkFinders []*linkFinder // one for each worker

	candidates  sets.Dictionary
	lowerBounds []uint32 // on each candidate's height: the size of the largest facet that contains it
	upperBounds []uint32 // on its height
}

func (f *candidateFilter) collect(ctx context.Context, pool parallel.Pool, faces sets.List, limit int) error {
	nontrivial, err := groupByFacet(ctx, f.shape, faces)
	if err != nil {
		return err
	}
	finders := make([]*candidateFinder, pool.Workers())
	for i := range finders {
		finders[i] = newCandidateFinder(f.shape, f.size, nontrivial)
	}
	var mutex sync.Mutex
	return pool.Try(ctx, int(f.shape.Larger(f.size-1)), 4, func(worker, lo, hi int) error {
		for facet := lo; facet < hi; facet++ {
			lower := uint32(f.shape.Facets.Size(facet))
			complete := finders[worker].find(facet, func(candidate []uint32) bool {
				if candidate == nil {
					return ctx.Err() == nil
				}
				mutex.Lock()
				defer mutex.Unlock()
				if _, added := f.candidates.Add(candidate); added {
					f.lowerBounds, f.upperBounds = append(f.lowerBounds, lower), append(f.upperBounds, math.MaxUint32)
				}
				return f.candidates.Len() <= limit
			})
			if !complete {
				return cmp.Or(ctx.Err(), errNoRoom)
			}
		}
		return nil
	})
}

// prune lowers the candidates' upper bounds, for as long as a pass proves more than a tenth of those
// left trivial. Only a joist whose members can all be higher than a candidate's lower bound can raise it
// above that bound.
func (f *candidateFilter) prune(ctx context.Context, pool parallel.Pool) error {
	undecided := make([]uint32, f.candidates.Len())
	for i := range undecided {
		undecided[i] = uint32(i)
	}
	lowered := make([]uint32, len(undecided))
	for {
		err := pool.For(ctx, len(undecided), 64, func(worker, lo, hi int) {
			for i := lo; i < hi; i++ {
				lowered[i] = f.upperBound(f.linkFinders[worker], undecided[i])
			}
		})
		if err != nil {
			return err
		}
		before, left := len(undecided), undecided[:0]
		for i, candidate := range undecided {
			f.upperBounds[candidate] = lowered[i]
			if lowered[i] > f.lowerBounds[candidate] {
				left = append(left, candidate)
			}
		}
		undecided = left
		if 10*len(undecided) >= 9*before {
			return nil
		}
	}
}

func (f *candidateFilter) upperBound(finder *linkFinder, candidate uint32) uint32 {
	lower := f.lowerBounds[candidate]
	enough := finder.load(f.candidates.List().At(int(candidate)), int(lower)-f.size+1)
	if !enough {
		return lower
	}
	height := uint32(f.size + len(finder.apexes))
	for joist := 0; joist < len(finder.apexes) && height > lower; joist++ {
		if !f.canRaise(finder, joist, lower) {
			height--
		}
	}
	return height
}

// canRaise reports whether every member of a joist may be higher than lower.
func (f *candidateFilter) canRaise(finder *linkFinder, joist int, lower uint32) bool {
	for m := range f.size {
		if finder.largestFacet(joist, m) > lower {
			continue
		}
		if other, found := f.candidates.Find(finder.member(joist, m)); !found || f.upperBounds[other] <= lower {
			return false
		}
	}
	return true
}

func (f *candidateFilter) withNeighbours(ctx context.Context, capacity int) (Cells, error) {
	var all sets.Dictionary
	cells := Cells{Size: f.size}
	add := func(simplex []uint32, lower uint32) {
		if _, added := all.Add(simplex); added {
			bound := int64(lower) - int64(f.size)
			cells.Supports, cells.Bounds = append(cells.Supports, bound), append(cells.Bounds, bound)
		}
	}
	for candidate, lower := range f.lowerBounds {
		if f.upperBounds[candidate] > lower {
			add(f.candidates.List().At(candidate), lower)
		}
	}
	finder := f.linkFinders[0]
	for cell := range all.Len() {
		if err := ctx.Err(); err != nil {
			return Cells{}, err
		}
		finder.load(all.List().At(cell), 0)
		cells.Supports[cell] = int64(len(finder.apexes))
		for joist := range finder.apexes {
			for m := range f.size {
				add(finder.member(joist, m), finder.largestFacet(joist, m))
			}
		}
		if all.Len() > capacity {
			return Cells{}, errNoRoom
		}
	}
	cells.Vertices = all.List().Vertices
	return cells, nil
}
