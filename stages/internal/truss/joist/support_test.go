package joist

import (
	"context"
	"errors"
	"maps"
	"math/rand/v2"
	"testing"

	"github.com/joistflow/joist/stages/internal/base/facets"
	"github.com/joistflow/joist/stages/internal/base/graph/graphtest"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
)

// collect returns a function that appends cells to the list.
func collect(list *Cells) func(Cells) error {
	return func(cells Cells) error {
		for i := range cells.Len() {
			list.Append(cells.At(i), cells.Supports[i], cells.Bounds[i])
		}
		return nil
	}
}

func streamOf(cells Cells) Stream {
	return Stream{Size: cells.Size, Len: cells.Len(), Batches: func(yield func(Cells, error) bool) {
		cells.Batches(7)(func(batch Cells) bool { return yield(batch, nil) })
	}}
}

func peelAll(t *testing.T, pool parallel.Pool, cells Cells) rows {
	t.Helper()
	return peelStream(t, pool, streamOf(cells))
}

func peelStream(t *testing.T, pool parallel.Pool, stream Stream) rows {
	t.Helper()
	got := rows{}
	err := PeelStream(t.Context(), pool, stream, func(cells Cells, levels []int64) error {
		maps.Copy(got, rowsOf(cells, levels))
		return nil
	})
	if errors.Is(err, ErrNeedsShards) {
		got, err = peelInShards(t, pool, newTestStore(), stream)
	}
	if err != nil || len(got) != stream.Len {
		t.Fatalf("%d distinct rows for %d cells: %v", len(got), stream.Len, err)
	}
	return got
}

func TestCoresGiveTheSameRowsWhetherSharedOrBuiltAgain(t *testing.T) {
	store := newTestStore()
	partial := map[int]int{} // by size: the cases whose core leaves some cells out
	eachCase(func(random *rand.Rand, pool parallel.Pool, groups sets.List, size int) {
		if random.IntN(2) == 0 {
			groups = withOuterVertices(random, groups)
		}
		want, cells := bruteForce(groups, size), Cells{Size: size}
		indexAll := random.IntN(3) == 0
		cores, err := Supports(t.Context(), pool, store, facets.New(groups), Sizes{size, size}, indexAll, collect(&cells))
		if err != nil {
			t.Fatal(err)
		}
		if index := cores.Indexes()[size]; cells.Len() > 0 && (index != nil && index.Holds(cells.List())) != indexAll {
			t.Fatalf("size %d of %v: index %v, with indexAll %v", size, groups, index, indexAll)
		}
		if core := cores[size]; core != nil && len(core.vertices) > 0 && len(core.vertices) < len(cells.Vertices) {
			partial[size]++
		}
		for _, stream := range []Stream{streamOf(cells), streamOf(shuffled(random, cells))} {
			for _, stream.Cores = range []Cores{cores, nil} {
				stream.Whole = true
				if got := peelStream(t, pool, stream); !maps.Equal(got, want) {
					t.Fatalf("size %d of %v:\ngot  %v\nwant %v", size, groups, got, want)
				}
			}
		}
	})
	for size := 2; size <= 6; size++ {
		if partial[size] == 0 {
			t.Errorf("no core of size %d leaves a cell out", size)
		}
	}
}

func TestSmallBudgetsGiveTheSameRows(t *testing.T) {
	store := newTestStore()
	eachCase(func(random *rand.Rand, pool parallel.Pool, groups sets.List, size int) {
		want := bruteForce(groups, size)
		pool.Memory = 1 + int64(len(want))*bytesPerCell(size)/int64(2+random.IntN(2))
		cells := Cells{Size: size}
		if _, err := Supports(t.Context(), pool, store, facets.New(groups), Sizes{size, size}, false, collect(&cells)); err != nil {
			t.Fatal(err)
		}
		if got := peelAll(t, pool, cells); !maps.Equal(got, want) {
			t.Fatalf("size %d of %v:\ngot  %v\nwant %v", size, groups, got, want)
		}
	})
}

