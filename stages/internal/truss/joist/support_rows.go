package joist

import (
	"context"

	"github.com/joistflow/joist/stages/internal/base/facets"
	"github.com/joistflow/joist/stages/internal/base/parallel"
)

const batchRows = 1 << 14

// rowWriter emits cells as batches of rows, whose numbers have 64 bits.
type rowWriter struct {
	cells Cells
	emit  func(Cells) error
}

func (w *rowWriter) write(vertices, supports, bounds []uint32) error {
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

// toBounds turns the sizes of the cells' largest facets into their bounds, in place.
func toBounds(largest []uint32, size int) []uint32 {
	for i := range largest {
		largest[i] -= uint32(size)
	}
	return largest
}
