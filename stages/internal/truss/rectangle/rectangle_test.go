package rectangle

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/joistflow/joist/stages/internal/base/graph"
	"github.com/joistflow/joist/stages/internal/base/graph/graphtest"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/base/shard"
)

func decompose(ctx context.Context, pool parallel.Pool, edges sets.List, weighting graph.Weighting) (supports, levels []int64, err error) {
	g := graphtest.Graph(edges)
	supports, layout, err := Supports(ctx, pool, g, weighting, shard.Part{Of: 1})
	if err != nil {
		return nil, nil, err
	}
	levels, err = Peel(ctx, pool, g, weighting, supports, layout, nil)
	return supports, levels, err
}

func TestMatchesBruteForce(t *testing.T) {
	for seed := range uint64(300) {
		rng := rand.New(rand.NewPCG(seed, 0))
		var edges sets.List
		var weighting graph.Weighting
		if seed%3 == 0 {
			edges = graphtest.Random(rng, 11)
			weighting = graphtest.RandomWeighting(rng, edges.Len())
		} else {
			edges = graphtest.Random(rng, 2+rng.IntN(24))
		}
		measure := graphtest.ByCycles(edges, 4, weighting)
		supports, levels, err := decompose(t.Context(), parallel.Pool{Threads: 1 + rng.IntN(3)}, edges, weighting)
		if want := graphtest.Supports(edges, measure); err != nil || !slices.Equal(supports, want) {
			t.Fatalf("seed %d: supports %v, error %v, want %v", seed, supports, err, want)
		}
		if want := graphtest.Levels(edges, measure); !slices.Equal(levels, want) {
			t.Fatalf("seed %d: levels %v, want %v", seed, levels, want)
		}
	}
}

// twoHubs returns two vertices with the same neighbours.
func twoHubs(neighbours int) (edges sets.List) {
	for v := range uint32(neighbours) {
		edges.Append([]uint32{0, v + 2})
		edges.Append([]uint32{1, v + 2})
	}
	return edges
}

// There are 2×10^10 rectangles, so this ends only if they are never listed.
func TestHubsAreOneBloom(t *testing.T) {
	const neighbours = 200_000
	edges := twoHubs(neighbours)
	heavy := slices.Repeat([]float64{1e12}, edges.Len())
	for weight, weighting := range map[int64]graph.Weighting{
		1: {}, 1e12: {Weights: heavy, Alpha: 1}, 25e10: {Weights: heavy, Alpha: 1, Harmonic: true},
	} {
		_, levels, err := decompose(t.Context(), parallel.Pool{Threads: 2, Memory: 16 << 20}, edges, weighting)
		if want := (neighbours - 1) * weight; err != nil || slices.Min(levels) != want || slices.Max(levels) != want {
			t.Errorf("error %v, or not every level is %d", err, want)
		}
	}
}

func TestRefusals(t *testing.T) {
	edges := twoHubs(100)
	heavy := graph.Weighting{Weights: slices.Repeat([]float64{1e12}, edges.Len()), Alpha: 1e6}
	for _, heavy.Harmonic = range []bool{false, true} {
		if _, _, err := decompose(t.Context(), parallel.Pool{}, edges, heavy); !errors.Is(err, graph.ErrOverflow) {
			t.Errorf("a support past 64 bits gives %v", err)
		}
	}
	if _, _, err := decompose(t.Context(), parallel.Pool{Memory: 500}, edges, graph.Weighting{}); err == nil || !strings.Contains(err.Error(), "--memory") {
		t.Errorf("too little memory gives %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, _, err := decompose(ctx, parallel.Pool{}, edges, graph.Weighting{}); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelling gives %v", err)
	}
}

// The two ways to peel share nothing but the index, and these graphs have levels far enough apart for
// blooms to be deferred.
func TestUnitWeightsChangeNothing(t *testing.T) {
	rng := rand.New(rand.NewPCG(9, 0))
	for _, threads := range []int{1, 2, 3, 5, 12} {
		var edges sets.List
		for group := range uint32(1500) {
			for member := range uint32(20) {
				if rng.IntN(int(member)+2) == 0 {
					edges.Append([]uint32{member, 20 + group})
				}
			}
		}
		ones := graph.Weighting{Weights: slices.Repeat([]float64{1}, edges.Len()), Alpha: 1}
		_, want, _ := decompose(t.Context(), parallel.Pool{Threads: 2}, edges, ones)
		pool := parallel.Pool{Threads: threads}
		supports, got, err := decompose(t.Context(), pool, edges, graph.Weighting{})
		if err != nil || !slices.Equal(got, want) {
			t.Fatalf("%d threads: error %v, or the levels differ", threads, err)
		}
		x, _ := newIndex(t.Context(), pool, graphtest.Graph(edges), nil)
		if got, err = newPeeler[int32](x, supports, threads, math.MaxInt32, nil).run(t.Context(), pool); err != nil || !slices.Equal(got, want) {
			t.Fatalf("%d threads, wide estimates: error %v, or the levels differ", threads, err)
		}
	}
}

// One round here has more paths than a partition may hold, and many times more losses than there are edges.
func TestLargeRoundsStayWithinTheirRoom(t *testing.T) {
	const side, missing = 150, 20
	var edges sets.List
	for u := range uint32(side) {
		for v := range uint32(side) {
			if u != v || u >= missing {
				edges.Append([]uint32{u, side + v})
			}
		}
	}
	pool := parallel.Pool{Threads: 2}
	supports, want, err := decompose(t.Context(), pool, edges, graph.Weighting{Weights: slices.Repeat([]float64{1}, edges.Len()), Alpha: 1})
	if err != nil {
		t.Fatal(err)
	}
	g, err := graph.New(t.Context(), pool, edges)
	if err != nil {
		t.Fatal(err)
	}
	x, err := newIndex(t.Context(), pool, g, nil)
	if err != nil {
		t.Fatal(err)
	}
	p := newPeeler[int32](x, supports, pool.Threads, math.MaxInt32, nil)
	if levels, err := p.run(t.Context(), pool); err != nil || !slices.Equal(levels, want) {
		t.Fatalf("error %v, or other levels than with weights of 1", err)
	}
	for i := range p.partitions {
		if s := &p.partitions[i]; cap(s.candidates) > 3*edges.Len() || cap(s.outboxes[0].paths) > 2*maxSentPaths {
			t.Errorf("a partition held %d candidates for %d edges, and %d paths", cap(s.candidates), edges.Len(), cap(s.outboxes[0].paths))
		}
	}
}
