package frequent

import "github.com/joistflow/joist/stages/internal/simplets/simplet"

// widen returns the simplets that add one vertex, on one edge, to any of the given ones.
func widen(words []simplet.Word) []simplet.Word {
	var grown []simplet.Word
	for _, word := range words {
		size := word.Size()
		for role := range size {
			grown = append(grown, word|simplet.Of(1<<role|1<<size))
		}
	}
	return simplet.Distinct(grown)
}

// inflate returns the simplets that close one open joist of any of the given ones.
func inflate(words []simplet.Word) []simplet.Word {
	var grown []simplet.Word
	for _, word := range words {
		for _, face := range word.Addable() {
			grown = append(grown, word|1<<face)
		}
	}
	return simplet.Distinct(grown)
}

// parent is a simplet from which one widen or inflate leads to a given one.
type parent struct {
	word simplet.Word
	// roles sends each role of the child to the parent's. A role that widen added goes past them.
	roles simplet.Permutation
}

func parents(word simplet.Word) []parent {
	var found []parent
	last := word.Size() - 1
	for _, facet := range word.Facets() {
		smaller := word &^ (1 << facet)
		if smaller.Connected() {
			canonical, roles := smaller.Numbering()
			found = append(found, parent{canonical, roles})
			continue
		}
		for leaf := range word.Size() {
			if !facet.Has(leaf) || smaller.Neighbours(leaf) != 0 {
				continue
			}
			canonical, roles := (smaller.Relabel(exchange(leaf, last)) &^ simplet.Of(1<<last)).Numbering()
			roles[leaf], roles[last] = roles[last], roles[leaf]
			found = append(found, parent{canonical, roles})
		}
	}
	return found
}
