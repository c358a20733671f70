package frequent

import (
	"math/rand/v2"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/simplets/simplet"
)

// randomComplex draws groups of up to largest vertices from a sparse range of numbers.
func randomComplex(random *rand.Rand, vertices, groups, largest int) sets.List {
	var drawn [][]uint32
	for range groups {
		var group []uint32
		for _, v := range random.Perm(vertices)[:1+random.IntN(min(largest, vertices))] {
			group = append(group, uint32(3*v))
		}
		drawn = append(drawn, group)
	}
	return sets.Of(drawn...)
}

// everyMatch tries all arrangements of distinct vertices, which must be below 64.
func everyMatch(facets sets.List, word simplet.Word, visit func(match []uint32)) {
	masks := make([]uint64, facets.Len())
	for i := range masks {
		for _, v := range facets.At(i) {
			masks[i] |= 1 << v
		}
	}
	vertices := slices.Compact(slices.Sorted(slices.Values(facets.Vertices)))
	wanted := word.Facets()
	var place func(match []uint32)
	place = func(match []uint32) {
		for _, face := range wanted {
			var image uint64
			for role, v := range match {
				if face.Has(role) {
					image |= 1 << v
				}
			}
			if !slices.ContainsFunc(masks, func(mask uint64) bool { return image&^mask == 0 }) {
				return
			}
		}
		if len(match) == word.Size() {
			visit(match)
			return
		}
		for _, v := range vertices {
			if !slices.Contains(match, v) {
				place(append(match, v))
			}
		}
	}
	place(make([]uint32, 0, word.Size()))
}

func bruteImages(facets sets.List, word simplet.Word) (images [][]uint32, support int) {
	images = make([][]uint32, word.Size())
	everyMatch(facets, word, func(match []uint32) {
		for role, v := range match {
			if at, found := slices.BinarySearch(images[role], v); !found {
				images[role] = slices.Insert(images[role], at, v)
			}
		}
	})
	support = len(images[0])
	for _, image := range images {
		support = min(support, len(image))
	}
	return images, support
}

func simpletsUpTo(size int) []simplet.Word {
	var words []simplet.Word
	for s := 2; s <= size; s++ {
		words = append(words, simplet.List(s)...)
	}
	return words
}
