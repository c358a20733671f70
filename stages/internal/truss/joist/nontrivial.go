package joist

import (
	"cmp"
	"context"
	"errors"

	"github.com/joistflow/joist/stages/internal/base/facets"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/truss/sharded"
)

// NontrivialSupports is Supports for a reader that wants only the nontrivial cells, whose level is above
// their bound. It emits lists that Peel gives the true levels for, and that hold all such cells with
// their true supports; other cells may be missing, or be listed as fixed.
//
// Call level plus size a simplex's height. It is at least the size of each facet that contains the
// simplex, and equals the largest of these if the simplex is trivial. No simplex is higher than any of
// its faces. So each face of a nontrivial cell lies in a larger facet than the cell does, or is
// nontrivial itself. Cells of which that is true are candidates, and they are found without listing the
// others.
func NontrivialSupports(ctx context.Context, pool parallel.Pool, store sharded.Store, shape *facets.Complex, sizes Sizes, emit func(Cells) error) error {
	return nontrivialSupports(ctx, pool, store, shape, sizes, emit, func(size int) int { return candidateLimit(pool, shape, size) })
}

// nontrivialSupports searches at the sizes whose limit is not zero, and lists every cell at the others
// and where it meets more candidates than that.
func nontrivialSupports(ctx context.Context, pool parallel.Pool, store sharded.Store, shape *facets.Complex, sizes Sizes,
	emit func(Cells) error, limit func(size int) int,
) error {
	sizes.Max = min(sizes.Max, shape.MaxSize())
	first := sizes.Min
	for first > 2 && first <= sizes.Max && limit(first) > 0 {
		first--
	}
	nontrivial := sharedVertices(shape)
	for size := first; size <= sizes.Max; size++ {
		cells, err := candidateCells(ctx, pool, shape, size, nontrivial, limit(size))
		if errors.Is(err, errNoRoom) {
			cells, err = allCells(ctx, pool, shape, size)
		}
		if errors.Is(err, errNoRoom) {
			_, err = Supports(ctx, pool, store, shape, Sizes{Min: max(size, sizes.Min), Max: sizes.Max}, false, emit)
			return err
		}
		if err == nil && size < sizes.Max && limit(size+1) > 0 {
			nontrivial, err = nontrivialCells(ctx, pool, cells)
		}
		if err == nil && size >= sizes.Min {
			err = emit(cells)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// candidateLimit is the number of candidates past which listing every cell of a size is better.
func candidateLimit(pool parallel.Pool, shape *facets.Complex, size int) int {
	const (
		subsetsPerCandidate = 16 // listing that many subsets costs about as much as one candidate
		subsetsPerVertex    = 16 // of the facets, below which finding their traces costs more than it saves
	)
	subsets, capacity := shape.Subsets(size), Capacity(pool.Memory, size)
	switch {
	case subsets > float64(capacity):
		return capacity
	case subsets < subsetsPerVertex*float64(len(shape.Facets.Vertices)):
		return 0
	default:
		return int(subsets / subsetsPerCandidate)
	}
}

// sharedVertices stands for the nontrivial faces at size 2: an edge at a vertex that has one facet
// has no joist outside that facet.
func sharedVertices(shape *facets.Complex) sets.List {
	var shared sets.List
	for v := range uint32(shape.Bound()) {
		if len(shape.IncidentFacets(v)) > 1 {
			shared.Append([]uint32{v})
		}
	}
	return shared
}

func nontrivialCells(ctx context.Context, pool parallel.Pool, cells Cells) (sets.List, error) {
	levels, err := Peel(ctx, pool, cells)
	var nontrivial sets.List
	for i, level := range levels {
		if level > cells.Bounds[i] {
			nontrivial.Append(cells.At(i))
		}
	}
	return nontrivial, err
}

// allCells returns the simplices of a size in lexicographic order, or errNoRoom if they do not fit in the
// pool's memory.
func allCells(ctx context.Context, pool parallel.Pool, shape *facets.Complex, size int) (Cells, error) {
	capacity := int64(Capacity(pool.Memory, size))
	total, err := shape.Count(ctx, pool.Quiet(), size, capacity)
	if err != nil || total > capacity {
		return Cells{}, cmp.Or(err, errNoRoom)
	}
	listed, err := listInner(ctx, pool, shape, size, false)
	if err != nil {
		return Cells{}, err
	}
	all := Cells{Size: size}
	all.Grow(int(total))
	_, err = listed.supports(ctx, pool, func(batch Cells) error {
		all.appendAll(batch)
		return nil
	})
	return all, err
}
