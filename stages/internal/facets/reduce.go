// Package facets finds the maximal simplices of a complex, and lists and counts the simplices below them.
package facets

import (
	"context"

	"github.com/joistflow/joist/stages/internal/sets"
	"github.com/joistflow/joist/stages/internal/work"
)

// Reduce returns the distinct, non-empty groups that no other contains, largest first.
func Reduce(ctx context.Context, pool work.Pool, groups sets.List) (sets.List, error) {
	var distinct sets.Dictionary
	err := work.Pool{}.For(ctx, groups.Len(), 1<<16, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			if groups.Size(i) > 0 {
				distinct.Add(groups.At(i))
			}
		}
	})
	if err != nil {
		return sets.List{}, err
	}
	search := newSupersetSearch(New(distinct.List()))
	candidates := search.Facets
	contained := make([]bool, candidates.Len())
	err = pool.For(ctx, candidates.Len(), 512, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			contained[i] = search.hasSuperset(i)
		}
	})
	if err != nil {
		return sets.List{}, err
	}
	maximal := make([]uint32, 0, len(contained))
	for i, inside := range contained {
		if !inside {
			maximal = append(maximal, uint32(i))
		}
	}
	return candidates.Select(maximal), nil
}

// supersetSearch keeps a signature beside each entry of the holder lists, so that a scan of one list
// rules out nearly all of its sets without reading them.
type supersetSearch struct {
	*Complex
	signatures []uint64
	firstOf    []uint32 // by size: the first set that is no larger
}

func newSupersetSearch(c *Complex) supersetSearch {
	bySet := make([]uint64, c.Facets.Len())
	firstOf := make([]uint32, c.MaxSize()+1)
	for i := len(bySet) - 1; i >= 0; i-- {
		bySet[i] = signature(c.Facets.At(i))
		firstOf[c.Facets.Size(i)] = uint32(i)
	}
	signatures := make([]uint64, len(c.holders.Vertices))
	for at, holder := range c.holders.Vertices {
		signatures[at] = bySet[holder]
	}
	return supersetSearch{Complex: c, signatures: signatures, firstOf: firstOf}
}

// hasSuperset tests only the larger sets around the rarest vertex, which a superset must hold too.
func (s supersetSearch) hasSuperset(i int) bool {
	set := s.Facets.At(i)
	rarest := s.rarest(set)
	holders := s.Holders(rarest)
	larger := sets.Seek(holders, 0, s.firstOf[len(set)])
	own := signature(set)
	for j, other := range s.signatures[s.holders.Offsets[rarest]:][:larger] {
		if own&^other == 0 && sets.Subset(set, s.Facets.At(int(holders[j]))) {
			return true
		}
	}
	return false
}

// signature sets one bit for each vertex, so a subset's bits lie within its superset's.
func signature(set []uint32) uint64 {
	var word uint64
	for _, v := range set {
		word |= 1 << (v * 0x9e3779b1 >> 26)
	}
	return word
}
