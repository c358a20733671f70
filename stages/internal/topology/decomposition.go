package topology

import (
	"slices"

	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/truss/joist"
)

// Decomposition holds every simplex of some sizes, with its joist support and trussness.
type Decomposition struct {
	facets sets.List
	bySize []cells
}

type cells struct {
	joist.Cells
	trussness []int64
}

// New takes a complex's facets, and makes room for so many simplices of each size.
func New(facets sets.List, counts []int) *Decomposition {
	d := &Decomposition{facets: facets}
	for size, count := range counts {
		d.bySize = append(d.bySize, emptyCells(size, count))
	}
	return d
}

// Add takes a row for each simplex, in any order. No simplex has fewer than two vertices.
func (d *Decomposition) Add(simplices sets.List, supports, bounds, trussness []int64) {
	for i := range simplices.Len() {
		for size := len(d.bySize); size <= simplices.Size(i); size++ {
			d.bySize = append(d.bySize, emptyCells(size, 0))
		}
		d.bySize[simplices.Size(i)].add(simplices.At(i), supports[i], bounds[i], trussness[i])
	}
}

func emptyCells(size, capacity int) cells {
	c := cells{Cells: joist.Cells{Size: size}, trussness: make([]int64, 0, capacity)}
	c.Grow(capacity)
	return c
}

func (c *cells) add(simplex []uint32, support, bound, trussness int64) {
	c.Append(simplex, support, bound)
	c.trussness = append(c.trussness, trussness)
}

func (d *Decomposition) of(size int) cells {
	if size < len(d.bySize) {
		return d.bySize[size]
	}
	return emptyCells(size, 0)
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
	picked := emptyCells(c.Size, len(numbers))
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
