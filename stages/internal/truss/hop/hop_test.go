package hop

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/joistflow/joist/stages/internal/base/graph"
	"github.com/joistflow/joist/stages/internal/base/graph/graphtest"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/base/shard"
)

// everyWay returns the problem with each method that applies.
func everyWay(edges sets.List, hops int) (problems []problem) {
	p := newProblem(parallel.Pool{Threads: 2}, graphtest.Graph(edges), hops)
	for way, applies := range []bool{bySearch: true, byBits: hops > 1 && edges.Len() > 0, byPackedBits: hops == 2} {
		p.method = method(way)
		if applies {
			problems = append(problems, p)
		}
	}
	return problems
}

// highest keeps that many of the highest distinct levels, and turns the others into -1.
func highest(levels []int64, top int) []int64 {
	distinct := slices.Compact(slices.Sorted(slices.Values(levels)))
	kept := slices.Clone(levels)
	for e, level := range levels {
		if !slices.Contains(distinct[max(len(distinct)-top, 0):], level) {
			kept[e] = -1
		}
	}
	return kept
}

func TestMatchesBruteForce(t *testing.T) {
	for seed := range uint64(250) {
		rng := rand.New(rand.NewPCG(seed, 0))
		edges, hops := graphtest.Random(rng, 2+rng.IntN(45)), []int{1, 2, 2, 2, 3, 3, 4, 5, 1000}[rng.IntN(9)]
		measure := graphtest.ByHops(edges, hops)
		if hops == 1 {
			measure = graphtest.ByCycles(edges, 3, graph.Weighting{})
		}
		wantSupports, wantLevels := graphtest.Supports(edges, measure), graphtest.Levels(edges, measure)
		for _, p := range everyWay(edges, hops) {
			supports, err := p.supports(t.Context(), shard.Part{Of: 1})
			if err != nil || !slices.Equal(supports, wantSupports) {
				t.Fatalf("seed %d, method %v: supports %v, error %v, want %v", seed, p.method, supports, err, wantSupports)
			}
			levels, err := p.peel(t.Context(), supports, 0)
			if err != nil || !slices.Equal(levels, wantLevels) {
				t.Fatalf("seed %d, method %v: levels %v, error %v, want %v", seed, p.method, levels, err, wantLevels)
			}
			top := 1 + rng.IntN(4)
			levels, err = p.peel(t.Context(), supports, top)
			if err != nil || !slices.Equal(highest(levels, top), highest(wantLevels, top)) {
				t.Fatalf("seed %d, method %v: top %d levels %v, error %v, want %v", seed, p.method, top, levels, err, wantLevels)
			}
		}
	}
}

// skewed returns a graph with hubs and many levels, too large for brute force.
func skewed(rng *rand.Rand, vertices, edges int) sets.List {
	var seen sets.Dictionary
	for range edges {
		u, v := rng.Uint32N(1+rng.Uint32N(uint32(vertices))), rng.Uint32N(uint32(vertices))
		if u != v {
			seen.Add([]uint32{min(u, v), max(u, v)})
		}
	}
	return seen.List()
}

func TestMethodsAgreeAcrossBlocks(t *testing.T) {
	if testing.Short() {
		t.Skip("the searches take seconds")
	}
	edges := skewed(rand.New(rand.NewPCG(1, 0)), 1100, 2000)
	for hops := 2; hops <= 4; hops++ {
		var want []int64
		for _, p := range everyWay(edges, hops) {
			supports, _ := p.supports(t.Context(), shard.Part{Of: 1})
			levels, err := p.peel(t.Context(), supports, 0)
			if want == nil {
				want = levels
			}
			top, _ := p.peel(t.Context(), supports, 3)
			if err != nil || !slices.Equal(levels, want) || !slices.Equal(highest(top, 3), highest(want, 3)) {
				t.Errorf("%d hops, method %v: error %v, or the levels differ", hops, p.method, err)
			}
		}
	}
}

// Each ball is the whole graph, so this ends only if they are not searched one by one.
func TestHubIsSearchedOnce(t *testing.T) {
	const blades = 100_000
	g, pool := graphtest.Graph(graphtest.Windmill(blades)), parallel.Pool{Threads: 2}
	for hops := 2; hops <= 4; hops++ {
		supports, _ := Supports(t.Context(), pool, g, hops, shard.Part{Of: 1})
		levels, err := Peel(t.Context(), pool, g, hops, supports, 0)
		if err != nil || slices.Min(levels) != 2*blades-1 || slices.Max(levels) != 2*blades-1 {
			t.Errorf("%d hops: error %v, or not every level is %d", hops, err, 2*blades-1)
		}
	}
}
