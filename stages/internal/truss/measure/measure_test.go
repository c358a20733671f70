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

// Each part is counted as on another machine: in a graph of its own, from other vertex numbers.
func TestPartsAddUpAndPeel(t *testing.T) {
	for seed := range uint64(90) {
		rng := rand.New(rand.NewPCG(seed, 0))
		list := graphtest.Random(rng, 11)
		m := Measure{Name: []string{Triangle, Rectangle, Hop}[seed%3], hops: 2}
		var weighting graph.Weighting
		if m.Name != Hop && seed%2 == 0 {
			weighting = graphtest.RandomWeighting(rng, list.Len())
			m.Weighted, m.harmonic, m.alpha = true, weighting.Harmonic, weighting.Alpha
		}
		brute := graphtest.ByHops(list, 2)
		if m.Name != Hop {
			brute = graphtest.ByCycles(list, 3+int(seed%3), weighting)
		}
		supports, levels := graphtest.Supports(list, brute), graphtest.Levels(list, brute)
		must := func(err error) {
			t.Helper()
			if err != nil {
				t.Fatalf("seed %d: %v", seed, err)
			}
		}
		build := func(numbers []int, supports []int64) *Graph {
			edges, ranks := Rows{Weights: weighting.Weights, Supports: supports}, make([]uint32, len(numbers))
			for _, v := range list.Vertices {
				edges.Pairs, ranks[numbers[v]] = append(edges.Pairs, uint32(numbers[v])), v
			}
			g, err := m.Build(t.Context(), parallel.Pool{}, edges, ranks)
			must(err)
			return g
		}
		same := rng.Perm(list.Bound())
		slices.Sort(same)
		parts := make([][]int64, 1+rng.IntN(4))
		for i := range parts {
			var err error
			parts[i], err = build(rng.Perm(list.Bound()), nil).CountPart(t.Context(), parallel.Pool{}, shard.Part{Index: i, Of: len(parts)})
			must(err)
		}
		summed, counted := build(same, nil), build(same, nil)
		must(summed.AddParts(parts))
		must(counted.Count(t.Context(), parallel.Pool{}))
		for way, g := range map[string]*Graph{"summed": summed, "counted": counted, "given": build(same, supports)} {
			trussness, err := g.Trussness(t.Context(), parallel.Pool{}, 0)
			must(err)
			got := map[[2]uint32][]int64{}
			for e := range g.Edges() {
				got[[2]uint32(g.AppendOriginal(nil, e, e+1))] = trussness.Append(g.Supports.Append(nil, e, e+1), e, e+1)
			}
			for e := range list.Len() {
				if got, want := got[[2]uint32(list.At(e))], []int64{supports[e], levels[e] + m.Base()}; !slices.Equal(got, want) {
					t.Fatalf("seed %d, %+v, supports %s: edge %v has %v, want %v", seed, m, way, list.At(e), got, want)
				}
			}
		}
	}
}
