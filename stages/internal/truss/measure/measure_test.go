package measure

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/joistflow/joist/stages/internal/base/graph"
	"github.com/joistflow/joist/stages/internal/base/graph/graphtest"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/shard"
)

func TestPartsAddUp(t *testing.T) {
	for seed := range uint64(90) {
		rng := rand.New(rand.NewPCG(seed, 0))
		edges := Edges{List: graphtest.Random(rng, 11)}
		m := Measure{Name: []string{Triangle, Rectangle, Hop}[seed%3], hops: 2}
		var weighting graph.Weighting
		if m.Name != Hop && seed%2 == 0 {
			weighting = graphtest.RandomWeighting(rng, edges.Len())
			m.Weighted, m.harmonic, m.alpha, edges.Weights = true, weighting.Harmonic, weighting.Alpha, weighting.Weights
		}
		brute := graphtest.ByHops(edges.List, 2)
		if m.Name != Hop {
			brute = graphtest.ByCycles(edges.List, 3+int(seed%3), weighting)
		}
		parts := make([][]int64, 1+rng.IntN(4))
		for i := range parts {
			var err error
			if parts[i], err = m.Supports(t.Context(), parallel.Pool{}, edges, shard.Part{Index: i, Of: len(parts)}); err != nil {
				t.Fatal(err)
			}
		}
		if got, err := AddSupports(parts); err != nil || !slices.Equal(got, graphtest.Supports(edges.List, brute)) {
			t.Fatalf("seed %d: %d parts of %+v give %v, error %v", seed, len(parts), m, got, err)
		}
	}
}
