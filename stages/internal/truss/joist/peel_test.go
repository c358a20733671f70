package joist

import (
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/joistflow/joist/stages/internal/base/facets"
	"github.com/joistflow/joist/stages/internal/base/graph/graphtest"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
)

func cellsOf(t testing.TB, pool parallel.Pool, groups sets.List, size int) Cells {
	t.Helper()
	cells, err := allCells(t.Context(), pool, facets.New(groups), size)
	if err != nil {
		t.Fatal(err)
	}
	return cells
}

// eachCase calls check on seeded complexes for sizes 2 to 6.
func eachCase(check func(random *rand.Rand, pool parallel.Pool, groups sets.List, size int)) {
	cases := 200
	if testing.Short() {
		cases = 60
	}
	for seed := range cases {
		random, size := rand.New(rand.NewPCG(uint64(seed), 0)), 2+seed%5
		groups := randomGroups(random, size)
		if seed < 8 {
			groups = denseGroups(random, size)
		}
		check(random, parallel.Pool{Threads: 1 + seed%3}, groups, size)
	}
}

func TestPeelAgreesWithBruteForce(t *testing.T) {
	eachCase(func(random *rand.Rand, pool parallel.Pool, groups sets.List, size int) {
		cells := shuffled(random, cellsOf(t, pool, groups, size))
		levels, err := Peel(t.Context(), pool, cells)
		if err != nil {
			t.Fatal(err)
		}
		if got, want := rowsOf(cells, levels), bruteForce(groups, size); !maps.Equal(got, want) || len(levels) != len(want) {
			t.Fatalf("size %d of %v:\ngot  %v\nwant %v", size, groups, got, want)
		}
	})
}

// Two cliques that share vertices make rounds of the matrix that are shared among threads.
func TestPeelOfOverlappingCliques(t *testing.T) {
	const small, large, shared = 300, 400, 100
	pool := parallel.Pool{Threads: 3}
	edges := cellsOf(t, pool, sets.Of(graphtest.Range(0, small), graphtest.Range(small-shared, small-shared+large)), 2)
	want := edges.Bounds
	edges.Bounds = nil
	if supports, err := Count(t.Context(), pool, edges); err != nil || !slices.Equal(supports, edges.Supports) {
		t.Fatalf("the supports differ without bounds, or %v", err)
	}
	if got, err := Peel(t.Context(), pool, edges); err != nil || !slices.Equal(got, want) {
		t.Fatalf("wrong levels, or %v", err)
	}
}

func TestCoreOfUnfixedCellsGivesTheirLevelsAndAnOrderForAll(t *testing.T) {
	eachCase(func(_ *rand.Rand, pool parallel.Pool, groups sets.List, size int) {
		all, want := cellsOf(t, pool, groups, size), bruteForce(groups, size)
		unfixed := all.keep(func(i int) bool { return !all.fixed(i) })
		peeled, err := PeelInOrder(t.Context(), pool, size, unfixed.Vertices, convert[uint32](unfixed.Bounds))
		levels, order := peeled.Levels, peeled.Removed
		if err != nil || len(order) != unfixed.Len() {
			t.Fatalf("%d of %d cells are in the order: %v", len(order), unfixed.Len(), err)
		}
		left := maps.Clone(want)
		for _, cell := range order {
			mask, level := maskOf(unfixed.At(int(cell))), int64(levels[cell])
			maps.DeleteFunc(left, func(_ uint64, r row) bool { return r.support == r.bound && r.level <= level })
			if later := len(joistsIn(left, mask, 64)); level != want[mask].level || int64(later) > level {
				t.Fatalf("%v has level %d and %d later joists, want level %d", unfixed.At(int(cell)), level, later, want[mask].level)
			}
			delete(left, mask)
		}
	})
}
