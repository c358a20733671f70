package joist

import (
	"errors"
	"iter"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/links"
	"github.com/joistflow/joist/stages/internal/base/sets"
)

// Cells is a list of distinct simplices of one size, which is at least 2.
type Cells struct {
	Size     int
	Vertices []uint32 // Size for each cell, ascending
	Supports []int64
	// Bounds are lower bounds on the levels. A cell whose support equals its bound is fixed: that is its
	// level, whatever becomes of its joists. Bounds may be nil, which stands for zeros.
	Bounds []int64
}

// Len is the number of cells.
func (c Cells) Len() int { return len(c.Vertices) / c.Size }

// At returns the vertices of cell i.
func (c Cells) At(i int) []uint32 { return c.Vertices[i*c.Size : (i+1)*c.Size] }

// List returns the cells' vertices as a list, which shares their memory.
func (c Cells) List() sets.List { return sets.Uniform(c.Size, c.Vertices) }

// Batches yields at most n cells at a time, which share the list's memory. The cells must have bounds.
func (c Cells) Batches(n int) iter.Seq[Cells] {
	return func(yield func(Cells) bool) {
		for lo := 0; lo < c.Len(); lo += n {
			hi := min(lo+n, c.Len())
			if !yield(Cells{Size: c.Size, Vertices: c.Vertices[lo*c.Size : hi*c.Size], Supports: c.Supports[lo:hi], Bounds: c.Bounds[lo:hi]}) {
				return
			}
		}
	}
}

// Append adds a cell.
func (c *Cells) Append(simplex []uint32, support, bound int64) {
	c.Vertices = append(c.Vertices, simplex...)
	c.Supports = append(c.Supports, support)
	c.Bounds = append(c.Bounds, bound)
}

func (c *Cells) appendAll(more Cells) {
	c.Vertices = append(c.Vertices, more.Vertices...)
	c.Supports = append(c.Supports, more.Supports...)
	c.Bounds = append(c.Bounds, more.Bounds...)
}

// Grow makes room for n more cells.
func (c *Cells) Grow(n int) {
	c.Vertices = slices.Grow(c.Vertices, n*c.Size)
	c.Supports = slices.Grow(c.Supports, n)
	c.Bounds = slices.Grow(c.Bounds, n)
}

// emptied returns a list of no cells, in this one's memory.
func (c Cells) emptied() Cells {
	return Cells{Size: c.Size, Vertices: c.Vertices[:0], Supports: c.Supports[:0], Bounds: c.Bounds[:0]}
}

// keep compacts the list in place to the cells that are wanted.
func (c Cells) keep(wanted func(i int) bool) Cells {
	kept := c.emptied()
	for i := range c.Len() {
		if wanted(i) {
			kept.Append(c.At(i), c.Supports[i], c.Bounds[i])
		}
	}
	return kept
}

func (c Cells) bound(i int) int64 {
	if c.Bounds == nil {
		return 0
	}
	return c.Bounds[i]
}

func (c Cells) fixed(i int) bool { return c.Supports[i] <= c.bound(i) }

func (c Cells) allFixed() bool {
	for i := range c.Supports {
		if !c.fixed(i) {
			return false
		}
	}
	return true
}

// errNoRoom says that some cells exceed their memory or their limit, so the caller must use another
// method.
var errNoRoom = errors.New("the cells do not fit")

// Capacity is the number of cells of a size that can be held, indexed and peeled at once within a
// budget in bytes. Zero means no budget.
func Capacity(memory int64, size int) int {
	addressable := int64(links.MaxCells(size))
	if memory == 0 {
		return int(addressable)
	}
	return int(min(memory/bytesPerCell(size), addressable))
}

// bytesPerCell covers a cell's row and queue entry, its place in each of its links, and its share of
// the faces.
func bytesPerCell(size int) int64 { return 40 + 24*int64(size) }

// sameCell reports whether the cell's vertices are the first of a list. Last vertices differ most often.
func sameCell(cell, list []uint32) bool {
	for i := len(cell) - 1; i >= 0; i-- {
		if cell[i] != list[i] {
			return false
		}
	}
	return true
}
