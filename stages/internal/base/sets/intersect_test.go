package sets

import (
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestIntersectionsAgreeWithAScan(t *testing.T) {
	set := rapid.Custom(func(t *rapid.T) []uint32 {
		size := rapid.SampledFrom([]int{0, 1, 3, 20, 200}).Draw(t, "size")
		return Of(rapid.SliceOfN(rapid.Uint32Range(0, 300), size, size).Draw(t, "members")).Vertices
	})
	rapid.Check(t, func(t *rapid.T) {
		a, b := set.Draw(t, "a"), set.Draw(t, "b")
		var want []uint32
		for _, v := range a {
			if slices.Contains(b, v) != Has(b, v) {
				t.Fatalf("Has is wrong about %d", v)
			}
			if Has(b, v) {
				want = append(want, v)
			}
		}
		if CountCommon(a, b) != len(want) || Subset(a, b) != (len(want) == len(a)) || !Subset(want, b) {
			t.Fatalf("count %d, subset %v for %v", CountCommon(a, b), Subset(a, b), want)
		}
		if got := Intersect(a[:0], a, b); !slices.Equal(got, want) {
			t.Fatalf("got %v, want %v", got, want)
		}
	})
}
