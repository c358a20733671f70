package joist

import (
	"math/bits"
	"math/rand/v2"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/sets"
)

// row is what is known of one simplex.
type row struct{ support, bound, level int64 }

// rows are keyed by the simplex as a bit mask, so tests use at most 64 vertices.
type rows map[uint64]row

func maskOf(simplex []uint32) uint64 {
	var mask uint64
	for _, v := range simplex {
		mask |= 1 << v
	}
	return mask
}

// joistsIn lists the apexes of a cell's joists, straight from the definition.
func joistsIn(cells rows, cell uint64, bound int) []uint32 {
	var apexes []uint32
	for apex := range uint32(bound) {
		whole := cell>>apex&1 == 0
		for rest := cell; whole && rest != 0; rest &= rest - 1 {
			_, whole = cells[cell&^(rest&-rest)|1<<apex]
		}
		if whole {
			apexes = append(apexes, apex)
		}
	}
	return apexes
}

// bruteForce finds the rows of a size by cutting each truss out of the one before.
func bruteForce(groups sets.List, size int) rows {
	all, truss, bound := rows{}, rows{}, groups.Bound()
	for i := range groups.Len() {
		group := maskOf(groups.At(i))
		for cell := group; cell != 0; cell = (cell - 1) & group {
			if bits.OnesCount64(cell) == size {
				all[cell] = row{bound: max(all[cell].bound, int64(groups.Size(i)-size))}
			}
		}
	}
	for cell, r := range all {
		r.support = int64(len(joistsIn(all, cell, bound)))
		all[cell], truss[cell] = r, r
	}
	for level := 1; len(truss) > 0; level++ {
		for before := -1; before != len(truss); {
			before = len(truss)
			for cell := range truss {
				if len(joistsIn(truss, cell, bound)) < level {
					delete(truss, cell)
				}
			}
		}
		for cell, r := range truss {
			r.level = int64(level)
			all[cell] = r
		}
	}
	return all
}

// randomGroups makes many groups of about the size on few vertices, so that open joists abound.
func randomGroups(random *rand.Rand, size int) sets.List {
	vertices := size + 2 + random.IntN(5)
	groups := make([][]uint32, 1+random.IntN(12*size))
	for i := range groups {
		members := size + random.IntN(2)
		if random.IntN(6) == 0 {
			members = 1 + random.IntN(vertices-1)
		}
		for _, v := range random.Perm(vertices)[:members] {
			groups[i] = append(groups[i], uint32(3*v))
		}
	}
	return sets.Of(groups...)
}

// denseGroups makes groups on 64 vertices whose links are long enough to get bitmaps.
func denseGroups(random *rand.Rand, size int) sets.List {
	groups := make([][]uint32, 400+random.IntN(800))
	for i := range groups {
		groups[i] = []uint32{random.Uint32N(64), random.Uint32N(1 + random.Uint32N(64))}
		for range size - 2 {
			groups[i] = append(groups[i], random.Uint32N(4))
		}
	}
	return sets.Of(groups...)
}

// withOuterVertices gives some groups vertices that few others have, so that their facets can be trimmed.
func withOuterVertices(random *rand.Rand, groups sets.List) sets.List {
	wider := make([][]uint32, groups.Len())
	for i := range wider {
		wider[i] = slices.Clone(groups.At(i))
		for extra := random.IntN(4); extra > 0 && i < 16; extra-- {
			wider[i] = append(wider[i], 37+random.Uint32N(27))
		}
	}
	return sets.Of(wider...)
}

func rowsOf(cells Cells, levels []int64) rows {
	got := rows{}
	for i := range cells.Len() {
		got[maskOf(cells.At(i))] = row{support: cells.Supports[i], bound: cells.Bounds[i], level: levels[i]}
	}
	return got
}

// shuffled returns the cells in another order.
func shuffled(random *rand.Rand, cells Cells) Cells {
	mixed := Cells{Size: cells.Size}
	for _, i := range random.Perm(cells.Len()) {
		mixed.Append(cells.At(i), cells.Supports[i], cells.Bounds[i])
	}
	return mixed
}