func TestFloorKeepsExactlyTheHigherLevels(t *testing.T) {
	eachCase(func(random *rand.Rand, pool parallel.Pool, groups sets.List, size int) {
		stream := streamOf(cellsOf(t, pool, groups, size))
		stream.Floor = 1 + random.Int64N(4)
		var got rows
		err := PeelStream(t.Context(), pool, stream, func(cells Cells, levels []int64) error {
			got = rowsOf(cells, levels)
			return nil
		})
		want := bruteForce(groups, size)
		maps.DeleteFunc(want, func(_ uint64, r row) bool { return r.level < stream.Floor })
		if err != nil || !maps.Equal(got, want) {
			t.Fatalf("size %d of %v from %d: %v\ngot  %v\nwant %v", size, groups, stream.Floor, err, got, want)
		}
	})
}

func TestCandidatesHoldEveryNontrivialCell(t *testing.T) {
	store := newTestStore()
	trivial := func(_ uint64, r row) bool { return r.level <= r.bound }
	found := map[int]int{}
	eachCase(func(random *rand.Rand, pool parallel.Pool, groups sets.List, size int) {
		want := bruteForce(groups, size)
		if random.IntN(4) == 0 {
			pool.Memory = 1 + int64(len(want))*bytesPerCell(size)/2
		}
		maps.DeleteFunc(want, trivial)
		found[size] += len(want)
		cells, searchFrom := Cells{Size: size}, 2+random.IntN(size-1)
		err := nontrivialSupports(t.Context(), pool, store, facets.New(groups), Sizes{size, size}, collect(&cells),
			func(size int) int { return max(size-searchFrom+1, 0) << 20 })
		if err != nil {
			t.Fatal(err)
		}
		got := peelAll(t, pool, cells)
		maps.DeleteFunc(got, trivial)
		if !maps.Equal(got, want) {
			t.Fatalf("size %d of %v:\ngot  %v\nwant %v", size, groups, got, want)
		}
	})
	for size := 2; size <= 6; size++ {
		if found[size] < 20 {
			t.Errorf("the cases hold only %d nontrivial cells of size %d", found[size], size)
		}
	}
}

func TestHugeGroupIsRefusedUnlessItsCellsAreNotWanted(t *testing.T) {
	store := newTestStore()
	shape := facets.New(sets.Of(graphtest.Range(0, 5000)))
	pool, emitted := parallel.Pool{Memory: 1 << 30}, Cells{Size: 2}
	_, err := Supports(t.Context(), pool, store, shape, Sizes{2, 3}, false, collect(&emitted))
	if tooLarge, ok := errors.AsType[*TooLargeError](err); !ok || tooLarge.Size != 3 || tooLarge.Cells != 20_820_835_000 {
		t.Fatalf("got %v", err)
	}
	if err := NontrivialSupports(t.Context(), pool, store, shape, Sizes{2, 6}, collect(&emitted)); err != nil || emitted.Len() > 0 {
		t.Fatalf("got %d cells, %v", emitted.Len(), err)
	}
}

func TestCancellationIsAnError(t *testing.T) {
	store := newTestStore()
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	groups := denseGroups(rand.New(rand.NewPCG(1, 0)), 3)
	cells, shape := cellsOf(t, parallel.Pool{}, groups, 3), facets.New(groups)
	for _, pool := range []parallel.Pool{{}, {Memory: 20_000}} {
		_, supportsErr := Supports(ctx, pool, store, shape, Sizes{3, 3}, false, collect(&Cells{}))
		for name, err := range map[string]error{
			"supports":   supportsErr,
			"nontrivial": NontrivialSupports(ctx, pool, store, shape, Sizes{3, 3}, collect(&Cells{})),
			"peel":       PeelStream(ctx, pool, streamOf(cells), func(Cells, []int64) error { return nil }),
		} {
			if !errors.Is(err, context.Canceled) {
				t.Errorf("%s: got %v", name, err)
			}
		}
	}
}
