package rewire

import (
	"math/bits"
	"math/rand/v2"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/sets"
)

// lookupCost is about how many facets can be ruled out by their signatures in the time of one lookup.
const lookupCost = 8

// maximalityGuard makes only the exchanges that leave every facet maximal.
type maximalityGuard struct {
	facets     sets.List
	incident   sets.List // for each vertex, its facets by rising size: an order that exchanges keep
	incidentAt []uint32  // for each entry of facets, the matching entry of incident
	hashes     []uint64  // Zobrist hashing: random by vertex, and for a set the exclusive or of its members'
	signatures []uint64  // by facet: a bit for each member, so a subset's signature is a subset too

	// The facets before current are smaller than those being shuffled, and do not change meanwhile.
	current uint32
	smaller []uint64 // a hash table of their hashes
}

// position is an entry of facets.Vertices, and the facet that it is in.
type position struct{ facet, entry int }

func newMaximalityGuard(facets sets.List, random *rand.Rand) *maximalityGuard {
	g := &maximalityGuard{
		facets: facets, incident: facets.Transpose(), incidentAt: make([]uint32, len(facets.Vertices)),
		hashes: make([]uint64, facets.Bound()), smaller: make([]uint64, 2<<bits.Len(uint(facets.Len()))),
		signatures: make([]uint64, facets.Len()),
	}
	for v := range g.hashes {
		g.hashes[v] = random.Uint64()
	}
	next := slices.Clone(g.incident.Offsets)
	for entry, v := range facets.Vertices {
		g.incidentAt[entry] = next[v]
		next[v]++
	}
	for f := range facets.Len() {
		g.updateSignature(f)
	}
	return g
}

// advance prepares for exchanges among the facets from first on, which have one size.
func (g *maximalityGuard) advance(first int) {
	if first < int(g.current) {
		g.current = 0
		clear(g.smaller)
	}
	for ; int(g.current) < first; g.current++ {
		var hash uint64
		for _, v := range g.facets.At(int(g.current)) {
			hash ^= g.hashes[v]
		}
		*g.slot(hash) = hash
	}
}

// slot returns the entry of smaller that holds a hash, or else the empty one where it belongs.
func (g *maximalityGuard) slot(hash uint64) *uint64 {
	for at := hash >> 8; ; at++ {
		if slot := &g.smaller[at&uint64(len(g.smaller)-1)]; *slot == hash || *slot == 0 {
			return slot
		}
	}
}

func (g *maximalityGuard) updateSignature(facet int) {
	var signature uint64
	for _, v := range g.facets.At(facet) {
		signature |= 1 << (g.hashes[v] % 64)
	}
	g.signatures[facet] = signature
}

// try exchanges two vertices, unless one facet would then lie inside another.
func (g *maximalityGuard) try(p, q position) {
	g.exchange(p, q)
	if g.covers(p) || g.covers(q) || g.inside(p.facet) || g.inside(q.facet) {
		g.exchange(p, q)
	}
}

func (g *maximalityGuard) exchange(p, q position) {
	members := g.facets.Vertices
	members[p.entry], members[q.entry] = members[q.entry], members[p.entry]
	g.incidentAt[p.entry], g.incidentAt[q.entry] = g.incidentAt[q.entry], g.incidentAt[p.entry]
	for _, moved := range [2]position{p, q} {
		g.incident.Vertices[g.incidentAt[moved.entry]] = uint32(moved.facet)
		g.updateSignature(moved.facet)
	}
}

// inside reports whether another facet holds all of this one, and so its rarest member.
func (g *maximalityGuard) inside(facet int) bool {
	members := g.facets.At(facet)
	rarest := int(members[0])
	for _, v := range members[1:] {
		if g.incident.Size(int(v)) < g.incident.Size(rarest) {
			rarest = int(v)
		}
	}
	signature := g.signatures[facet]
	for _, other := range slices.Backward(g.incident.At(rarest)) {
		if other < g.current {
			break
		}
		if signature&^g.signatures[other] == 0 && g.within(facet, int(other)) {
			return true
		}
	}
	return false
}

// covers reports whether a smaller facet lies in the one that a vertex has just joined. None did
// before, so it would hold that vertex.
func (g *maximalityGuard) covers(joined position) bool {
	newcomer := g.facets.Vertices[joined.entry]
	others := g.facets.Size(joined.facet) - 1
	if others < 32 && lookupCost<<others < uint64(g.incident.Size(int(newcomer))) {
		return g.coversByHash(joined, others)
	}
	signature := g.signatures[joined.facet]
	for _, other := range g.incident.At(int(newcomer)) {
		if other >= g.current {
			break
		}
		if g.signatures[other]&^signature == 0 && g.within(int(other), joined.facet) {
			return true
		}
	}
	return false
}

// coversByHash looks up the subsets of a small facet, to avoid reading a hub's long list. Two sets share a
// hash once in 2^64, and that would only refuse an exchange.
func (g *maximalityGuard) coversByHash(joined position, others int) bool {
	first := int(g.facets.Offsets[joined.facet])
	hash := g.hashes[g.facets.Vertices[joined.entry]]
	// In Gray order, each subset differs from the last by one member.
	for i := uint(1); i < 1<<others; i++ {
		entry := first + bits.TrailingZeros(i)
		if entry >= joined.entry {
			entry++
		}
		hash ^= g.hashes[g.facets.Vertices[entry]]
		if *g.slot(hash) != 0 {
			return true
		}
	}
	return false
}

// within reports whether the facets differ and the second holds all members of the first.
func (g *maximalityGuard) within(small, large int) bool {
	members := g.facets.At(large)
	return small != large && !slices.ContainsFunc(g.facets.At(small), func(v uint32) bool {
		return !slices.Contains(members, v)
	})
}
