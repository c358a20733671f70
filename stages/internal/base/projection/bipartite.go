package projection

import (
	"cmp"
	"encoding/binary"
	"encoding/hex"
	"iter"
	"math/bits"
	"slices"
	"strconv"
	"strings"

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
	places := firstEqual(g.fingerprints(), func(a, b uint32) bool { return slices.Equal(g.Members.At(int(a)), g.Members.At(int(b))) })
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

// fingerprints hashes each group's labels, in a way that their order does not change.
func (g Groups) fingerprints() []uint64 {
	hashes := make([]uint64, g.Members.Bound())
	sums := make([]uint64, g.Members.Len())
	for i := range sums {
		for _, v := range g.Members.At(i) {
			if hashes[v] == 0 {
				hashes[v] = xxh3.HashString(g.Labels[v])
			}
			sums[i] += hashes[v]
		}
	}
	return sums
}

// VertexLabels names each group's own vertex, whatever the order of the groups: "group:" and its
// name, or "group@" and a hash of its members. Those that would repeat a label are "group#2:",
// "group#3:" and so on, by rising weight among equal members.
func (g Groups) VertexLabels() []string {
	prefix, fingerprints := g.labelPrefix(), g.fingerprints()
	labels, hashes := make([]string, len(fingerprints)), slices.Clone(fingerprints)
	var all strings.Builder // one allocation for the labels, or a few if the names are long
	all.Grow(len(labels) * (len(prefix) + 17))
	var text []byte
	for i, fingerprint := range fingerprints {
		text = append(text[:0], prefix...)
		if name := g.name(uint32(i)); name != "" {
			text, hashes[i] = append(append(text, ':'), name...), xxh3.HashString(name)
		} else {
			var raw [8]byte
			binary.BigEndian.PutUint64(raw[:], fingerprint)
			text = hex.AppendEncode(append(text, '@'), raw[:])
		}
		all.Write(text)
		labels[i] = all.String()[all.Len()-len(text):]
	}
	repeats := map[uint32][]uint32{} // under the first group with the same label
	for i, first := range firstEqual(hashes, func(a, b uint32) bool { return labels[a] == labels[b] }) {
		if int(first) != i {
			repeats[first] = append(repeats[first], uint32(i))
		}
	}
	for earlier, same := range repeats {
		same = append(same, earlier)
		slices.SortFunc(same, func(a, b uint32) int {
			return cmp.Or(cmp.Compare(fingerprints[a], fingerprints[b]), cmp.Compare(g.weight(a), g.weight(b)))
		})
		for n, i := range same[1:] {
			labels[i] = prefix + "#" + strconv.Itoa(n+2) + labels[i][len(prefix):]
		}
	}
	return labels
}

// labelPrefix is "group", after as many underscores as it takes for no member to look like a group.
func (g Groups) labelPrefix() string {
	const word = "group"
	taken := map[int]bool{}
	seen := make([]bool, g.Members.Bound())
	for _, v := range g.Members.Vertices {
		if seen[v] {
			continue
		}
		seen[v] = true
		bare := strings.TrimLeft(g.Labels[v], "_")
		if rest, found := strings.CutPrefix(bare, word); found && strings.IndexAny(rest, ":@#") == 0 {
			taken[len(g.Labels[v])-len(bare)] = true
		}
	}
	underscores := 0
	for taken[underscores] {
		underscores++
	}
	return strings.Repeat("_", underscores) + word
}

// Bipartite returns an edge from each group's vertex to each of its members, with the group's weight.
// Group i is vertex first+i, which must be above every member.
func (g Groups) Bipartite(first uint32) (sets.List, []float64) {
	return collect(len(g.Members.Vertices), g.BipartiteBatches(first))
}

// BipartiteBatches is Bipartite in batches, each valid until the next.
func (g Groups) BipartiteBatches(first uint32) iter.Seq2[sets.List, []float64] {
	return inBatches(func(b *batcher) {
		for i := range uint32(g.Members.Len()) {
			for _, v := range g.Members.At(int(i)) {
				b.add(v, first+i, g.weight(i))
			}
			if !b.flushIfFull() {
				return
			}
		}
	})
}
