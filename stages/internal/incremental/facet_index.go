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
	list       *sets.List // some of whose sets are in the index
	signatures []uint64   // zero for a set that is not
	// stars lists the sets that hold each vertex. Removed ones stay until the index is rebuilt.
	stars   vertexLists[uint32]
	degrees byVertex[uint32]
	live    int // sets
	volume  int // the sum of their sizes
}

// newFacetIndex keeps the list, and holds all the sets that are in it now.
func newFacetIndex(list *sets.List) facetIndex {
	incident := list.Transpose()
	x := facetIndex{
		list: list, signatures: make([]uint64, list.Len()), stars: newVertexLists(incident.Offsets, incident.Vertices),
		live: list.Len(), volume: len(list.Vertices),
	}
	for i := range x.signatures {
		x.signatures[i] = signature(list.At(i))
	}
	for v := range incident.Len() {
		if degree := incident.Size(v); degree > 0 {
			*x.degrees.at(uint32(v)) = uint32(degree)
		}
	}
	return x
}

func (x *facetIndex) lay(l layout) {
	if l.resuming() {
		x.list = &sets.List{}
	}
	l.in("facets").list(x.list)
	x.layWithoutList(l)
}

func (x *facetIndex) layWithoutList(l layout) {
	array(l, "signatures", &x.signatures)
	x.stars.lay(l.in("stars"))
	x.degrees.lay(l.in("degrees"))
	numbers(l, &x.live, &x.volume)
}

func (x *facetIndex) holds(id uint32) bool {
	return int(id) < len(x.signatures) && x.signatures[id] != 0
}

// include puts a set of the list in the index.
func (x *facetIndex) include(id uint32) {
	facet := x.list.At(int(id))
	for _, v := range facet {
		x.stars.insert(v, len(x.stars.of(v)), id)
		*x.degrees.at(v)++
	}
	x.signatures = extend(x.signatures, int(id)+1)
	x.signatures[id] = signature(facet)
	x.live++
	x.volume += len(facet)
}

// exclude undoes include.
func (x *facetIndex) exclude(id uint32) {
	x.signatures[id] = 0
	for _, v := range x.list.At(int(id)) {
		*x.degrees.at(v)--
	}
	x.live--
	x.volume -= x.list.Size(int(id))
}

func (x *facetIndex) mostlyStale() bool { return mostlyStale(x.volume, x.stars.count) }

// facets copies the sets that are in the index.
func (x *facetIndex) facets() (kept sets.List) {
	for i, word := range x.signatures {
		if word != 0 {
			kept.Append(x.list.At(i))
		}
	}
	return kept
}

// add and remove serve an index that has the list to itself.
func (x *facetIndex) add(facet []uint32) {
	x.list.Append(facet)
	x.include(uint32(x.list.Len() - 1))
}

func (x *facetIndex) remove(facet []uint32, b *budget) {
	id := x.search(facet, b, func(around []uint32) bool { return len(around) == len(facet) })
	if id == none {
		b.fail(errInconsistent)
		return
	}
	x.exclude(id)
	if x.mostlyStale() {
		*x = newFacetIndex(new(x.facets()))
	}
}

// degree is the number of sets that hold the vertex.
func (x *facetIndex) degree(v uint32) int { return int(x.degrees.peek(v)) }

// rarest returns the vertex that the fewest sets hold.
func (x *facetIndex) rarest(simplex []uint32) uint32 {
	return slices.MinFunc(simplex, func(u, v uint32) int { return x.degree(u) - x.degree(v) })
}

// search returns a set that contains the simplex and is accepted, or none. It tries the newest first,
// as the stale entries of a sliding window are the oldest.
func (x *facetIndex) search(simplex []uint32, b *budget, accept func(around []uint32) bool) uint32 {
	wanted, incident := signature(simplex), x.stars.of(x.rarest(simplex))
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
