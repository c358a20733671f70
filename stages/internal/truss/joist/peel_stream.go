package joist

import (
	"context"
	"iter"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/parallel"
)

// Stream is the cells of one size, with their bounds, in batches.
type Stream struct {
	Size, Len int
	// Floor, if not zero, says that cells of lower levels need not be emitted. The stream must then
	// hold every cell of its complex.
	Floor int64
	// Batches is read many times, and must yield the cells in the same order each time.
	Batches iter.Seq2[Cells, error]
}

// PeelStream hands the cells of a stream to emit, with their levels. If they do not fit in the pool's
// memory, it peels them in pieces.
func PeelStream(ctx context.Context, pool parallel.Pool, stream Stream, emit func(Cells, []int64) error) error {
	if stream.Len > Capacity(pool.Memory, stream.Size) {
		return peelInPieces(ctx, pool, stream, emit)
	}
	cells := Cells{Size: stream.Size}
	cells.Grow(stream.Len)
	err := stream.each(ctx, func(batch Cells, _ int) error {
		cells.Vertices = append(cells.Vertices, batch.Vertices...)
		cells.Supports = append(cells.Supports, batch.Supports...)
		cells.Bounds = append(cells.Bounds, batch.Bounds...)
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
