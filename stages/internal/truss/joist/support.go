package joist

import (
	"context"
	"errors"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/facets"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/truss/community"
	"github.com/joistflow/joist/stages/internal/truss/sharded"
)

// Sizes is a range of cell sizes, both ends included.
type Sizes struct{ Min, Max int }

// Supports hands every simplex of the sizes to emit, with its support and bound, in batches that are valid
// until emit returns. It returns the cores that it has built, as far as there is memory to keep them.
// A size that does not fit is counted in shards, or is ErrNeedsShards if store is nil.
//
// The pool's memory is what is left beside the facets.
//
// With indexAll it leaves no cell out of an index that there is room for, and keeps that as Cores.Indexes.
func Supports(ctx context.Context, pool parallel.Pool, store sharded.Store, shape *facets.Complex, sizes Sizes, indexAll bool, emit func(Cells) error) (Cores, error) {
	if err := Check(ctx, pool, shape, sizes); err != nil {
		return nil, err
	}
	cores, budget, last := Cores{}, pool.Memory, min(sizes.Max, shape.MaxSize())
	for size := sizes.Min; size <= last; size++ {
		listed, err := listInner(ctx, pool, shape, size, indexAll)
		if errors.Is(err, errNoRoom) {
			if err := supportsInShards(ctx, pool, store, shape, size, emit); err != nil {
				return nil, err
			}
			continue
		}
		if err != nil {
			return nil, err
		}
		if size == last {
			shape = nil // frees the facets before the index is built
		}
		core, err := listed.supports(ctx, pool, emit)
		switch {
		case err != nil:
			return nil, err
		case budget == 0:
			cores[size] = core
		case pool.Memory-core.size > budget/2:
			cores[size], pool.Memory = core, pool.Memory-core.size
		}
	}
	return cores, nil
}

// listing is the cells of one size whose joists have to be counted, in lexicographic order.
//
// Trimming: a cell of size 3 or more that has an edge in only one facet has all of its joists there, so its
// support is its bound. Where facets seldom overlap that is nearly every cell, and those are never stored.
// Each vertex that is cut from a facet is the apex of one joist of each cell that the facet keeps.
type listing struct {
	size             int
	vertices, bounds []uint32
	keep             bool // whether these are all cells, and their index is wanted after peeling
	// If the facets were trimmed: the whole ones, and the number of vertices cut from those of each cell.
	whole *facets.Complex
	cuts  []uint32
}

// listInner returns errNoRoom if the cells do not fit in the pool's memory.
func listInner(ctx context.Context, pool parallel.Pool, shape *facets.Complex, size int, indexAll bool) (l listing, err error) {
	// A kept index lies beside the core that is peeled, and both within half of the budget.
	l.size, l.keep = size, indexAll && shape.Subsets(size) < float64(Capacity((pool.Memory+3)/4, size))
	if size > 2 && !l.keep && shape.WorthTrimming(size) {
		l.whole = shape
		if shape, err = shape.Trim(ctx, pool.Quiet(), size); err != nil {
			return listing{}, err
		}
	}
	room := Capacity(pool.Memory, size)
	most, seen := int(min(shape.Subsets(size), float64(room))), int64(0)
	err = shape.InOrder(ctx, pool.Quiet(), size, func(block facets.Block) error {
		needed := len(l.bounds) + len(block.Largest)
		if needed > room {
			return errNoRoom
		}
		seen += block.Subsets
		if needed > cap(l.bounds) {
			// The cells so far say how many distinct ones the remaining subsets will give.
			likely := int(1.05 * float64(needed) * shape.Subsets(size) / float64(seen))
			more := max(min(max(likely, needed*5/4), most), needed) - len(l.bounds)
			l.vertices, l.bounds = slices.Grow(l.vertices, more*size), slices.Grow(l.bounds, more)
		}
		l.vertices, l.cuts = append(l.vertices, block.Vertices...), append(l.cuts, block.Cut...)
		l.bounds = append(l.bounds, toBounds(block.Largest, size)...)
		return nil
	})
	return l, err
}

// supports emits every simplex of the size in lexicographic order, and returns their core.
func (l listing) supports(ctx context.Context, pool parallel.Pool, emit func(Cells) error) (*sharedCore, error) {
	out := rowWriter{cells: Cells{Size: l.size}, emit: emit}
	if l.size == 2 {
		return l.edgeSupports(ctx, pool, &out)
	}
	least := slices.Clone(l.bounds)
	for cell, cut := range l.cuts {
		least[cell] -= min(least[cell], cut)
	}
	core, err := newCore(ctx, pool, l.size, l.vertices, l.bounds, least)
	if err != nil {
		return nil, err
	}
	supports := core.Counts
	if l.whole == nil {
		err = out.write(l.vertices, supports, l.bounds)
	} else {
		supports = l.cuts
		for cell, count := range core.Counts {
			supports[cell] += count
		}
		err = out.writeAll(ctx, pool, l.whole, l.vertices, supports)
	}
	if err != nil {
		return nil, err
	}
	narrow, err := core.narrowed(ctx, pool, supports)
	if err != nil {
		return nil, err
	}
	shared := share(narrow)
	if l.keep {
		shared.index, shared.size = &community.Index{Links: core.Index}, shared.size+core.bytes()
	}
	return shared, nil
}
