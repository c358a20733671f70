package facets

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/joistflow/joist/stages/internal/base/sets"
)

// bruteForceJaccards grows each component from one group, and compares all of its pairs.
func bruteForceJaccards(groups [][]uint32) (means []float64) {
	for len(groups) > 0 {
		component := groups[:1:1]
		groups = slices.Clone(groups[1:])
		for i := 0; i < len(component); i++ {
			groups = slices.DeleteFunc(groups, func(group []uint32) bool {
				meets := sets.CountCommon(group, component[i]) > 0
				if meets {
					component = append(component, group)
				}
				return meets
			})
		}
		sum := 0.0
		for _, a := range component {
			for _, b := range component {
				sum += float64(sets.CountCommon(a, b)) / float64(sets.Of(slices.Concat(a, b)).Size(0))
			}
		}
		if n := float64(len(component)); n > 1 {
			means = append(means, sum/(n*n))
		}
	}
	slices.Sort(means)
	return means
}

func TestMeanJaccardsAgreeWithBruteForce(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		list := sets.Of(rapid.SliceOfN(rapid.SliceOfN(rapid.Uint32Range(0, 40), 1, 4), 0, 20).Draw(t, "groups")...)
		groups := make([][]uint32, list.Len())
		for i := range groups {
			groups[i] = list.At(i)
		}
		got, err := New(list).MeanJaccards(t.Context(), drawPool(t))
		want := bruteForceJaccards(groups)
		if err != nil || !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) < 1e-12 }) {
			t.Fatalf("got %v and the error %v, want %v", got, err, want)
		}
	})
}
