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
		cells := shuffled(random, cellsOf(t, pool, groups, size), 1)
		levels, err := Peel(t.Context(), pool, cells)
		if err != nil {
			t.Fatal(err)
		}
		if got, want := rowsOf(cells, levels), bruteForce(groups, size); !maps.Equal(got, want) || len(levels) != len(want) {
			t.Fatalf("size %d of %v:\ngot  %v\nwant %v", size, groups, got, want)
		}
	})
}

func TestIndexListsEachJoistWithItsMembers(t *testing.T) {
	eachCase(func(random *rand.Rand, pool parallel.Pool, groups sets.List, size int) {
		// Spread vertices reach past the bitmaps.
		stride := 1 + random.Uint32N(50)
		plain := cellsOf(t, pool, groups, size)
		all, cells := rowsOf(plain, plain.Supports), shuffled(random, plain, stride)
		index, err := NewIndex(t.Context(), pool, size, cells.Vertices)
		if err != nil {
			t.Fatal(err)
		}
		walker := index.Walkers(parallel.Pool{})[0]
		for cell := range index.Len() {
			simplex, joists := cells.At(cell), walker.Joists(uint32(cell))
			var apexes []uint32
			for i := range joists.Len() {
				apexes = append(apexes, joists.Apex(i)/stride)
				for m, member := range joists.Members(i) {
					want := sets.With(nil, sets.Without(nil, simplex, m), joists.Apex(i))
					if id, found := index.Find(want); !found || id != member || !slices.Equal(cells.At(int(member)), want) {
						t.Fatalf("member %d of a joist of %v is %v, want %v", m, simplex, cells.At(int(member)), want)
					}
				}
			}
			var mask uint64
			for _, v := range simplex {
				mask |= 1 << (v / stride)
			}
			slices.Sort(apexes)
			if want := joistsIn(all, mask, 64); !slices.Equal(apexes, want) {
				t.Fatalf("apexes of %v: got %v, want %v", simplex, apexes, want)
			}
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
