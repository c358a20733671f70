package measure

import (
	"context"

	"github.com/joistflow/joist/stages/internal/base/graph"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/shard"
	"github.com/joistflow/joist/stages/internal/truss/community"
	"github.com/joistflow/joist/stages/internal/truss/hop"
	"github.com/joistflow/joist/stages/internal/truss/rectangle"
	"github.com/joistflow/joist/stages/internal/truss/triangle"
)

// Rows is what Build takes: a list of distinct edges, in flat columns.
type Rows struct {
	Pairs    []uint32  // the two ends of one edge after another
	Weights  []float64 // nil unless the measure is weighted
	Supports []int64   // nil unless they are known
}

// Graph is a graph under a measure. It numbers the edges its own way.
type Graph struct {
	*graph.Graph
	Measure  Measure
	Weights  []float64
	Supports Values

	layout rectangle.Layout
}

// Build returns the graph of the edges, and takes over their memory. Given the labels' ranks, and not nil,
// it numbers the edges the same way on every machine.
func (m Measure) Build(ctx context.Context, pool parallel.Pool, edges Rows, ranks []uint32) (*Graph, error) {
	var given []uint32
	if edges.Weights != nil || edges.Supports != nil {
		given = make([]uint32, len(edges.Pairs)/2)
	}
	sorted, err := graph.NewSorted(ctx, pool, edges.Pairs, ranks, given)
	if err != nil {
		return nil, err
	}
	g := &Graph{Graph: sorted, Measure: m, Weights: gather[float64](edges.Weights, given)}
	if m.Name == Triangle && !m.Weighted {
		g.Supports.narrow = gather[uint32](edges.Supports, given)
	} else {
		g.Supports.wide = gather[int64](edges.Supports, given)
	}
	return g, nil
}

func (g *Graph) weighting() graph.Weighting {
	return g.Measure.Weighting(Edges{Weights: g.Weights})
}

// Count sets the supports.
func (g *Graph) Count(ctx context.Context, pool parallel.Pool) (err error) {
	g.Supports, g.layout, err = g.count(ctx, pool, shard.Part{Of: 1})
	return err
}

// CountPart returns a part of each edge's support.
func (g *Graph) CountPart(ctx context.Context, pool parallel.Pool, part shard.Part) ([]int64, error) {
	supports, _, err := g.count(ctx, pool, part)
	if err != nil {
		return nil, err
	}
	return supports.Append(make([]int64, 0, g.Edges()), 0, g.Edges()), nil
}

func (g *Graph) count(ctx context.Context, pool parallel.Pool, part shard.Part) (supports Values, layout rectangle.Layout, err error) {
	switch m := g.Measure; {
	case g.Edges() == 0:
	case m.Name == Hop:
		supports.wide, err = hop.Supports(ctx, pool, g.Graph, m.hops, part)
	case m.Name == Rectangle:
		supports.wide, layout, err = rectangle.Supports(ctx, pool, g.Graph, g.weighting(), part)
	case m.Weighted:
		supports.wide, err = triangle.WeightedSupports(ctx, pool, g.Graph, g.weighting(), part)
	default:
		supports.narrow, err = triangle.Supports(ctx, pool, g.Graph, part)
	}
	return supports, layout, err
}

// AddParts sets the supports to the sum of one or more results of CountPart, in the memory of the first.
func (g *Graph) AddParts(parts [][]int64) error {
	sums := parts[0]
	for _, part := range parts[1:] {
		for edge, support := range part {
			sums[edge] = graph.AddTimes(sums[edge], 1, support)
			if sums[edge] > graph.MaxSupport {
				return graph.ErrOverflow
			}
		}
	}
	g.Supports = Values{wide: sums}
	return nil
}

// IndexedEdgeBytes is the memory for each edge with which a graph can be peeled beside its Index.
const IndexedEdgeBytes = 96

// Index returns the graph for strong communities to read. It must come before Trussness, and outlasts that.
func (g *Graph) Index() *community.Index {
	kept := *g.Graph
	if g.Measure.Name == Triangle {
		g.Graph = kept.Clone() // peeling triangles overwrites the arcs
	}
	return &community.Index{Graph: &kept, Layout: g.layout}
}

// Trussness peels the edges, which uses up the adjacency lists. If top is not zero, it may get the rest
// wrong once it has found that many of the highest values, but never so that they rank among those.
func (g *Graph) Trussness(ctx context.Context, pool parallel.Pool, top int) (Values, error) {
	levels, err := g.levels(ctx, pool, top, nil)
	levels.add(g.Measure.Base())
	return levels, err
}

// PeelInOrder serves rectangles and weighted triangles. It returns each edge's level, and its place in an order
// of peeling: no edge has more support from the cycles that it makes with later edges than its level.
func (m Measure) PeelInOrder(ctx context.Context, pool parallel.Pool, edges Edges, supports []int64) (levels []int64, places []uint32, err error) {
	g := &Graph{Measure: m, Weights: edges.Weights, Supports: Values{wide: supports}}
	if g.Graph, err = graph.New(ctx, pool, edges.List); err != nil {
		return nil, nil, err
	}
	places = make([]uint32, len(supports))
	values, err := g.levels(ctx, pool, 0, places)
	return values.wide, places, err
}

func (g *Graph) levels(ctx context.Context, pool parallel.Pool, top int, places []uint32) (levels Values, err error) {
	defer g.DropArcs()
	switch m, supports := g.Measure, g.Supports.wide; {
	case g.Supports.AllZero():
		levels.wide = make([]int64, g.Edges())
	case m.Name == Hop:
		levels.wide, err = hop.Peel(ctx, pool, g.Graph, m.hops, supports, top)
	case m.Name == Rectangle:
		levels.wide, err = rectangle.Peel(ctx, pool, g.Graph, g.weighting(), supports, g.layout, places)
	case m.Weighted:
		levels.wide, err = triangle.PeelWeighted(ctx, pool, g.Graph, g.weighting(), supports, places)
	default:
		levels.narrow = g.Supports.narrowCopy()
		err = triangle.Levels(ctx, pool, g.Graph, levels.narrow, nil)
	}
	return levels, err
}

// BallBounds returns, for the hop measure, a lower bound on each edge's trussness. It must come before
// Trussness.
func (g *Graph) BallBounds(ctx context.Context, pool parallel.Pool) (bounds Values, err error) {
	if g.Edges() > 0 {
		bounds.wide, err = hop.BallBounds(ctx, pool, g.Graph, g.Measure.hops)
	}
	return bounds, err
}
