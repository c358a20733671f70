package rewire

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/joistflow/joist/stages/internal/base/sets"
)

func nested(facets sets.List, f int) bool {
	for g := range facets.Len() {
		if g != f && sets.Subset(facets.At(f), facets.At(g)) {
			return true
		}
	}
	return false
}

// randomFacets has a hub, vertex 0, in about half of its facets.
func randomFacets(random *rand.Rand, vertices uint32, count int) sets.List {
	groups := make([][]uint32, count)
	for i := range groups {
		groups[i] = []uint32{random.Uint32N(2) * random.Uint32N(vertices)}
		for range 1 + random.IntN(3) {
			groups[i] = append(groups[i], random.Uint32N(vertices))
		}
	}
	all := sets.Of(groups...)
	var maximal []uint32
	for f := range all.Len() {
		if !nested(all, f) {
			maximal = append(maximal, uint32(f))
		}
	}
	return all.Select(maximal)
}

// degrees counts the facets of each vertex and size.
func degrees(facets sets.List) map[[2]int]int {
	counts := make(map[[2]int]int)
	for f := range facets.Len() {
		for _, v := range slices.Compact(slices.Clone(facets.At(f))) {
			counts[[2]int{int(v), facets.Size(f)}]++
		}
	}
	return counts
}

func TestDegreesAndSizesAreKept(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	everNested := false
	for trial := range 60 {
		facets := randomFacets(random, 5+random.Uint32N(80), random.IntN(500))
		options := Options{Rounds: 5, KeepMaximal: trial%2 == 0}
		shuffled, err := Shuffle(t.Context(), facets, options, random)
		if err != nil {
			t.Fatal(err)
		}
		if shuffled.Len() != facets.Len() || !maps.Equal(degrees(shuffled), degrees(facets)) {
			t.Fatalf("%+v turned %v into %v", options, facets, shuffled)
		}
		for f := range shuffled.Len() {
			if nested(shuffled, f) && options.KeepMaximal {
				t.Fatalf("facet %v of %v is not maximal", shuffled.At(f), shuffled)
			}
			everNested = everNested || nested(shuffled, f)
		}
	}
	if !everNested {
		t.Error("free exchanges never nested two facets, so the guard was not tried")
	}
}

// Six vertices can be paired off in 15 ways.
func TestOutcomesAreEquallyLikely(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for _, maximal := range []bool{false, true} {
		seen := make(map[string]int)
		for range 6000 {
			shuffled, err := Shuffle(t.Context(), sets.Of([]uint32{0, 1}, []uint32{2, 3}, []uint32{4, 5}), Options{8, maximal}, random)
			if err != nil {
				t.Fatal(err)
			}
			canonical, _ := shuffled.Canonical(nil)
			seen[fmt.Sprint(canonical.Vertices)]++
		}
		counts := slices.Sorted(maps.Values(seen))
		if len(counts) != 15 || counts[0] < 330 || counts[14] > 470 {
			t.Errorf("maximal %v: want 15 outcomes about 400 times each, got %v", maximal, counts)
		}
	}
}
