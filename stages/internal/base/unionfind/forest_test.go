package unionfind

import (
	"testing"

	"pgregory.net/rapid"
)

func TestForestAgreesWithRelabelling(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		const n = 12
		item := rapid.Uint32Range(0, n-1)
		forest, sets := New(n), n
		var label [n]int
		for i := range label {
			label[i] = i
		}
		for range rapid.IntRange(0, 20).Draw(t, "unions") {
			a, b := item.Draw(t, "a"), item.Draw(t, "b")
			from, to, size := label[a], label[b], 0
			for i := range label {
				if label[i] == from || label[i] == to {
					label[i] = to
					size++
				}
			}
			if from != to {
				sets--
			}
			root, merged := forest.Union(a, b)
			if merged != (from != to) || forest.Size(a) != size || forest.Sets() != sets {
				t.Fatalf("merged %v, size %d of %d, sets %d of %d", merged, forest.Size(a), size, forest.Sets(), sets)
			}
			for i := range label {
				if (forest.Find(uint32(i)) == root) != (label[i] == to) {
					t.Fatalf("item %d is in the wrong set", i)
				}
			}
		}
	})
}
