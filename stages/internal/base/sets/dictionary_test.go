package sets

import (
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestDictionaryNumbersSetsAsTheyCome(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		list := Of(rapid.SliceOfN(rapid.SliceOfN(rapid.Uint32Range(0, 6), 0, 4), 0, 150).Draw(t, "sets")...)
		var dictionary Dictionary
		var seen [][]uint32
		for i := range list.Len() {
			set := list.At(i)
			want := slices.IndexFunc(seen, func(other []uint32) bool { return slices.Equal(set, other) })
			isNew := want < 0
			if id, found := dictionary.Find(set); found == isNew || found && int(id) != want {
				t.Fatalf("Find(%v) = %d, %v; want %d", set, id, found, want)
			}
			if isNew {
				want, seen = len(seen), append(seen, set)
			}
			id, added := dictionary.Add(set)
			if int(id) != want || added != isNew || !slices.Equal(dictionary.List().At(want), set) {
				t.Fatalf("Add(%v) = %d, %v; want %d", set, id, added, want)
			}
		}
	})
}
