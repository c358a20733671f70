package community

import (
	"context"
	"math"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
)

// Linker says how cells connect. Places gives each cell's position in the order in which they are added.
type Linker func(ctx context.Context, pool parallel.Pool, places []uint32) (Link, error)

// Link takes the cells of a batch in turn, and calls join with enough of those in earlier places to
// connect each to all that it should be. The pool's workers may call it at once.
type Link = func(worker int, batch []uint32, join func(cell, earlier uint32))

// ByVertex joins cells that share a vertex, which makes weak communities.
func ByVertex(cells sets.List) Linker {
	return func(_ context.Context, _ parallel.Pool, places []uint32) (Link, error) {
		first := slices.Repeat([]uint32{math.MaxUint32}, cells.Bound()) // the earliest cell at each vertex
		for cell, place := range places {
			for _, v := range cells.At(cell) {
				if first[v] == math.MaxUint32 || place < places[first[v]] {
					first[v] = uint32(cell)
				}
			}
		}
		return func(_ int, batch []uint32, join func(cell, earlier uint32)) {
			for _, cell := range batch {
				for _, v := range cells.At(int(cell)) {
					if first[v] != cell {
						join(cell, first[v])
					}
				}
			}
		}, nil
	}
}
