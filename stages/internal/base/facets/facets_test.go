package facets

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/joistflow/joist/stages/internal/base/graph/graphtest"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/base/shard"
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
		stream, pool := groups.Stream(rapid.IntRange(1, 20).Draw(t, "batch")), drawPool(t)
		for _, part := range (shard.Part{Of: 1}).Split(rapid.IntRange(1, 9).Draw(t, "parts")) {
			if err := Reduce(t.Context(), pool, stream, part, tally(got)); err != nil {
				t.Fatal(err)
			}
		}
		if !maps.Equal(got, want) {
			t.Fatalf("got %v, want %v", got, want)
		}
	})
}

func tally(counts map[string]int) func(sets.List) error {
	return func(list sets.List) error {
		for i := range list.Len() {
			counts[fmt.Sprint(list.At(i))]++
		}
		return nil
	}
}

func TestReduceReadsAgainOnlyWhatDoesNotFit(t *testing.T) {
	reduce := func(groups sets.List, memory int64) (rows map[string]int, passes int, err error) {
		rows = map[string]int{}
		counted := sets.Stream{Len: groups.Len(), Each: func(visit func(sets.List) error) error {
			passes++
			return groups.Stream(1000).Each(visit)
		}}
		err = Reduce(t.Context(), parallel.Pool{Threads: 2, Memory: memory}, counted, shard.Part{Of: 1}, tally(rows))
		return rows, passes, err
	}
	random := rand.New(rand.NewPCG(1, 0))
	var varied, repeated sets.List
	for range 50_000 {
		group := []uint32{random.Uint32N(300), random.Uint32N(300), random.Uint32N(300), random.Uint32N(300)}
		varied.Append(sets.Of(group[random.IntN(4):]).At(0))
		repeated.Append(varied.At(random.IntN(min(varied.Len(), 100))))
	}
	want, _, _ := reduce(varied, 0)
	if got, passes, err := reduce(varied, 1<<20); err != nil || passes < 5 || !maps.Equal(got, want) {
		t.Errorf("%d facets in %d passes, want %d in several; error %v", len(got), passes, len(want), err)
	}
	if _, passes, err := reduce(repeated, 1<<20); err != nil || passes != 1 {
		t.Errorf("100 distinct groups took %d passes; error %v", passes, err)
	}
	if _, _, err := reduce(sets.Of([]uint32{1 << 20}), 1<<20); err == nil || !strings.Contains(err.Error(), "even in parts") {
		t.Errorf("a million vertices in a megabyte give %v", err)
	}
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
