package induced

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/simplets/simplet"
)

func TestWordAgainstEveryFacet(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 100 {
		groups := make([][]uint32, 1+random.IntN(60))
		for i := range groups {
			for range 1 + random.IntN(7) {
				groups[i] = append(groups[i], 3*random.Uint32N(14))
			}
		}
		c, err := New(t.Context(), parallel.Pool{Threads: 2}, sets.Of(groups...), nil)
		if err != nil {
			t.Fatal(err)
		}
		reader := NewReader(c)
		for range 50 {
			var chosen []uint32
			for _, v := range random.Perm(c.Order())[:min(c.Order(), 3+random.IntN(4))] {
				chosen = append(chosen, uint32(v))
			}
			var want simplet.Word
			for f := range c.Facets.Len() {
				var face simplet.Face
				for i, v := range chosen {
					if slices.Contains(c.Facets.At(f), v) {
						face |= 1 << i
					}
				}
				want |= simplet.Of(face)
			}
			if got := reader.Word(chosen); got != want {
				t.Fatalf("%v in %v: got %v, want %v", chosen, c.Facets, got, want)
			}
		}
	}
}

func TestTooLargeAFacetIsRefused(t *testing.T) {
	everyone := make([]uint32, 100_000)
	for v := range everyone {
		everyone[v] = uint32(v)
	}
	_, err := New(t.Context(), parallel.Pool{}, sets.Of(everyone), nil)
	if err == nil || !strings.Contains(err.Error(), "100000 members") {
		t.Errorf("got %v", err)
	}
}
