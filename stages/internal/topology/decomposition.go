// Package topology reads the shape of a complex from its truss decomposition: persistence, holes and
// manifoldness, after Preti, De Francisci Morales and Bonchi, "STruD: Truss Decomposition of
// Simplicial Complexes".
package topology

import (
	"slices"

	"github.com/joistflow/joist/stages/internal/joist"
)

// Decomposition holds every simplex of some sizes, with its joist support and trussness. The zero
// Decomposition is empty.
type Decomposition struct {
	bySize []cells
}

type cells struct {
	joist.Cells
	trussness []int64
}

// Add records an ascending simplex of at least two vertices.
func (d *Decomposition) Add(simplex []uint32, support, bound, trussness int64) {
	for len(d.bySize) <= len(simplex) {
		d.bySize = append(d.bySize, cells{Cells: joist.Cells{Size: len(d.bySize)}})
	}
	d.bySize[len(simplex)].add(simplex, support, bound, trussness)
}

func (c *cells) add(simplex []uint32, support, bound, trussness int64) {
	c.Append(simplex, support, bound)
	c.trussness = append(c.trussness, trussness)
}

func (d *Decomposition) of(size int) cells {
	if size < len(d.bySize) {
		return d.bySize[size]
	}
	return cells{Cells: joist.Cells{Size: size}}
}

// sizes lists the sizes that have a simplex.
func (d *Decomposition) sizes() []int {
	var sizes []int
	for size, c := range d.bySize {
		if len(c.trussness) > 0 {
			sizes = append(sizes, size)
		}
	}
	return sizes
}

// pick returns the cells with the given numbers, in that order.
func (c cells) pick(numbers []int) cells {
	picked := cells{Cells: joist.Cells{Size: c.Size}, trussness: make([]int64, 0, len(numbers))}
	picked.Grow(len(numbers))
	for _, i := range numbers {
		picked.add(c.At(i), c.Supports[i], c.Bounds[i], c.trussness[i])
	}
	return picked
}

// lexicographic returns the cells in that order, which they often have already.
func (c cells) lexicographic() cells {
	order := make([]int, c.Len())
	for i := range order {
		order[i] = i
	}
	compare := func(a, b int) int { return slices.Compare(c.At(a), c.At(b)) }
	if slices.IsSortedFunc(order, compare) {
		return c
	}
	slices.SortFunc(order, compare)
	return c.pick(order)
}
