package joist

import (
	"context"
	"fmt"
	"math"

	"github.com/joistflow/joist/stages/internal/base/facets"
	"github.com/joistflow/joist/stages/internal/base/parallel"
)

// TooLargeError refuses a size that has too many cells even to be worked in shards.
type TooLargeError struct {
	Size  int
	Cells float64 // there are at least so many
	Limit int64
}

func (e *TooLargeError) Error() string {
	return fmt.Sprintf("there are at least %.3g simplices of size %d, and room for %.3g", e.Cells, e.Size, float64(e.Limit))
}

// CellLimit is the most cells of one size that facets with so many members in all may have. Their rows and
// shards then take disk in proportion to the memory or to the input. So a long input is never refused for
// its length, and a stray large group is refused before it fills the disk.
func CellLimit(pool parallel.Pool, members int64) int64 {
	const bytesPerCell, cellsPerMember = 8, 16
	byMemory := int64(math.MaxUint32)
	if pool.Memory > 0 {
		byMemory = min(pool.Memory/bytesPerCell, byMemory)
	}
	return max(byMemory, cellsPerMember*members)
}

// CheckFacet returns a TooLargeError if one facet of so many vertices passes the limit at one of the sizes.
func CheckFacet(vertices int, sizes Sizes, limit int64) error {
	for size := sizes.Min; size <= min(sizes.Max, vertices); size++ {
		if least := facets.Binomial(vertices, size); least > float64(limit) {
			return &TooLargeError{Size: size, Cells: least, Limit: limit}
		}
	}
	return nil
}

// Check is CheckFacet for a whole complex, at its CellLimit. It counts the simplices only where the facets' sizes
// leave doubt.
func Check(ctx context.Context, pool parallel.Pool, shape *facets.Complex, sizes Sizes) error {
	limit := CellLimit(pool, int64(len(shape.Facets.Vertices)))
	if err := CheckFacet(shape.MaxSize(), sizes, limit); err != nil {
		return err
	}
	for size := sizes.Min; size <= min(sizes.Max, shape.MaxSize()); size++ {
		if shape.Subsets(size) <= float64(limit) {
			continue
		}
		total, err := shape.Count(ctx, pool, size, limit)
		if err != nil {
			return err
		}
		if total > limit {
			return &TooLargeError{Size: size, Cells: float64(total), Limit: limit}
		}
	}
	return nil
}
