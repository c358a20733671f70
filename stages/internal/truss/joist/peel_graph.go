package joist

import (
	"context"

	"github.com/joistflow/joist/stages/internal/base/graph"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/truss/triangle"
)

// peelGraph peels a stream of edges without holding its rows, within triangle.Capacity. That matters most to a
// dense graph, whose many triangles make shards slow.
func (s Stream) peelGraph(ctx context.Context, pool parallel.Pool, emit func(Cells, []int64) error) error {
	ends, levels, fixed := make([]uint32, 0, 2*s.Len), make([]uint32, 0, s.Len), make([]bool, 0, s.Len)
	err := s.each(ctx, func(batch Cells, _ int) error {
		ends = append(ends, batch.Vertices...)
		for i, support := range batch.Supports {
			levels, fixed = append(levels, uint32(support)), append(fixed, batch.fixed(i))
		}
		return nil
	})
	if err != nil {
		return err
	}
	g, err := graph.New(ctx, pool, sets.Uniform(2, ends))
	if err != nil {
		return err
	}
	if err := triangle.Levels(ctx, pool, g, levels, func(edge int) bool { return fixed[edge] }); err != nil {
		return err
	}
	var wide []int64
	return s.each(ctx, func(batch Cells, first int) error {
		wide = appendConverted(wide[:0], levels[first:][:batch.Len()])
		return emit(batch, wide)
	})
}
