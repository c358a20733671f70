package sets

import (
	"reflect"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func groups() *rapid.Generator[[][]uint32] {
	return rapid.SliceOfN(rapid.SliceOfN(rapid.Uint32Range(0, 9), 1, 5), 1, 12)
}

func TestTransposeListsEveryIncidentSet(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		list := Of(groups().Draw(t, "groups")...)
		incident := list.Transpose()
		for v := range list.Bound() {
			var want []uint32
			for i := range list.Len() {
				if slices.Contains(list.At(i), uint32(v)) {
					want = append(want, uint32(i))
				}
			}
			if !slices.Equal(incident.At(v), want) {
				t.Fatalf("vertex %d: got %v, want %v", v, incident.At(v), want)
			}
		}
	})
}

func TestCanonicalIgnoresNumberingAndOrder(t *testing.T) {
	identity := []uint32{0, 1, 2, 3, 4, 5, 6, 7, 8, 9}
	rapid.Check(t, func(t *rapid.T) {
		drawn := groups().Draw(t, "groups")
		to := rapid.Permutation(identity).Draw(t, "numbering")
		rank := make([]uint32, len(to))
		for v, renamed := range to {
			rank[renamed] = uint32(v)
		}
		want, _ := Of(drawn...).Canonical(identity)
		got, _ := Of(rapid.Permutation(drawn).Draw(t, "order")...).Map(to).Canonical(rank)
		if !reflect.DeepEqual(got, want) {
			t.Fatalf("got %v, want %v", got, want)
		}
	})
}
