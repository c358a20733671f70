package hop

import (
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/joistflow/joist/stages/internal/base/graph/graphtest"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
)

// bruteForceBallBounds follows Definition 5.4, with each ball as a mask of at most 64 vertices.
func bruteForceBallBounds(edges sets.List, hops int) []int64 {
	balls := make([]uint64, edges.Bound())
	for v := range balls {
		balls[v] = 1 << v
	}
	for range hops / 2 {
		smaller := slices.Clone(balls)
		for e := range edges.Len() {
			u, v := edges.At(e)[0], edges.At(e)[1]
			balls[u], balls[v] = balls[u]|smaller[v], balls[v]|smaller[u]
		}
	}
	bounds := make([]int64, edges.Len())
	for e := range bounds {
		u, v := edges.At(e)[0], edges.At(e)[1]
		for _, ball := range balls {
			if ball>>u&1 == 1 && ball>>v&1 == 1 {
				bounds[e] = max(bounds[e], int64(bits.OnesCount64(ball)))
			}
		}
		if hops%2 == 1 {
			bounds[e] = max(bounds[e], int64(bits.OnesCount64(balls[u]|balls[v])))
		}
	}
	return bounds
}

func TestBallBoundsMatchBruteForceAndHold(t *testing.T) {
	for seed := range uint64(150) {
		rng := rand.New(rand.NewPCG(seed, 1))
		edges, hops := graphtest.Random(rng, 2+rng.IntN(30)), 1+rng.IntN(6)
		bounds, err := BallBounds(t.Context(), parallel.Pool{Threads: 2}, graphtest.Graph(edges), hops)
		if want := bruteForceBallBounds(edges, hops); err != nil || !slices.Equal(bounds, want) {
			t.Fatalf("seed %d: got %v and the error %v, want %v", seed, bounds, err, want)
		}
		for e, level := range graphtest.Levels(edges, graphtest.ByHops(edges, hops)) {
			if bounds[e] > level+2 {
				t.Fatalf("seed %d: edge %d has the bound %d, and k = %d", seed, e, bounds[e], level+2)
			}
		}
	}
}
