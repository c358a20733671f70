package measure

import (
	"context"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/graph"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/base/shard"
	"github.com/joistflow/joist/stages/internal/truss/community"
	"github.com/joistflow/joist/stages/internal/truss/hop"
	"github.com/joistflow/joist/stages/internal/truss/rectangle"
	"github.com/joistflow/joist/stages/internal/truss/triangle"
)

// The names of the measures.
const (
	Joist     = "joist"
	Triangle  = "triangle"
	Rectangle = "rectangle"
	Hop       = "hop"
)

// Options is a support stage's options.
type Options struct {
	Name      string
	Hops      int
	Weighting string // none, min or harmonic
	Alpha     float64
}

// Measure is what counts as support.
type Measure struct {
	Name     string
	Weighted bool

	hops     int
	harmonic bool
	alpha    float64
}

// Of reads the measure. One hop is the triangle measure, whose kernel is faster.
func Of(options Options) Measure {
	m := Measure{
		Name: options.Name, hops: options.Hops, alpha: options.Alpha,
		Weighted: options.Weighting != "none", harmonic: options.Weighting == "harmonic",
	}
	if m.Name == Hop && m.hops == 1 {
		m.Name = Triangle
	}
	return m
}

// Base is the trussness of a cell that has no support. Trussness is the level plus Base: 2 for the
// measures whose papers make a clique of k vertices a k-truss, and 0 for the others.
func (m Measure) Base() int64 {
	if m.Name == Triangle || m.Name == Hop {
		return 2
	}
	return 0
}

// Edges is a list of distinct pairs, with their weights if the measure is weighted and nil if not.
type Edges struct {
	sets.List
	Weights []float64
}

// Weighting says what the cycles of the edges are worth.
func (m Measure) Weighting(edges Edges) graph.Weighting {
	return graph.Weighting{Weights: edges.Weights, Harmonic: m.harmonic, Alpha: m.alpha}
}

// Supports returns a part of each edge's support. AddSupports sums the parts, which must all have
// been given the same list.
func (m Measure) Supports(ctx context.Context, pool parallel.Pool, edges Edges, part shard.Part) ([]int64, error) {
	g, err := graph.New(ctx, pool, edges.List)
	switch {
	case err != nil || edges.Len() == 0:
		return nil, err
	case m.Name == Hop:
		return hop.Supports(ctx, pool, g, m.hops, part)
	case m.Name == Rectangle:
		return rectangle.Supports(ctx, pool, g, m.Weighting(edges), part)
	case m.Weighted:
		return triangle.WeightedSupports(ctx, pool, g, m.Weighting(edges), part)
	default:
		return triangle.Count(ctx, pool, g, part)
	}
}

// AddSupports returns the sum of one or more parts, in the memory of the first.
func AddSupports(parts [][]int64) ([]int64, error) {
	sums := parts[0]
	for _, part := range parts[1:] {
		for edge, support := range part {
			sums[edge] = graph.AddTimes(sums[edge], 1, support)
			if sums[edge] > graph.MaxSupport {
				return nil, graph.ErrOverflow
			}
		}
	}
	return sums, nil
}

// Trussness peels the edges. If top is not zero, it may get the rest wrong once it has found that
// many of the highest values, but never so that they rank among those.
func (m Measure) Trussness(ctx context.Context, pool parallel.Pool, edges Edges, supports []int64, top int) ([]int64, error) {
	levels, err := m.levels(ctx, pool, edges, supports, top, nil)
	base := m.Base()
	for edge := range levels {
		levels[edge] += base
	}
	return levels, err
}

// PeelInOrder serves rectangles and weighted triangles. It returns each edge's level, and its place in an order
// of peeling: no edge has more support from the cycles that it makes with later edges than its level.
func (m Measure) PeelInOrder(ctx context.Context, pool parallel.Pool, edges Edges, supports []int64) (levels []int64, places []uint32, err error) {
	places = make([]uint32, len(supports))
	levels, err = m.levels(ctx, pool, edges, supports, 0, places)
	return levels, places, err
}

func (m Measure) levels(ctx context.Context, pool parallel.Pool, edges Edges, supports []int64, top int, places []uint32) ([]int64, error) {
	if !slices.ContainsFunc(supports, func(support int64) bool { return support > 0 }) {
		return make([]int64, len(supports)), nil
	}
	g, err := graph.New(ctx, pool, edges.List)
	switch {
	case err != nil:
		return nil, err
	case m.Name == Hop:
		return hop.Peel(ctx, pool, g, m.hops, supports, top)
	case m.Name == Rectangle:
		return rectangle.Peel(ctx, pool, g, m.Weighting(edges), supports, places)
	case m.Weighted:
		return triangle.PeelWeighted(ctx, pool, g, m.Weighting(edges), supports, places)
	default:
		return triangle.Peel(ctx, pool, g, supports, nil)
	}
}

// BallBounds returns, for the hop measure, a lower bound on each edge's trussness.
func (m Measure) BallBounds(ctx context.Context, pool parallel.Pool, edges Edges) ([]int64, error) {
	g, err := graph.New(ctx, pool, edges.List)
	if err != nil || edges.Len() == 0 {
		return nil, err
	}
	return hop.BallBounds(ctx, pool, g, m.hops)
}

// Strong returns what joins cells into strong communities. The hop measure has none.
func (m Measure) Strong() community.Linker {
	if m.Name == Rectangle {
		return community.ByRectangle
	}
	return community.ByJoist
}
