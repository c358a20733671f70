package triangle

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/joistflow/joist/stages/internal/graph"
	"github.com/joistflow/joist/stages/internal/graph/graphtest"
	"github.com/joistflow/joist/stages/internal/pieces"
	"github.com/joistflow/joist/stages/internal/work"
)

func TestMatchesBruteForce(t *testing.T) {
	for seed := range uint64(150) {
		rng := rand.New(rand.NewPCG(seed, 0))
		pool, vertices := work.Pool{Threads: 1 + rng.IntN(3)}, 12
		if seed%50 == 0 {
			vertices = 45 // enough for several threads
		}
		edges := graphtest.Random(rng, vertices)
		weighting := graphtest.RandomWeighting(rng, edges.Len())
		measure := graphtest.ByCycles(edges, 3, weighting)
		supports, err := Supports(t.Context(), pool, edges, weighting, pieces.Part{Of: 1})
		if want := graphtest.Supports(edges, measure); err != nil || !slices.Equal(supports, want) {
			t.Fatalf("seed %d: supports %v, error %v, want %v", seed, supports, err, want)
		}
		levels, err := Peel(t.Context(), pool, edges, weighting, supports)
		if want := graphtest.Levels(edges, measure); err != nil || !slices.Equal(levels, want) {
			t.Fatalf("seed %d: levels %v, error %v, want %v", seed, levels, err, want)
		}
	}
}

func TestRefusesASupportPast64Bits(t *testing.T) {
	weighting := graph.Weighting{Weights: []float64{1e12, 1e12, 1e12}, Alpha: 1e7}
	if _, err := Supports(t.Context(), work.Pool{}, graphtest.Windmill(1), weighting, pieces.Part{Of: 1}); !errors.Is(err, graph.ErrOverflow) {
		t.Errorf("a worth of 1e19 gives %v", err)
	}
}
