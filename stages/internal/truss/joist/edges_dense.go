package joist

import (
	"context"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/graph"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/base/shard"
	"github.com/joistflow/joist/stages/internal/truss/community"
	"github.com/joistflow/joist/stages/internal/truss/triangle"
)

// graphCore is a Core of all the edges of a graph, which package triangle counts and peels. It suits a dense
// graph, as it stores no triangle.
type graphCore struct {
	graph                *graph.Graph
	ends, counts, bounds []uint32
	keep                 bool // whether the graph must outlast Peel
}

func newGraphCore(ctx context.Context, pool parallel.Pool, ends, bounds []uint32) (c graphCore, err error) {
	c = graphCore{ends: ends, bounds: bounds}
	if c.graph, err = graph.New(ctx, pool, sets.Uniform(2, ends)); err != nil {
		return c, err
	}
	c.counts, err = triangle.Supports(ctx, pool, c.graph, shard.Part{Of: 1})
	return c, err
}

// graphSupports is edgeSupports with a graphCore.
func (l listing) graphSupports(ctx context.Context, pool parallel.Pool, out *rowWriter) (*sharedCore, error) {
	core, err := newGraphCore(ctx, pool, l.vertices, l.bounds)
	if err != nil {
		return nil, err
	}
	core.keep = l.keep
	shared := share(core)
	if l.keep {
		shared.index = &community.Index{Graph: core.graph}
	}
	return shared, out.write(l.vertices, core.counts, l.bounds)
}

func (c graphCore) cells() []uint32 { return c.ends }

func (c graphCore) bytes() int64 { return int64(len(c.counts)) * bytesPerCell(2) }

// Peel returns the level of each edge. It can be called only once.
func (c graphCore) Peel(ctx context.Context, pool parallel.Pool) ([]uint32, error) {
	g, levels := c.graph, slices.Clone(c.counts)
	if c.keep {
		g = g.Clone()
	}
	return levels, triangle.Levels(ctx, pool, g, levels, func(edge int) bool { return c.counts[edge] <= c.bounds[edge] })
}
