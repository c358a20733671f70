package measure

import (
	"github.com/joistflow/joist/stages/internal/base/graph"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/truss/community"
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

// Sharded reports whether a measure on edges counts their joists, and so can be worked in shards.
func (m Measure) Sharded() bool { return m.Name == Triangle && !m.Weighted }

// Edges is a list of distinct pairs, with their weights if the measure is weighted and nil if not.
type Edges struct {
	sets.List
	Weights []float64
}

// Weighting says what the cycles of the edges are worth.
func (m Measure) Weighting(edges Edges) graph.Weighting {
	return graph.Weighting{Weights: edges.Weights, Harmonic: m.harmonic, Alpha: m.alpha}
}

// Strong returns what joins the cells of an index into strong communities. The hop measure has none.
func (m Measure) Strong(index *community.Index) community.Linker {
	if m.Name == Rectangle {
		return index.ByRectangle
	}
	return index.ByJoist
}
