package community

import (
	"context"

	"github.com/joistflow/joist/stages/internal/joist"
	"github.com/joistflow/joist/stages/internal/sets"
	"github.com/joistflow/joist/stages/internal/work"
)

// Linker hears of each cell once, as it is added to those present. It calls join with enough of them
// to connect the cell to all that it should be.
type Linker func(cell uint32, present []bool, join func(other uint32))

// ByVertex joins cells that share a vertex, which makes weak communities.
func ByVertex(cells sets.List) Linker {
	first := make([]uint32, cells.Bound()) // the first cell at each vertex, plus one
	return func(cell uint32, _ []bool, join func(uint32)) {
		for _, v := range cells.At(int(cell)) {
			if first[v] == 0 {
				first[v] = cell + 1
			} else {
				join(first[v] - 1)
			}
		}
	}
}

// ByJoist joins the members of each joist, which for edges is a triangle, once all are present. The
// cells are distinct and of one size, and there is at least one.
func ByJoist(ctx context.Context, pool work.Pool, cells sets.List) (Linker, error) {
	index, err := joist.NewIndex(ctx, pool, cells.Size(0), cells.Vertices)
	if err != nil {
		return nil, err
	}
	walker := index.Walker()
	return func(cell uint32, present []bool, join func(uint32)) {
		joists := walker.Joists(cell)
	next:
		for i := range joists.Len() {
			members := joists.Members(i)
			for _, member := range members {
				if !present[member] {
					continue next
				}
			}
			for _, member := range members {
				join(member)
			}
		}
	}, nil
}
