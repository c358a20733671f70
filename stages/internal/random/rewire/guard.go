package rewire

import (
	"math/bits"
	"math/rand/v2"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/sets"
)

// lookupCost is about how many facets can be ruled out by their sketches in the time of one lookup.
const lookupCost = 8

// guard makes only the exchanges that leave every facet maximal.
type guard struct {
	facets   sets.List
	holders  sets.List // for each vertex, its facets by rising size: an order that exchanges keep
	heldAt   []uint32  // for each entry of facets, the matching entry of holders
	codes    []uint64  // random, by vertex; a set's code is the exclusive or of its members' codes
	sketches []uint64  // by facet: a bit for each member, so a subset's sketch is a subset too

	// The facets before current are smaller than those being shuffled, and stand still meanwhile.
	current uint32
	smaller []uint64 // a hash table of their codes
}

// place is an entry of facets.Vertices, and the facet that it is in.
type place struct{ facet, entry int }

func newGuard(facets sets.List, random *rand.Rand) *guard {
	g := &guard{
		facets: facets, holders: facets.Transpose(), heldAt: make([]uint32, len(facets.Vertices)),
		codes: make([]uint64, facets.Bound()), smaller: make([]uint64, 2<<bits.Len(uint(facets.Len()))),
		sketches: make([]uint64, facets.Len()),
	}
	for v := range g.codes {
		g.codes[v] = random.Uint64()
	}
	next := slices.Clone(g.holders.Offsets)
	for entry, v := range facets.Vertices {
		g.heldAt[entry] = next[v]
		next[v]++
	}
	for f := range facets.Len() {
		g.sketch(f)
	}
	return g
}

// advance prepares for exchanges among the facets from first on, which have one size.
func (g *guard) advance(first int) {
	if first < int(g.current) {
		g.current = 0
		clear(g.smaller)
	}
	for ; int(g.current) < first; g.current++ {
		var code uint64
		for _, v := range g.facets.At(int(g.current)) {
			code ^= g.codes[v]
		}
		*g.slot(code) = code
	}
}

// slot returns the entry of smaller that holds a code, or else the empty one where it belongs.
func (g *guard) slot(code uint64) *uint64 {
	for at := code >> 8; ; at++ {
		if slot := &g.smaller[at&uint64(len(g.smaller)-1)]; *slot == code || *slot == 0 {
			return slot
		}
	}
}

func (g *guard) sketch(facet int) {
	var sketch uint64
	for _, v := range g.facets.At(facet) {
		sketch |= 1 << (g.codes[v] % 64)
	}
	g.sketches[facet] = sketch
}

// try exchanges two vertices, unless one facet would then lie inside another.
func (g *guard) try(p, q place) {
	g.exchange(p, q)
	if g.covers(p) || g.covers(q) || g.inside(p.facet) || g.inside(q.facet) {
		g.exchange(p, q)
	}
}

func (g *guard) exchange(p, q place) {
	members := g.facets.Vertices
	members[p.entry], members[q.entry] = members[q.entry], members[p.entry]
	g.heldAt[p.entry], g.heldAt[q.entry] = g.heldAt[q.entry], g.heldAt[p.entry]
	for _, moved := range [2]place{p, q} {
		g.holders.Vertices[g.heldAt[moved.entry]] = uint32(moved.facet)
		g.sketch(moved.facet)
	}
}

// inside reports whether another facet holds all of this one, and so its rarest member.
func (g *guard) inside(facet int) bool {
	members := g.facets.At(facet)
	rarest := int(members[0])
	for _, v := range members[1:] {
		if g.holders.Size(int(v)) < g.holders.Size(rarest) {
			rarest = int(v)
		}
	}
	sketch := g.sketches[facet]
	for _, other := range slices.Backward(g.holders.At(rarest)) {
		if other < g.current {
			break
		}
		if sketch&^g.sketches[other] == 0 && g.within(facet, int(other)) {
			return true
		}
	}
	return false
}

// covers reports whether a smaller facet lies in the one that a vertex has just joined. None did
// before, so it would hold that vertex.
func (g *guard) covers(joined place) bool {
	newcomer := g.facets.Vertices[joined.entry]
	others := g.facets.Size(joined.facet) - 1
	if others < 32 && lookupCost<<others < uint64(g.holders.Size(int(newcomer))) {
		return g.coversByCode(joined, others)
	}
	sketch := g.sketches[joined.facet]
	for _, other := range g.holders.At(int(newcomer)) {
		if other >= g.current {
			break
		}
		if g.sketches[other]&^sketch == 0 && g.within(int(other), joined.facet) {
			return true
		}
	}
	return false
}

// coversByCode looks up the subsets of a small facet, to spare a hub's long list. Two sets share a
// code once in 2^64, and that would only refuse an exchange.
func (g *guard) coversByCode(joined place, others int) bool {
	first := int(g.facets.Offsets[joined.facet])
	code := g.codes[g.facets.Vertices[joined.entry]]
	// In Gray order, each subset differs from the last by one member.
	for i := uint(1); i < 1<<others; i++ {
		entry := first + bits.TrailingZeros(i)
		if entry >= joined.entry {
			entry++
		}
		code ^= g.codes[g.facets.Vertices[entry]]
		if *g.slot(code) != 0 {
			return true
		}
	}
	return false
}

// within reports whether the facets differ and the second holds all members of the first.
func (g *guard) within(small, large int) bool {
	members := g.facets.At(large)
	return small != large && !slices.ContainsFunc(g.facets.At(small), func(v uint32) bool {
		return !slices.Contains(members, v)
	})
}
