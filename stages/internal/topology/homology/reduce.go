package homology

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
)

// none stands for no simplex.
const none = math.MaxUint32

var errTooLarge = errors.New("the homology of this complex is too large to reduce: lower max_size")

// coboundaries lists, for each place in a layer, the places of its cofaces in the layer above.
func coboundaries(above Layer, faces int, lower, upper order) sets.List {
	placeOf := make([]uint32, len(lower))
	for place, simplex := range lower {
		placeOf[simplex] = uint32(place)
	}
	boundaries := sets.List{Offsets: make([]uint32, 1, len(upper)+2), Vertices: make([]uint32, 0, len(above.Faces))}
	for _, simplex := range upper {
		for _, face := range above.Faces[int(simplex)*faces:][:faces] {
			boundaries.Vertices = append(boundaries.Vertices, placeOf[face])
		}
		boundaries.Offsets = append(boundaries.Offsets, uint32(len(boundaries.Vertices)))
	}
	matrix := boundaries.Transpose()
	for matrix.Len() < len(lower) {
		matrix.Append(nil)
	}
	return matrix
}

// reduce pairs each column's simplex with the coface that kills its class, or with none.
//
// It works in cohomology, which has the same bars as homology. There, clearing applies from the low
// dimensions up: a simplex that killed a class below gives birth to none, so its column, the costliest
// kind to reduce, is skipped. The largest layer only ever appears as rows.
func reduce(ctx context.Context, pool parallel.Pool, matrix sets.List, cleared []bool, rows int) ([]uint32, error) {
	pivots := make([]uint32, matrix.Len())
	// reduced holds, for each row, the column whose earliest entry it is.
	reduced := reducedColumns{original: matrix, owner: make([]uint32, rows)}
	for row := range reduced.owner {
		reduced.owner[row] = none
	}
	sum := newColumn(rows)
	var scratch []uint32
	additions := 0
	for place := matrix.Len() - 1; place >= 0; place-- {
		pivots[place] = none
		entries := matrix.At(place)
		if cleared[place] || len(entries) == 0 {
			continue
		}
		// An emergent pair: the earliest coface is still free, so the column is reduced as it stands.
		// Inside large facets nearly every pair is of this kind.
		if reduced.owner[entries[0]] == none {
			pivots[place], reduced.owner[entries[0]] = entries[0], uint32(place)
			continue
		}
		sum.add(entries)
		pivot := sum.earliest()
		for ; pivot != none && reduced.owner[pivot] != none; pivot = sum.earliest() {
			sum.add(reduced.at(pivot))
			const additionsBetweenChecks = 1 << 10
			additions++
			if additions%additionsBetweenChecks == 0 {
				if err := ctx.Err(); err != nil {
					return nil, err
				}
				pool.Report(int64(matrix.Len()-place), int64(matrix.Len()))
			}
		}
		if pivot != none {
			scratch = sum.drain(scratch[:0])
			size := float64(len(reduced.sums.Vertices) + len(scratch))
			if size > math.MaxUint32 {
				return nil, errTooLarge
			}
			if err := pool.Require(8 * size); err != nil {
				return nil, fmt.Errorf("the reduced columns of this complex are %w, or lower max_size", err)
			}
			pivots[place] = pivot
			reduced.store(scratch)
		}
	}
	return pivots, ctx.Err()
}

// reducedColumns finds a reduced column by its pivot. Only those that changed are copied.
type reducedColumns struct {
	original sets.List
	sums     sets.List
	// owner numbers the original columns first, and then the sums.
	owner []uint32
}

func (r *reducedColumns) at(pivot uint32) []uint32 {
	i := int(r.owner[pivot])
	if i < r.original.Len() {
		return r.original.At(i)
	}
	return r.sums.At(i - r.original.Len())
}

func (r *reducedColumns) store(entries []uint32) {
	r.owner[entries[0]] = uint32(r.original.Len() + r.sums.Len())
	r.sums.Append(entries)
}
