package incremental

import (
	"math"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/facets"
	"github.com/joistflow/joist/stages/internal/base/sets"
)

// facetIndex holds the sets that span a complex, and finds those that contain a simplex. In the middle of
// an update one of them may contain another.
type facetIndex struct {
	list       sets.List
	signatures []uint64 // zero for a set that has been removed
	stars      byVertex[star]
	live       int // sets
	volume     int // the sum of their sizes
}

// star lists the sets that hold a vertex. Removed ones stay in it until the index is rebuilt.
type star struct {
	facets []uint32
	live   int
}

// newFacetIndex keeps the list.
func newFacetIndex(list sets.List) *facetIndex {
	x := &facetIndex{list: list, signatures: make([]uint64, list.Len()), live: list.Len(), volume: len(list.Vertices)}
	for i := range x.signatures {
		x.signatures[i] = signature(list.At(i))
	}
	incident := list.Transpose()
	for v := range incident.Len() {
		if held := incident.At(v); len(held) > 0 {
			*x.stars.at(uint32(v)) = star{facets: slices.Clip(held), live: len(held)}
		}
	}
	return x
}

func (x *facetIndex) add(facet []uint32) {
	for _, v := range facet {
		star := x.stars.at(v)
		star.facets = append(star.facets, uint32(x.list.Len()))
		star.live++
	}
	x.list.Append(facet)
	x.signatures = append(x.signatures, signature(facet))
	x.live++
	x.volume += len(facet)
}

func (x *facetIndex) remove(facet []uint32, b *budget) {
	id := x.search(facet, b, func(around []uint32) bool { return len(around) == len(facet) })
	if id == none {
		b.fail(errInconsistent)
		return
	}
	x.signatures[id] = 0
	for _, v := range facet {
		x.stars.at(v).live--
	}
	x.live--
	x.volume -= len(facet)
	if mostlyStale(x.volume, len(x.list.Vertices)) {
		var kept sets.List
		for i, word := range x.signatures {
			if word != 0 {
				kept.Append(x.list.At(i))
			}
		}
		*x = *newFacetIndex(kept)
	}
}

// degree is the number of sets that hold the vertex.
func (x *facetIndex) degree(v uint32) int { return x.stars.at(v).live }

// rarest returns the vertex that the fewest sets hold.
func (x *facetIndex) rarest(simplex []uint32) uint32 {
	return slices.MinFunc(simplex, func(u, v uint32) int { return x.degree(u) - x.degree(v) })
}

// search returns a set that contains the simplex and is accepted, or none. It tries the newest first,
// as the stale entries of a sliding window are the oldest.
func (x *facetIndex) search(simplex []uint32, b *budget, accept func(around []uint32) bool) uint32 {
	wanted, incident := signature(simplex), x.stars.at(x.rarest(simplex)).facets
	steps := lookupSteps
	defer func() { b.spend(steps) }()
	for _, id := range slices.Backward(incident) {
		steps++
		if x.signatures[id]&wanted != wanted {
			continue
		}
		steps += lookupSteps
		if around := x.list.At(int(id)); sets.Subset(simplex, around) && accept(around) {
			return id
		}
	}
	return none
}

// containing returns some set that contains the simplex, or nil.
func (x *facetIndex) containing(simplex []uint32, b *budget) []uint32 {
	if id := x.search(simplex, b, func([]uint32) bool { return true }); id != none {
		return x.list.At(int(id))
	}
	return nil
}

// largestContaining is the size of the largest set that contains the simplex, given that none is larger
// than limit. It is zero if there is none.
func (x *facetIndex) largestContaining(simplex []uint32, limit int, b *budget) int {
	largest := 0
	x.search(simplex, b, func(around []uint32) bool {
		largest = max(largest, len(around))
		return largest == limit
	})
	return largest
}

// missing finds the subsets of a size that the complex lacks. It reports them in families: the prefix
// with any choice from rest. The callback must not change the index.
func (x *facetIndex) missing(set []uint32, size int, b *budget, found func(prefix, rest []uint32)) {
	// The witness contains the prefix, which spares a search for each vertex that it also holds.
	var descend func(prefix, rest, witness []uint32)
	descend = func(prefix, rest, witness []uint32) {
		for i := 0; len(rest)-i >= size-len(prefix); i++ {
			b.spend(lookupSteps)
			if b.err != nil {
				return
			}
			longer, around := append(prefix, rest[i]), witness
			if !sets.Has(around, rest[i]) {
				around = x.containing(longer, b)
			}
			switch {
			case around == nil:
				found(longer, rest[i+1:])
			case len(longer) < size && !sets.Subset(rest[i+1:], around):
				descend(longer, rest[i+1:], around)
			}
		}
	}
	descend(make([]uint32, 0, size), set, nil)
}

// countMissing is the number of subsets of a size, at most four, that the complex lacks.
func (x *facetIndex) countMissing(set []uint32, size int, b *budget) int64 {
	// Below this limit, the binomials are exact.
	if facets.Binomial(len(set), size) > 1<<45 {
		b.fail(errCostly)
	}
	var count int64
	x.missing(set, size, b, func(prefix, rest []uint32) { count += int64(math.Round(facets.Binomial(len(rest), size-len(prefix)))) })
	return count
}

// eachMissing visits the subsets of a size that the complex lacks.
func (x *facetIndex) eachMissing(set []uint32, size int, b *budget, visit func(simplex []uint32)) {
	x.missing(set, size, b, func(prefix, rest []uint32) {
		b.expect(lookupSteps * facets.Binomial(len(rest), size-len(prefix)))
		if b.err == nil {
			completions(prefix, rest, size, func(simplex []uint32) bool {
				visit(simplex)
				b.spend(lookupSteps)
				return b.err == nil
			})
		}
	})
}

// update adds and removes facets. For each that changes the complex, it calls change while the facet
// is out of the index, with the sign +1 if it is coming and -1 if it has gone.
func (x *facetIndex) update(added, removed sets.List, b *budget, change func(facet []uint32, sign int64)) {
	for i := 0; i < added.Len() && b.err == nil; i++ {
		change(added.At(i), +1)
		x.add(added.At(i))
	}
	for i := 0; i < removed.Len() && b.err == nil; i++ {
		facet := removed.At(i)
		// Most facets go because a larger one has come, which leaves every face in place.
		x.remove(facet, b)
		if x.containing(facet, b) == nil {
			change(facet, -1)
		}
	}
}
