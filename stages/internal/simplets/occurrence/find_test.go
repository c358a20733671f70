package occurrence

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/simplets/simplet"
)

func inducedBy(facets sets.List, vertices []uint32) (word simplet.Word) {
	for i := range facets.Len() {
		var face simplet.Face
		for place, v := range vertices {
			if slices.Contains(facets.At(i), v) {
				face |= 1 << place
			}
		}
		word |= simplet.Of(face)
	}
	return word
}

// everyWord returns the words of all sequences of so many distinct vertices.
func everyWord(facets sets.List, size int, chosen []uint32, words map[simplet.Word]bool) map[simplet.Word]bool {
	if len(chosen) == size {
		words[inducedBy(facets, chosen)] = true
		return words
	}
	for v := range uint32(facets.Bound()) {
		if !slices.Contains(chosen, v) {
			everyWord(facets, size, append(chosen, v), words)
		}
	}
	return words
}

func TestFindsJustWhatBruteForceDoes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	for trial := range 60 {
		var facets sets.List
		for range 2 + random.IntN(12) {
			var facet []uint32
			for _, v := range random.Perm(7)[:1+random.IntN(2+trial%4)] {
				facet = append(facet, uint32(v))
			}
			slices.Sort(facet)
			facets.Append(facet)
		}
		facets, _ = facets.Dense(nil)
		finder, size := NewFinder(NewComplex(facets)), 2+trial%5
		words := everyWord(facets, size, nil, map[simplet.Word]bool{})
		wanted := simplet.List(min(size, 5))
		if size == 6 { // there are too many to try all
			wanted = nil
			for word := range words {
				if word.Connected() && word == word.Presorted() {
					wanted = append(wanted, word)
				}
			}
		}
		for _, want := range wanted {
			for _, induced := range []bool{true, false} {
				matches := func(word simplet.Word) bool { return word == want || !induced && want&^word == 0 }
				occurs := false
				for word := range words {
					occurs = occurs || matches(word)
				}
				got := finder.Find(want, induced)
				distinct := len(slices.Compact(slices.Sorted(slices.Values(got)))) == size
				if occurs != (got != nil) || occurs && (!distinct || !matches(inducedBy(facets, got))) {
					t.Fatalf("%v, induced %t, in %v: got %v, and it occurs: %t", want, induced, facets, got, occurs)
				}
			}
		}
	}
}

func TestGivesUpOnAHopelessSearch(t *testing.T) {
	var twoSided sets.List // it has some 10^12 paths of five vertices, and no odd cycle
	for a := range uint32(200) {
		for b := range uint32(200) {
			twoSided.Append([]uint32{a, 200 + b})
		}
	}
	cycle, err := simplet.Parse("AB BC CD DE AE")
	if got := NewFinder(NewComplex(twoSided)).Find(cycle, false); got != nil || err != nil {
		t.Fatal(got, err)
	}
}
