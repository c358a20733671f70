package projection

import (
	"math/bits"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/base/simd"
)

// Groups is a list of interactions, with what names and weighs them.
type Groups struct {
	Members sets.List
	Weights []float64 // may be nil if all are 1
	Names   []string  // empty for a group without one; may be nil if none has one
	Labels  []string  // of the members, by vertex
}

func (g Groups) weight(i uint32) float64 {
	if g.Weights == nil {
		return 1
	}
	return g.Weights[i]
}

func (g Groups) name(i uint32) string {
	if g.Names == nil {
		return ""
	}
	return g.Names[i]
}

// add appends a batch to what will be about so many groups. It holds no weights while all are 1, and no
// names while there are none.
func (g *Groups) add(batch Groups, groups int) {
	g.addDetails(batch, g.Members.Len(), groups)
	members := &g.Members
	if members.Offsets == nil {
		// Edge lists, the longest inputs, then need no more room.
		*members = sets.List{Offsets: make([]uint32, 1, groups+1), Vertices: make([]uint32, 0, 2*groups)}
	}
	start := uint32(len(members.Vertices))
	for row := range batch.Members.Len() {
		members.Offsets = append(members.Offsets, start+batch.Members.Offsets[row+1])
	}
	members.Vertices = append(members.Vertices, batch.Members.Vertices...)
}

// addDetails is add for all but the members, after so many groups are done.
func (g *Groups) addDetails(batch Groups, done, groups int) {
	rows := batch.Members.Len()
	g.Weights = appendUnusual(g.Weights, batch.Weights, 1, done+rows, groups)
	g.Names = appendUnusual(g.Names, batch.Names, "", done+rows, groups)
	g.Labels = batch.Labels
}

// appendUnusual adds a batch that ends at a row to a column that will have about so many. The column stays
// nil while all its values are the usual one, and a nil batch has only those.
func appendUnusual[T comparable](column, batch []T, usual T, end, rows int) []T {
	if column == nil {
		if !slices.ContainsFunc(batch, func(value T) bool { return value != usual }) {
			return nil
		}
		column = make([]T, 0, rows)
	}
	for len(column) < end-len(batch) {
		column = append(column, usual)
	}
	return append(column, batch...)
}

// filter returns the groups that keep accepts, in the memory of spare.
func (g Groups) filter(spare Groups, keep func(members []uint32) bool) Groups {
	kept := Groups{Members: spare.Members, Labels: g.Labels}
	kept.Members.Reset()
	if g.Weights != nil {
		kept.Weights = spare.Weights[:0]
	}
	if g.Names != nil {
		kept.Names = spare.Names[:0]
	}
	for i := range g.Members.Len() {
		if !keep(g.Members.At(i)) {
			continue
		}
		kept.Members.Append(g.Members.At(i))
		if g.Weights != nil {
			kept.Weights = append(kept.Weights, g.Weights[i])
		}
		if g.Names != nil {
			kept.Names = append(kept.Names, g.Names[i])
		}
	}
	return kept
}

// firstEqual returns, for each of some hashed items, the first that equals it.
func firstEqual(hashes []uint64, equal func(a, b uint32) bool) []uint32 {
	firsts := make([]uint32, len(hashes))
	slots := make([]uint32, 1<<bits.Len(uint(len(hashes)*3/2))) // an item, plus one
	mask := uint32(len(slots) - 1)
	for i, hash := range hashes {
		firsts[i] = uint32(hash) & mask // until the item's turn, the first slot to try
	}
	for i, hash := range hashes {
		if i%simd.PrefetchBatch == 0 {
			simd.Prefetch(slots, firsts[i:min(i+simd.PrefetchBatch, len(firsts))])
		}
		at := firsts[i]
		for slots[at] != 0 && (hashes[slots[at]-1] != hash || !equal(uint32(i), slots[at]-1)) {
			at = (at + 1) & mask
		}
		if slots[at] == 0 {
			slots[at] = uint32(i + 1)
		}
		firsts[i] = slots[at] - 1
	}
	return firsts
}

// Distinct keeps one of each set of equal groups, with their largest weight and their first name in
// bytewise order.
func (g Groups) Distinct() Groups {
	places := firstEqual(new(labelHasher).appendFingerprints(nil, g), func(a, b uint32) bool { return slices.Equal(g.Members.At(int(a)), g.Members.At(int(b))) })
	kept := make([]uint32, 0, len(places))
	for i, first := range places { // each first becomes its place in kept
		if int(first) == i {
			places[i], kept = uint32(len(kept)), append(kept, first)
		} else {
			places[i] = places[first]
		}
	}
	distinct := Groups{Members: g.Members.Select(kept), Labels: g.Labels}
	if g.Weights != nil {
		distinct.Weights = make([]float64, len(kept))
		for i, k := range places {
			distinct.Weights[k] = max(distinct.Weights[k], g.Weights[i])
		}
	}
	if g.Names != nil {
		distinct.Names = make([]string, len(kept))
		for i, k := range places {
			if name := g.Names[i]; name != "" && (distinct.Names[k] == "" || name < distinct.Names[k]) {
				distinct.Names[k] = name
			}
		}
	}
	return distinct
}

// labelHasher hashes each vertex's label once.
type labelHasher struct {
	hashes []uint64
	seen   []bool
}

// appendFingerprints hashes each group's labels, in a way that their order does not change.
func (h *labelHasher) appendFingerprints(sums []uint64, g Groups) []uint64 {
	more := max(g.Members.Bound()-len(h.hashes), 0)
	h.hashes, h.seen = append(h.hashes, make([]uint64, more)...), append(h.seen, make([]bool, more)...)
	sums = slices.Grow(sums, g.Members.Len())
	for i := range g.Members.Len() {
		var sum uint64
		for _, v := range g.Members.At(i) {
			if h.hashes[v] == 0 {
				h.hashes[v], h.seen[v] = xxh3.HashString(g.Labels[v]), true
			}
			sum += h.hashes[v]
		}
		sums = append(sums, sum)
	}
	return sums
}
