package render

import (
	"slices"

	"github.com/joistflow/joist/schemas"
)

// NontrivialLevels finds the summits that are one interaction and nothing more, which the views put last.
// It has, by size and vertex, bit k%64 for each trussness k of a nontrivial simplex around the vertex.
type NontrivialLevels map[int64][]uint64

// Add takes those rows of trussness, under the measure joist, that wanted reports.
func (l NontrivialLevels) Add(rows *schemas.Table, wanted func(row int) bool) {
	simplices, sizes, bounds := rows.Column("simplex").Sets, rows.Column("size").Ints, rows.Column("lower_bound").Ints
	var levels []uint64
	for row, trussness := range rows.Column("trussness").Ints {
		if row == 0 || sizes[row] != sizes[row-1] {
			levels = l[sizes[row]]
			levels = append(levels, make([]uint64, len(rows.Labels)-len(levels))...)
			l[sizes[row]] = levels
		}
		if trussness > bounds[row] && wanted(row) {
			for _, v := range simplices.At(row) {
				levels[v] |= 1 << uint(trussness&63)
			}
		}
	}
}

// IsOneInteraction may miss a summit that is, but never errs the other way. A trivial simplex at level k
// brings all size+k vertices of its facet into its summit. So a summit of just that many is either that
// facet, or made of nontrivial simplices alone.
func (l NontrivialLevels) IsOneInteraction(members []uint32, size, k int64) bool {
	levels := l[size]
	return int64(len(members)) == size+k &&
		slices.ContainsFunc(members, func(v uint32) bool { return int(v) < len(levels) && levels[v]>>uint(k&63)&1 == 0 })
}
