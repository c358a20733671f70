package community

import (
	"context"
	"math"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/graph"
	"github.com/joistflow/joist/stages/internal/base/links"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/truss/rectangle"
)

// Linker says how cells connect. Places gives each cell's position in the order in which they are added.
type Linker func(ctx context.Context, pool parallel.Pool, cells sets.List, places []uint32) (Link, error)

// Link takes the cells of a batch in turn, and calls join with enough of those in earlier places to
// connect each to all that it should be. The pool's workers may call it at once.
type Link = func(worker int, batch []uint32, join func(cell, earlier uint32))

// ByVertex joins cells that share a vertex, which makes weak communities.
func ByVertex(_ context.Context, _ parallel.Pool, cells sets.List, places []uint32) (Link, error) {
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

// ByJoist joins the members of each joist, which for edges is a triangle, once all are present. The
// cells are distinct and of one size, and there is at least one.
func ByJoist(ctx context.Context, pool parallel.Pool, cells sets.List, places []uint32) (Link, error) {
	index, err := links.New(ctx, pool, cells.Size(0), cells.Vertices)
	if err != nil {
		return nil, err
	}
	walkers := index.Walkers(pool)
	return func(worker int, batch []uint32, join func(cell, earlier uint32)) {
		for _, cell := range batch {
			joists, place := walkers[worker].Joists(cell), places[cell]
			for i := range joists.Len() {
				members, last := joists.Members(i), place
				for _, member := range members {
					last = max(last, places[member])
				}
				if last > place {
					continue
				}
				for _, member := range members {
					join(cell, member)
				}
			}
		}
	}, nil
}

// ByRectangle joins the edges of each rectangle, once all are present.
func ByRectangle(ctx context.Context, pool parallel.Pool, edges sets.List, places []uint32) (Link, error) {
	g, err := graph.New(ctx, pool, edges)
	if err != nil {
		return nil, err
	}
	return rectangle.Link(ctx, pool, g, places)
}
