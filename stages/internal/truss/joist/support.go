package joist

import (
	"context"
	"errors"
	"fmt"
	"math"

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
		_, total, err := shape.Count(ctx, pool, size, limit)
		if err != nil {
			return err
		}
		if total > limit {
			return &TooLargeError{Size: size, Cells: float64(total), Limit: limit}
		}
	}
	return nil
}

// Supports hands every simplex of the sizes to emit, with its support and bound. A size that does
// not fit in the pool's memory comes in pieces.
func Supports(ctx context.Context, pool parallel.Pool, shape *facets.Complex, sizes Sizes, emit func(Cells) error) error {
	if err := Check(ctx, pool, shape, sizes); err != nil {
		return err
	}
	for size := sizes.Min; size <= min(sizes.Max, shape.MaxSize()); size++ {
		cells, err := allCells(ctx, pool, shape, size)
		switch {
		case err == nil:
			err = emit(cells)
		case errors.Is(err, errNoRoom):
			err = Share{Size: size, Hi: shape.Facets.Len()}.Supports(ctx, pool, shape, emit)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// allCells returns the simplices of a size with their supports and bounds, in lexicographic order,
// or errNoRoom if they do not fit in the pool's memory.
func allCells(ctx context.Context, pool parallel.Pool, shape *facets.Complex, size int) (Cells, error) {
	capacity := int64(Capacity(pool.Memory, size))
	next, total, err := shape.Count(ctx, pool.Quiet(), size, capacity)
	if err != nil {
		return Cells{}, err
	}
	if total > capacity {
		return Cells{}, errNoRoom
	}
	var before int64
	for first, count := range next {
		next[first], before = before, before+count
	}
	cells := Cells{Size: size, Vertices: make([]uint32, int(total)*size), Bounds: make([]int64, total)}
	err = shape.Visit(ctx, pool.Quiet(), size, func(_ int, run facets.Run) bool {
		start := int(next[run.Prefix[0]])
		next[run.Prefix[0]] += int64(len(run.Lasts))
		for i, last := range run.Lasts {
			cell := cells.At(start + i)
			copy(cell, run.Prefix)
			cell[size-1] = last
			cells.Bounds[start+i] = int64(run.Largest[last]) - int64(size)
		}
		return true
	})
	if err != nil {
		return Cells{}, err
	}
	cells.Supports, err = Count(ctx, pool, cells)
	return cells, err
}
