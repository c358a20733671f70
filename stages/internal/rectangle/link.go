package rectangle

import (
	"context"

	"github.com/joistflow/joist/stages/internal/graph"
	"github.com/joistflow/joist/stages/internal/work"
)

// Linker returns the community.Linker that joins edges through rectangles.
func Linker(ctx context.Context, pool work.Pool, g *graph.Graph) (func(edge uint32, present []bool, join func(uint32)), error) {
	x, err := newIndex(ctx, pool, g)
	if err != nil {
		return nil, err
	}
	// All whole wedges of a bloom share rectangles, so it is enough to join each to the first.
	whole, first := make([]bool, len(x.blooms)), make([]wedge, len(x.blooms))
	var paths []path
	return func(edge uint32, present []bool, join func(uint32)) {
		paths = x.paths(paths[:0], edge)
		for _, p := range paths {
			if !present[p.twin] {
				continue
			}
			switch slot, found := x.find(p); {
			case !found:
			case whole[slot]:
				join(p.twin)
				join(first[slot][0])
				join(first[slot][1])
			default:
				whole[slot], first[slot] = true, wedge{edge, p.twin}
			}
		}
	}, nil
}
