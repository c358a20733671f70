package graph_test

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/joistflow/joist/stages/internal/base/graph"
	"github.com/joistflow/joist/stages/internal/base/graph/graphtest"
	"github.com/joistflow/joist/stages/internal/base/parallel"
)

func TestArcsAreSortedAndVerticesRiseByDegree(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for round := range 100 {
		edges := graphtest.Random(rng, 20)
		if round < 4 {
			edges = graphtest.Groups(rng, 5000, 4000, 80) // enough for several threads
		}
		g, err := graph.New(t.Context(), parallel.Pool{Threads: 1 + round%4}, edges)
		if err != nil {
			t.Fatal(err)
		}
		arcs := 0
		for v := range uint32(g.Vertices()) {
			if !slices.IsSortedFunc(g.Arcs(v), func(a, b graph.Arc) int { return cmp.Compare(a.To, b.To) }) ||
				v > 0 && len(g.Arcs(v)) < len(g.Arcs(v-1)) {
				t.Fatalf("vertex %d has arcs %v", v, g.Arcs(v))
			}
			if lower := len(g.Lower(v)); lower > 0 && g.Arcs(v)[lower-1].To > v || len(g.Higher(v)) > 0 && g.Higher(v)[0].To < v {
				t.Fatalf("vertex %d has lower arcs %v and higher arcs %v", v, g.Lower(v), g.Higher(v))
			}
			for _, arc := range g.Arcs(v) {
				if a, b := g.Ends(arc.Edge); a != min(v, arc.To) || b != max(v, arc.To) {
					t.Fatalf("arc %v of vertex %d is edge %d-%d", arc, v, a, b)
				}
				arcs++
			}
		}
		if arcs != 2*edges.Len() {
			t.Fatalf("%d arcs for %d edges", arcs, edges.Len())
		}
	}
}

func TestCycleWeightIsExactAtWholeNumbers(t *testing.T) {
	const harmonic, least = true, false
	for _, c := range []struct {
		harmonic bool
		alpha    float64
		weights  []float64
		want     int64
	}{
		{harmonic, 1, []float64{3, 3, 3}, 1},
		{harmonic, 1, []float64{2, 3, 6}, 1},
		{harmonic, 1, []float64{6, 3, 2}, 1},
		{harmonic, 1, []float64{3, 3, math.Nextafter(3, 0)}, 0},
		{harmonic, 1, []float64{147, 147, 147}, 49},
		{harmonic, 10, []float64{0.3, 0.3, 0.3}, 1},
		{harmonic, 1, []float64{1e12, 1e12, 1e12}, 333333333333},
		{harmonic, 1, []float64{1e12, 1e12, 1e12, 1e12}, 250000000000},
		{harmonic, 1e308, []float64{5e-324, 1, 1}, 0},
		{harmonic, 1e-300, []float64{1.5e308, 1.5e308, 1.5e308}, 5e7},
		{least, 100, []float64{0.29, 1, 2}, 29},
		{least, 100, []float64{0.57, 1, 2}, 57},
		{least, 0.1, []float64{29, 40, 50}, 2},
		{least, 3, []float64{3e18, 3e18, 3e18}, 9e18},
		{least, 1e300, []float64{1e300, 1e300, 1e300}, math.MaxInt64},
	} {
		evaluator := &graph.Weighting{Weights: c.weights, Harmonic: c.harmonic, Alpha: c.alpha}.Evaluators(1)[0]
		for range 2 { // the second answer may be a cached one
			if got := evaluator.CycleWeight([]uint32{0, 1, 2, 3}[:len(c.weights)]...); got != c.want {
				t.Errorf("%+v gives %d", c, got)
			}
		}
	}
}
