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
	return func(edge uint32, present []bool, join func(uint32)) {
		for _, l := range x.linksOf(edge) {
			switch {
			case !present[l.twin]:
			case whole[l.bloom]:
				join(l.twin)
				join(first[l.bloom][0])
				join(first[l.bloom][1])
			default:
				whole[l.bloom], first[l.bloom] = true, wedge{edge, l.twin}
			}
		}
	}, nil
}
