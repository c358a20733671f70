package sets

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestSortAtEveryWidth(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	var spare []uint32
	for i := range 330 {
		vertices := make([]uint32, random.IntN(4*minRadixLength))
		for j := range vertices {
			vertices[j] = random.Uint32() >> (i % 33)
		}
		want := slices.Sorted(slices.Values(vertices))
		spare = Sort(vertices, spare)
		if !slices.Equal(vertices, want) {
			t.Fatalf("got %v, want %v", vertices, want)
		}
	}
}
