package triangle

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/joistflow/joist/stages/internal/base/graph"
	"github.com/joistflow/joist/stages/internal/base/graph/graphtest"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/base/shard"
)

// checkEveryWay counts with cores of several sizes, and peels with and without a matrix.
func checkEveryWay(t *testing.T, rng *rand.Rand, edges sets.List, wantSupports, wantLevels []int64) {
	t.Helper()
	pool, g := parallel.Pool{Threads: 1 + rng.IntN(3)}, graphtest.Graph(edges)
	for _, core := range []int{0, rng.IntN(g.Vertices() + 1), newCounter(g).cheapestCore(), g.Vertices()} {
		if got, err := newCounter(g).count(t.Context(), pool, core, shard.Part{Of: 1}); err != nil || !slices.Equal(convert[int64](got), wantSupports) {
			t.Fatalf("%d edges, core of %d: error %v, or wrong supports", edges.Len(), core, err)
		}
	}
	for _, dense := range []int{0, edges.Len() / 2, edges.Len()} {
		for _, someFixed := range []bool{false, true} {
			levels, fixed := convert[uint32](wantSupports), make([]bool, edges.Len())
			for edge, level := range wantLevels {
				if someFixed && rng.IntN(3) == 0 {
					levels[edge], fixed[edge] = uint32(level), true
				}
			}
			err := peel(t.Context(), pool, graphtest.Graph(edges), levels, func(edge int) bool { return fixed[edge] },
				func(_, edges int) bool { return edges <= dense })
			if err != nil || !slices.Equal(convert[int64](levels), wantLevels) {
				t.Fatalf("%d edges, matrix for %d, some fixed %v: error %v, or wrong levels", edges.Len(), dense, someFixed, err)
			}
		}
	}
}

func TestMatchesBruteForce(t *testing.T) {
	for seed := range uint64(200) {
		rng := rand.New(rand.NewPCG(seed, 0))
		edges := graphtest.Random(rng, 2+rng.IntN(40))
		measure := graphtest.ByCycles(edges, 3, graph.Weighting{})
		checkEveryWay(t, rng, edges, graphtest.Supports(edges, measure), graphtest.Levels(edges, measure))
	}
}

// These graphs have several stripes and segments, bitmaps that cover only some vertices, and gaps between levels.
func TestLargerGraphsMatchPlainPeeling(t *testing.T) {
	for _, largest := range []int{8, 30, 80} {
		if testing.Short() && largest > 30 {
			break
		}
		rng := rand.New(rand.NewPCG(uint64(largest), 1))
		edges := graphtest.Groups(rng, 1500, 1500, largest)
		supports, levels := peelPlainly(edges)
		checkEveryWay(t, rng, edges, supports, levels)
	}
}

// peelPlainly removes one edge at a time.
func peelPlainly(edges sets.List) (supports, levels []int64) {
	around := make([]map[uint32]int, edges.Bound())
	for v := range around {
		around[v] = map[uint32]int{}
	}
	for e := range edges.Len() {
		u, v := edges.At(e)[0], edges.At(e)[1]
		around[u][v], around[v][u] = e, e
	}
	sides := func(e int) (found []int) {
		for w, a := range around[edges.At(e)[1]] {
			if b, closed := around[edges.At(e)[0]][w]; closed {
				found = append(found, a, b)
			}
		}
		return found
	}
	for e := range edges.Len() {
		supports = append(supports, int64(len(sides(e))/2))
	}
	current, levels := slices.Clone(supports), slices.Repeat([]int64{-1}, edges.Len())
	for level := int64(0); slices.Contains(levels, -1); {
		before := slices.Clone(levels)
		for e := range levels {
			if levels[e] >= 0 || current[e] > level {
				continue
			}
			for _, side := range sides(e) {
				current[side]--
			}
			levels[e] = level
			delete(around[edges.At(e)[0]], edges.At(e)[1])
			delete(around[edges.At(e)[1]], edges.At(e)[0])
		}
		if slices.Equal(before, levels) {
			level++
		}
	}
	return supports, levels
}

func TestCancelling(t *testing.T) {
	edges := graphtest.Groups(rand.New(rand.NewPCG(1, 2)), 100, 100, 10)
	supports, _ := peelPlainly(edges)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, dense := range []bool{false, true} {
		if err := peel(ctx, parallel.Pool{Threads: 2}, graphtest.Graph(edges), convert[uint32](supports), nil, func(_, _ int) bool { return dense }); !errors.Is(err, context.Canceled) {
			t.Errorf("dense %v: cancelling gives %v", dense, err)
		}
	}
}

func TestWeightedMatchesBruteForce(t *testing.T) {
	for seed := range uint64(150) {
		rng := rand.New(rand.NewPCG(seed, 0))
		pool, vertices := parallel.Pool{Threads: 1 + rng.IntN(3)}, 12
		if seed%50 == 0 {
			vertices = 45 // enough for several threads
		}
		edges := graphtest.Random(rng, vertices)
		weighting := graphtest.RandomWeighting(rng, edges.Len())
		measure := graphtest.ByCycles(edges, 3, weighting)
		supports, err := WeightedSupports(t.Context(), pool, graphtest.Graph(edges), weighting, shard.Part{Of: 1})
		if want := graphtest.Supports(edges, measure); err != nil || !slices.Equal(supports, want) {
			t.Fatalf("seed %d: supports %v, error %v, want %v", seed, supports, err, want)
		}
		levels, err := PeelWeighted(t.Context(), pool, graphtest.Graph(edges), weighting, supports, nil)
		if want := graphtest.Levels(edges, measure); err != nil || !slices.Equal(levels, want) {
			t.Fatalf("seed %d: levels %v, error %v, want %v", seed, levels, err, want)
		}
	}
}

func TestRefusesASupportPast64Bits(t *testing.T) {
	weighting := graph.Weighting{Weights: []float64{1e12, 1e12, 1e12}, Alpha: 1e7}
	if _, err := WeightedSupports(t.Context(), parallel.Pool{}, graphtest.Graph(graphtest.Windmill(1)), weighting, shard.Part{Of: 1}); !errors.Is(err, graph.ErrOverflow) {
		t.Errorf("a cycle weight of 1e19 gives %v", err)
	}
}

func convert[To, From uint32 | int64](values []From) []To {
	converted := make([]To, len(values))
	for i, value := range values {
		converted[i] = To(value)
	}
	return converted
}
