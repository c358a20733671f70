package facets

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/joistflow/joist/stages/internal/base/graph/graphtest"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
)

func drawGroups(t *rapid.T) sets.List {
	return sets.Of(rapid.SliceOfN(rapid.SliceOfN(rapid.Uint32Range(0, 11), 0, 8), 0, 20).Draw(t, "groups")...)
}

func drawPool(t *rapid.T) parallel.Pool {
	return parallel.Pool{Threads: rapid.IntRange(1, 3).Draw(t, "threads")}
}

func TestReduceKeepsEachMaximalGroupOnce(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		groups := drawGroups(t)
		want, got := map[string]int{}, map[string]int{}
		for i := range groups.Len() {
			maximal := groups.Size(i) > 0
			for j := range groups.Len() {
				maximal = maximal && (groups.Size(j) <= groups.Size(i) || !sets.Subset(groups.At(i), groups.At(j)))
			}
			if maximal {
				want[fmt.Sprint(groups.At(i))] = 1
			}
		}
		reduced, err := Reduce(t.Context(), drawPool(t), groups)
		for i := range reduced.Len() {
			got[fmt.Sprint(reduced.At(i))]++
		}
		if err != nil || !maps.Equal(got, want) {
			t.Fatalf("got %v, %v; want %v", got, err, want)
		}
	})
}

func TestSummaryAgreesWithBruteForce(t *testing.T) {
	for seed := range uint64(20) {
		random := rand.New(rand.NewPCG(seed, 0))
		const bound = 100
		var groups sets.List
		var edges [bound][bound]bool
		triangles := map[[3]uint32]bool{}
		for range random.IntN(8) {
			// Sizes fall on both sides of wideSize.
			size := []int{1, 3, 20, 70}[random.IntN(4)]
			group := graphtest.Range(0, bound)
			random.Shuffle(bound, func(i, j int) { group[i], group[j] = group[j], group[i] })
			group = slices.Sorted(slices.Values(group[:size]))
			groups.Append(group)
			for i, a := range group {
				for j, b := range group[i:] {
					edges[a][b], edges[b][a] = true, true
					for _, c := range group[i+j+1:] {
						if a != b {
							triangles[[3]uint32{a, b, c}] = true
						}
					}
				}
			}
		}
		want := Summary{Facets: int64(groups.Len()), MaxSize: int64(groups.MaxSize()), Triangles: int64(len(triangles))}
		var seen [bound]bool
		var reach func(int)
		reach = func(a int) {
			seen[a] = true
			want.Vertices++
			for b, joined := range edges[a] {
				if joined && a < b {
					want.Edges++
				}
				if joined && !seen[b] {
					reach(b)
				}
			}
		}
		for a := range bound {
			if edges[a][a] && !seen[a] {
				want.Components++
				reach(a)
			}
		}
		if got, err := New(groups).Summarize(t.Context(), parallel.Pool{Threads: 2}); err != nil || got != want {
			t.Fatalf("seed %d: got %+v, %v; want %+v", seed, got, err, want)
		}
	}
}

func TestSummaryOfHugeGroupsListsNoTriangle(t *testing.T) {
	got, err := New(sets.Of(graphtest.Range(0, 5000), graphtest.Range(1, 5001))).Summarize(t.Context(), parallel.Pool{})
	want := Summary{Vertices: 5001, Edges: 5001*5000/2 - 1, Triangles: 5001*5000*4999/6 - 4999, Facets: 2, MaxSize: 5000, Components: 1}
	if err != nil || got != want {
		t.Fatalf("got %+v, %v; want %+v", got, err, want)
	}
}

func TestSummaryRefusesEndlessWork(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	var groups sets.List
	for range 30 {
		groups.Append(slices.DeleteFunc(graphtest.Range(0, 10000), func(uint32) bool { return random.IntN(2) == 0 }))
	}
	if _, err := New(groups).Summarize(t.Context(), parallel.Pool{}); !errors.Is(err, ErrTooWide) {
		t.Fatalf("got %v", err)
	}
}

func TestCountGivesUpPastItsLimit(t *testing.T) {
	const limit = 1000
	total, err := New(sets.Of(graphtest.Range(0, 5000))).Count(t.Context(), parallel.Pool{Threads: 2}, 4, limit)
	if err != nil || total <= limit || total > 1<<20 {
		t.Fatalf("got %d, %v", total, err)
	}
}
