package sharded

import "github.com/joistflow/joist/stages/internal/base/shard"

const batchCells = 1 << 13

// Cells is a batch of distinct simplices of one size.
type Cells struct {
	Size     int
	Vertices []uint32 // Size for each cell, ascending
	Supports []int64
	Bounds   []int64 // lower bounds on the levels
}

func (c Cells) at(i int) []uint32 { return c.Vertices[i*c.Size : (i+1)*c.Size] }

func (c *Cells) add(vertices []uint32, support, bound int64) {
	c.Vertices, c.Supports, c.Bounds = append(c.Vertices, vertices...), append(c.Supports, support), append(c.Bounds, bound)
}

func (c *Cells) reset() { *c = Cells{c.Size, c.Vertices[:0], c.Supports[:0], c.Bounds[:0]} }

// Rows is where a process gets cells, and where it leaves them. It makes one call at a time, and a batch is
// valid until the call that takes it returns.
type Rows struct {
	// Read visits one part of the cells of a size. For Peel, each cell must come once in all. For Count it
	// may come again with no support, and keeps its highest bound.
	Read func(size int, part shard.Part, visit func(Cells) error) error
	// Emit takes cells in no fixed order: from Peel with their levels, and from Count with none.
	Emit func(cells Cells, levels []int64) error
}

// mapSorted fills the start of dst with the images of a few vertices, in rising order.
func mapSorted(dst, vertices, to []uint32) {
	for i, v := range vertices {
		image := to[v]
		for ; i > 0 && dst[i-1] > image; i-- {
			dst[i] = dst[i-1]
		}
		dst[i] = image
	}
}

// emit hands on a shard's cells under their own vertex numbers. Levels may be nil.
func (w *work) emit(s cellRange, supports, levels []uint32) error {
	vertices, err := w.read(whole(verticesKind))
	if err != nil {
		return err
	}
	batch, ranks, cell := Cells{Size: w.Size}, make([]uint32, w.Size), make([]uint32, w.Size)
	var wide []int64
	for first := 0; first < len(supports); first += batchCells {
		batch.reset()
		wide = wide[:0]
		for i := first; i < min(first+batchCells, len(supports)); i++ {
			for place, column := range s.columns {
				ranks[place] = column[i]
			}
			mapSorted(cell, ranks, vertices)
			batch.add(cell, int64(supports[i]), int64(s.bounds[i]))
			if levels != nil {
				wide = append(wide, int64(levels[i]))
			}
		}
		if err := w.rows.Emit(batch, wide); err != nil {
			return err
		}
	}
	return nil
}
