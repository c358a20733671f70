package joist

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/truss/triangle"
)

// Stream is the cells of one size, with their bounds, in batches.
type Stream struct {
	Size, Len int
	// Floor, if not zero, says that cells of lower levels need not be emitted. The stream must then
	// hold every cell of its complex.
	Floor int64
	// Whole says that the stream holds every cell of its components, each with its true support.
	Whole bool
	// Cores is what Supports returned when it emitted exactly these cells, or nil.
	Cores Cores
	// InPieces, if not nil, is called if the cells do not fit in memory, but their core does.
	InPieces func()
	// Batches is read many times, and must yield the cells in the same order each time.
	Batches iter.Seq2[Cells, error]
}

// PeelStream hands the cells of a stream to emit, with their levels. If they do not fit in the pool's
// memory, it emits nothing and returns ErrNeedsShards.
func PeelStream(ctx context.Context, pool parallel.Pool, stream Stream, emit func(Cells, []int64) error) error {
	core, err := stream.core(ctx, pool)
	if err != nil && !errors.Is(err, errNoRoom) {
		return err
	}
	fits := stream.Len <= Capacity(pool.Memory, stream.Size)
	switch {
	case err == nil:
		if !fits && stream.InPieces != nil {
			stream.InPieces()
		}
		return stream.peelCore(ctx, pool, core, emit)
	case !fits && stream.Size == 2 && stream.Len <= triangle.Capacity(pool.Memory):
		return stream.peelGraph(ctx, pool, emit)
	case !fits:
		return cmp.Or(ctx.Err(), ErrNeedsShards)
	}
	cells := Cells{Size: stream.Size}
	cells.Grow(stream.Len)
	err = stream.each(ctx, func(batch Cells, _ int) error {
		cells.appendAll(batch)
		return nil
	})
	if err != nil {
		return err
	}
	var levels []int64
	if stream.Floor > 0 {
		cells, levels, err = peelFrom(ctx, pool, cells, stream.Floor)
	} else {
		levels, err = Peel(ctx, pool, cells)
	}
	if err != nil {
		return err
	}
	return emit(cells, levels)
}

// core returns the stream's core, or errNoRoom if the cells are better peeled without one.
func (s Stream) core(ctx context.Context, pool parallel.Pool) (*sharedCore, error) {
	if !s.Whole || s.Floor > 0 {
		return nil, errNoRoom
	}
	if core := s.Cores[s.Size]; core != nil && pool.Fits(float64(core.size)) {
		return core, nil
	}
	var vertices, bounds []uint32
	capacity, joists := Capacity(pool.Memory, s.Size), int64(0)
	err := s.each(ctx, func(batch Cells, _ int) error {
		for i, bound := range batch.Bounds {
			if batch.Supports[i] > bound {
				vertices, bounds = append(vertices, batch.At(i)...), append(bounds, uint32(bound))
				joists += batch.Supports[i] - bound
			}
		}
		if len(bounds) > capacity {
			return errNoRoom
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	if s.Size == 2 && joists/3 > sparseTriangles*int64(len(bounds)) {
		return nil, errNoRoom
	}
	var core peelable
	if s.Size == 2 {
		core, err = newEdgeCore(ctx, pool, vertices, bounds)
	} else {
		core, err = NewCore(ctx, pool, s.Size, vertices, bounds)
	}
	if err != nil {
		return nil, err
	}
	return share(core), nil
}

// peelCore emits each cell with its level in the core or, if it is fixed, with its bound.
func (s Stream) peelCore(ctx context.Context, pool parallel.Pool, core *sharedCore, emit func(Cells, []int64) error) error {
	coreLevels, err := core.peel(ctx, pool)
	if err != nil {
		return err
	}
	vertices, next := core.vertices, 0
	var levels []int64
	return s.each(ctx, func(batch Cells, _ int) error {
		levels = append(levels[:0], batch.Bounds...)
		for i, support := range batch.Supports {
			if support <= levels[i] {
				continue
			}
			// The rows come in the core's order, so the search is short. It wraps around in case they do not.
			for passed := 0; next == len(coreLevels) || !sameCell(batch.At(i), vertices[next*s.Size:]); passed++ {
				if passed > len(coreLevels) {
					return fmt.Errorf("internal error: the index lacks the simplex %v", batch.At(i))
				}
				next = (next + 1) % (len(coreLevels) + 1)
			}
			levels[i] = int64(coreLevels[next])
			next++
		}
		return emit(batch, levels)
	})
}

// peelFrom returns the cells whose level reaches the floor, in the memory of the list. It stands in for
// the paper's Algorithm 3.
//
// Support filter: no level is above its support (Property 5), so only the cells whose support reaches
// the floor are indexed and peeled.
func peelFrom(ctx context.Context, pool parallel.Pool, cells Cells, floor int64) (Cells, []int64, error) {
	cells = cells.keep(func(i int) bool { return cells.Supports[i] >= floor })
	// A facet that is large enough for the floor has kept all of its cells, so its bound still holds.
	inner := Cells{Size: cells.Size, Vertices: cells.Vertices, Bounds: make([]int64, cells.Len())}
	for i, bound := range cells.Bounds {
		if bound >= floor {
			inner.Bounds[i] = bound
		}
	}
	var err error
	if inner.Supports, err = Count(ctx, pool, inner); err != nil {
		return Cells{}, nil, err
	}
	levels, err := Peel(ctx, pool, inner)
	if err != nil {
		return Cells{}, nil, err
	}
	cells = cells.keep(func(i int) bool { return levels[i] >= floor })
	return cells, slices.DeleteFunc(levels, func(level int64) bool { return level < floor }), nil
}

// each visits the batches, each with the place of its first cell in the stream.
func (s Stream) each(ctx context.Context, visit func(batch Cells, first int) error) error {
	first := 0
	for batch, err := range s.Batches {
		if err != nil {
			return err
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := visit(batch, first); err != nil {
			return err
		}
		first += batch.Len()
	}
	return nil
}
