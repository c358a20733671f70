package projection

import (
	"cmp"
	"encoding/binary"
	"encoding/hex"
	"math/bits"
	"slices"
	"strconv"
	"strings"

	"github.com/zeebo/xxh3"

	"github.com/joistflow/joist/stages/internal/base/sets"
)

// Groups is a list of interactions, with what names and weighs them.
type Groups struct {
	Members sets.List
	Weights []float64
	Names   []string // empty for a group without one
	Labels  []string // of the members, by vertex
}

// Distinct keeps one of each set of equal groups, with their largest weight and their first name in
// bytewise order.
func (g Groups) Distinct() Groups {
	distinct := Groups{Labels: g.Labels}
	var kept []uint32
	slots := make([]uint32, 2<<bits.Len(uint(g.Members.Len()))) // a place in kept, plus one
	mask := uint64(len(slots) - 1)
	for i, fingerprint := range g.fingerprints() {
		at := fingerprint & mask
		for slots[at] != 0 && !slices.Equal(g.Members.At(i), g.Members.At(int(kept[slots[at]-1]))) {
			at = (at + 1) & mask
		}
		if slots[at] == 0 {
			kept = append(kept, uint32(i))
			distinct.Weights, distinct.Names = append(distinct.Weights, 0), append(distinct.Names, "")
			slots[at] = uint32(len(kept))
		}
		k := slots[at] - 1
		distinct.Weights[k] = max(distinct.Weights[k], g.Weights[i])
		if name := g.Names[i]; name != "" && (distinct.Names[k] == "" || name < distinct.Names[k]) {
			distinct.Names[k] = name
		}
	}
	distinct.Members = g.Members.Select(kept)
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
	labels := make([]string, len(fingerprints))
	first := make(map[string]uint32, len(labels))
	repeats := map[uint32][]uint32{} // under the first group with the same label
	var text []byte
	for i, fingerprint := range fingerprints {
		text = append(text[:0], prefix...)
		if g.Names[i] != "" {
			text = append(append(text, ':'), g.Names[i]...)
		} else {
			var raw [8]byte
			binary.BigEndian.PutUint64(raw[:], fingerprint)
			text = hex.AppendEncode(append(text, '@'), raw[:])
		}
		if earlier, found := first[string(text)]; found {
			labels[i], repeats[earlier] = labels[earlier], append(repeats[earlier], uint32(i))
		} else {
			labels[i] = string(text)
			first[labels[i]] = uint32(i)
		}
	}
	for earlier, same := range repeats {
		same = append(same, earlier)
		slices.SortFunc(same, func(a, b uint32) int {
			return cmp.Or(cmp.Compare(fingerprints[a], fingerprints[b]), cmp.Compare(g.Weights[a], g.Weights[b]))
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
	ends := make([]uint32, 0, 2*len(g.Members.Vertices))
	weights := make([]float64, 0, len(g.Members.Vertices))
	for i, weight := range g.Weights {
		for _, v := range g.Members.At(i) {
			ends, weights = append(ends, v, first+uint32(i)), append(weights, weight)
		}
	}
	return sets.Uniform(2, ends), weights
}
