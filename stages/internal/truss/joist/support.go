package joist

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/facets"
	"github.com/joistflow/joist/stages/internal/base/parallel"
)

// Sizes is a range of cell sizes, both ends included.
type Sizes struct{ Min, Max int }

// TooLargeError refuses a size that has too many cells even to be worked in pieces.
type TooLargeError struct {
	Size  int
	Cells float64 // there are at least so many
	Limit int64
}

func (e *TooLargeError) Error() string {
	return fmt.Sprintf("there are at least %.3g simplices of size %d, and room for %.3g", e.Cells, e.Size, float64(e.Limit))
}

// cellLimit is the most cells of one size that a budget allows: peeling in pieces keeps four bytes
// for each, in half of the budget.
func cellLimit(memory int64) int64 {
	if memory == 0 {
		return math.MaxUint32
	}
	return min(memory/8, math.MaxUint32)
}

// Check returns a TooLargeError if the complex has too many simplices of one of the sizes. It counts
// them only where the facets' sizes leave doubt.
func Check(ctx context.Context, pool parallel.Pool, shape *facets.Complex, sizes Sizes) error {
	limit, largest := cellLimit(pool.Memory), min(sizes.Max, shape.MaxSize())
	for size := sizes.Min; size <= largest; size++ {
		if least := facets.Binomial(shape.MaxSize(), size); least > float64(limit) {
			return &TooLargeError{Size: size, Cells: least, Limit: limit}
		}
	}
	for size := sizes.Min; size <= largest; size++ {
		if shape.Subsets(size) <= float64(limit) {
			continue
		}
		total, err := shape.Count(ctx, pool, size, limit)
		if err != nil {
			return err
		}
		if total > limit {
			return &TooLargeError{Size: size, Cells: float64(total), Limit: limit}
		}
	}
	return nil
}

// Supports hands every simplex of the sizes to emit, with its support and bound, in batches that are valid
// until emit returns. It returns the cores that it has built, as far as there is memory to keep them.
func Supports(ctx context.Context, pool parallel.Pool, shape *facets.Complex, sizes Sizes, emit func(Cells) error) (Cores, error) {
	if err := Check(ctx, pool, shape, sizes); err != nil {
		return nil, err
	}
	cores, budget := Cores{}, pool.Memory
	for size := sizes.Min; size <= min(sizes.Max, shape.MaxSize()); size++ {
		core, err := sizeSupports(ctx, pool, shape, size, emit)
		if errors.Is(err, errNoRoom) {
			err = Share{Size: size, Hi: shape.Facets.Len()}.Supports(ctx, pool, shape, emit)
		}
		if err != nil {
			return nil, err
		}
		if core != nil && budget == 0 {
			cores[size] = core
		} else if core != nil && pool.Memory-core.bytes() > budget/2 {
			cores[size], pool.Memory = core, pool.Memory-core.bytes()
		}
	}
	return cores, nil
}

// sizeSupports emits the simplices of a size in lexicographic order, and may return their core. If that does
// not fit in the pool's memory, it emits nothing and returns errNoRoom.
//
// Trimming: a cell of size 3 or more that has an edge in only one facet has all of its joists there, so its
// support is its bound. Where facets seldom overlap that is nearly every cell, and those are never stored.
// Each vertex that is cut from a facet is the apex of one joist of each cell that the facet keeps.
func sizeSupports(ctx context.Context, pool parallel.Pool, shape *facets.Complex, size int, emit func(Cells) error) (_ peelable, err error) {
	if size == 2 {
		return edgeSupports(ctx, pool, shape, emit)
	}
	inner := shape
	if shape.WorthTrimming(size) {
		if inner, err = shape.Trim(ctx, pool.Quiet(), size); err != nil {
			return nil, err
		}
	}
	listed, err := listCells(ctx, pool, inner, size)
	if err != nil {
		return nil, err
	}
	bounds, cuts := listed.Largest, listed.Cut
	least := slices.Clone(bounds)
	for cell, cut := range cuts {
		least[cell] -= min(least[cell], cut)
	}
	core, err := newCore(ctx, pool, size, listed.Vertices, bounds, least)
	if err != nil {
		return nil, err
	}
	out, supports := rowWriter{cells: Cells{Size: size}, emit: emit}, core.Counts
	if inner == shape {
		err = out.write(listed.Vertices, supports, bounds)
	} else {
		for cell := range cuts {
			cuts[cell] += supports[cell]
		}
		supports = cuts
		err = out.writeAll(ctx, pool, shape, listed.Vertices, supports)
	}
	if err != nil {
		return nil, err
	}
	return core.narrowed(ctx, pool, supports)
}

// toBounds turns the sizes of the cells' largest facets into their bounds, in place.
func toBounds(largest []uint32, size int) []uint32 {
	for i := range largest {
		largest[i] -= uint32(size)
	}
	return largest
}

// listCells returns the simplices of a size in lexicographic order, with bounds in place of Largest, or
// errNoRoom if they do not fit in the pool's memory.
func listCells(ctx context.Context, pool parallel.Pool, shape *facets.Complex, size int) (facets.Block, error) {
	var vertices, bounds, cuts [][]uint32
	room := Capacity(pool.Memory, size)
	err := shape.InOrder(ctx, pool.Quiet(), size, func(block facets.Block) error {
		room -= len(block.Largest)
		if room < 0 {
			return errNoRoom
		}
		vertices, cuts = append(vertices, slices.Clone(block.Vertices)), append(cuts, slices.Clone(block.Cut))
		bounds = append(bounds, slices.Clone(toBounds(block.Largest, size)))
		return nil
	})
	if err != nil {
		return facets.Block{}, err
	}
	return facets.Block{Vertices: slices.Concat(vertices...), Largest: slices.Concat(bounds...), Cut: slices.Concat(cuts...)}, nil
}

// rowWriter emits cells as batches of rows, whose numbers have 64 bits.
type rowWriter struct {
	cells Cells
	emit  func(Cells) error
}

func (w *rowWriter) write(vertices, supports, bounds []uint32) error {
	const batchRows = 1 << 14
	batches := (len(supports) + batchRows - 1) / batchRows
	for i := range batches {
		lo, hi := i*len(supports)/batches, (i+1)*len(supports)/batches
		c := &w.cells
		c.Vertices = vertices[lo*c.Size : hi*c.Size]
		c.Supports, c.Bounds = appendConverted(c.Supports[:0], supports[lo:hi]), appendConverted(c.Bounds[:0], bounds[lo:hi])
		if err := w.emit(*c); err != nil {
			return err
		}
	}
	return nil
}

// writeAll emits every simplex of the size. Those that are listed, in lexicographic order, have the given
// supports, and the others are fixed.
func (w *rowWriter) writeAll(ctx context.Context, pool parallel.Pool, shape *facets.Complex, listed, supports []uint32) error {
	size := w.cells.Size
	var own []uint32
	return shape.InOrder(ctx, pool, size, func(block facets.Block) error {
		bounds := toBounds(block.Largest, size)
		own = append(own[:0], bounds...)
		for i := 0; i < len(own) && len(supports) > 0; i++ {
			if sameCell(block.Vertices[i*size:][:size], listed) {
				own[i], listed, supports = supports[0], listed[size:], supports[1:]
			}
		}
		return w.write(block.Vertices, own, bounds)
	})
}
