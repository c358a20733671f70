package census

import (
	"context"
	"errors"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/base/shard"
	"github.com/joistflow/joist/stages/internal/simplets/induced"
	"github.com/joistflow/joist/stages/internal/simplets/simplet"
)

func randomComplex(random *rand.Rand, vertices, facets, largest int) sets.List {
	groups := make([][]uint32, facets)
	for i := range groups {
		for range 1 + random.IntN(largest) {
			groups[i] = append(groups[i], uint32(random.IntN(vertices)))
		}
	}
	return sets.Of(groups...)
}

// bruteForce tries every set of that many vertices against every facet.
func bruteForce(facets sets.List, size int) map[simplet.Word]int64 {
	counts := make(map[simplet.Word]int64)
	var choose func(chosen []uint32, from uint32)
	choose = func(chosen []uint32, from uint32) {
		if len(chosen) < size {
			for v := from; int(v) < facets.Bound(); v++ {
				choose(append(chosen, v), v+1)
			}
			return
		}
		var word simplet.Word
		for f := range facets.Len() {
			var face simplet.Face
			for i, v := range chosen {
				if slices.Contains(facets.At(f), v) {
					face |= 1 << i
				}
			}
			word |= simplet.Of(face)
		}
		if word.Size() == size && word.Connected() {
			counts[word.Canonical()]++
		}
	}
	choose(nil, 0)
	return counts
}

func newCounter(t testing.TB, facets sets.List, size int) *Counter {
	t.Helper()
	c, err := induced.New(t.Context(), parallel.Pool{Threads: 2}, facets, nil)
	if err != nil {
		t.Fatal(err)
	}
	counter, err := New(t.Context(), parallel.Pool{Threads: 2}, c, size)
	if err != nil {
		t.Fatal(err)
	}
	return counter
}

// inParts counts range by range, as several machines would.
func inParts(t *testing.T, counter *Counter, parts int) map[simplet.Word]int64 {
	t.Helper()
	var total Tally
	for i := range parts {
		tally, err := counter.Tally(t.Context(), parallel.Pool{Threads: 2}, counter.RangeOf(shard.Part{Index: i, Of: parts}))
		if err != nil {
			t.Fatal(err)
		}
		total.Add(tally)
	}
	counts, err := Counts(counter.size, total)
	if err != nil {
		t.Fatal(err)
	}
	byWord := make(map[simplet.Word]int64)
	for _, count := range counts {
		byWord[count.Simplet] = count.Count
	}
	return byWord
}

func TestAgainstBruteForce(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for trial := range 300 {
		size := 2 + trial%5
		facets := randomComplex(random, 1+random.IntN(12), random.IntN(25), 2+random.IntN(6))
		got := inParts(t, newCounter(t, facets, size), 1+random.IntN(4))
		if want := bruteForce(facets, size); !maps.Equal(got, want) {
			t.Fatalf("size %d in %v:\n got %v\nwant %v", size, facets, got, want)
		}
	}
}

// Around hubs, most of a listing's sets are counted in bulk.
func TestHubsAgainstBruteForce(t *testing.T) {
	random := rand.New(rand.NewPCG(9, 10))
	for size := 5; size <= 6; size++ {
		facets := randomComplex(random, 22, 8, 4)
		for v := range uint32(20) {
			facets.Append([]uint32{random.Uint32N(2) * random.Uint32N(2), v + 2})
		}
		if got, want := inParts(t, newCounter(t, facets, size), 2), bruteForce(facets, size); !maps.Equal(got, want) {
			t.Fatalf("size %d in %v:\n got %v\nwant %v", size, facets, got, want)
		}
	}
}

// Rows of more than one word need more vertices than brute force can take.
func TestFormulasAgreeWithListingOnADenseComplex(t *testing.T) {
	if testing.Short() {
		t.Skip("lists millions of sets")
	}
	counter := newCounter(t, randomComplex(rand.New(rand.NewPCG(5, 6)), 140, 900, 12), 4)
	if most := counter.complex.Higher.MaxSize(); most <= 64 {
		t.Fatalf("rows have only %d bits", most)
	}
	listed, err := counter.list(t.Context(), parallel.Pool{}, Range{0, counter.complex.Order()})
	if err != nil {
		t.Fatal(err)
	}
	got := inParts(t, counter, 3)
	if len(got) != 14 || !maps.Equal(got, listed.Listed) {
		t.Errorf("formulas give %v, listing %v", got, listed.Listed)
	}
}

func TestOverflowIsRefused(t *testing.T) {
	// The terms of a star with five million leaves, whose count of 2.08e19 passes even 2^64.
	const leaves = 5_000_000
	var total Tally
	total.Terms[starsTriple].addProduct(pairs(leaves), leaves-2)
	_, err := Counts(4, total)
	const want = "simplet AB AC AD occurs 20833320833335000000 times, more than a 64-bit column can hold"
	if !errors.Is(err, errOverflow) || err.Error() != want {
		t.Errorf("got %v", err)
	}
}

func TestCancelledListingStops(t *testing.T) {
	counter := newCounter(t, randomComplex(rand.New(rand.NewPCG(7, 8)), 2000, 20000, 12), 6)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	// This one edge alone starts more sets than could be listed in a day.
	err := newLister(counter.complex, 6).fromEdge(ctx, 0, counter.complex.Neighbours.At(0)[0])
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
