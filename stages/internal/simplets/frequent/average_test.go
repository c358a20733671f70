package frequent

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
)

// lowShare is the share of the vertices below 12.
func lowShare(vertices []uint32) float64 {
	low := 0
	for _, v := range vertices {
		if v < 12 {
			low++
		}
	}
	return float64(low) / float64(len(vertices))
}

func TestListedAveragesAgreeWithBruteForce(t *testing.T) {
	words := simpletsUpTo(5)
	for seed := range uint64(8) {
		facets := randomComplex(rand.New(rand.NewPCG(seed, 6)), 9, 9, 4)
		averages, err := NewComplex(facets).Averages(t.Context(), parallel.Pool{Threads: 2}, words, 10000, 1, lowShare)
		if err != nil {
			t.Fatal(err)
		}
		for w, word := range words {
			var all weightedSum
			everyMatch(facets, word, func(match []uint32) { all.add(lowShare(match), 1) })
			got, want := averages[w], all.average(true)
			if got.Found != want.Found || !got.Exact || math.Abs(got.Mean-want.Mean) > 1e-9 {
				t.Fatalf("%v in %v: got %v, want %v", word, facets, got, want)
			}
		}
	}
}

// hubComplex has most of its groups around the low vertices, so that a sampler that ignored the
// chances of its draws would be far off.
func hubComplex() sets.List {
	random := rand.New(rand.NewPCG(1, 7))
	var groups [][]uint32
	for range 700 {
		group := make([]uint32, 2+random.IntN(3))
		for i := range group {
			group[i] = uint32(200 * math.Pow(random.Float64(), 3))
		}
		groups = append(groups, group)
	}
	return sets.Of(groups...)
}

func TestDrawsAreWeightedToBeUniform(t *testing.T) {
	c := NewComplex(hubComplex())
	c.hugeFacet = 4
	m := newMatchers(c, parallel.Pool{})[0]
	for _, word := range simpletsUpTo(4) {
		s := newAverager(m, word, lowShare)
		all, _ := s.list(t.Context(), unlimited)
		s.sample(t.Context(), rand.New(rand.NewPCG(1, 8)), 6000, unlimited)
		if got, want := s.drawn.average(false).Mean, all.average(true).Mean; math.Abs(got-want) > 0.02 {
			t.Errorf("%v: sampled %.3f, listed %.3f", word, got, want)
		}
	}
}

func TestSampledAveragesDependOnTheSeedAlone(t *testing.T) {
	c, words := NewComplex(hubComplex()), simpletsUpTo(4)
	run := func(threads int, seed uint64) []Average {
		averages, err := c.Averages(t.Context(), parallel.Pool{Threads: threads}, words, 50, seed, lowShare)
		if err != nil {
			t.Fatal(err)
		}
		return averages
	}
	if first := run(1, 1); !slices.Equal(first, run(3, 1)) || slices.Equal(first, run(1, 2)) {
		t.Fatal("the averages should change with the seed and not with the threads")
	}
}
