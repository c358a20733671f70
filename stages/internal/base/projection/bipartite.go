package projection

import (
	"cmp"
	"encoding/binary"
	"encoding/hex"
	"iter"
	"slices"
	"strconv"
	"strings"

	"github.com/zeebo/xxh3"

	"github.com/joistflow/joist/stages/internal/base/sets"
)

// VertexLabels names each group's own vertex, whatever the order of the groups: "group:" and its
// name, or "group@" and a hash of its members. Those that would repeat a label are "group#2:",
// "group#3:" and so on, by rising weight among equal members.
func (g Groups) VertexLabels() []string {
	var n namer
	n.add(g, g.Members.Len())
	return n.labels()
}

// namer is VertexLabels for groups that come in batches. It keeps all but their members.
type namer struct {
	hasher       labelHasher
	rest         Groups
	fingerprints []uint64
}

// add takes more groups, of about so many in all.
func (n *namer) add(batch Groups, groups int) {
	done := len(n.fingerprints)
	n.rest.addDetails(batch, done, groups)
	n.fingerprints = n.hasher.appendFingerprints(slices.Grow(n.fingerprints, max(groups-done, 0)), batch)
}

func (n *namer) labels() []string {
	g, prefix, fingerprints := n.rest, n.prefix(), n.fingerprints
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

// prefix is "group", after as many underscores as it takes for no member to look like a group.
func (n *namer) prefix() string {
	const word = "group"
	taken := map[int]bool{}
	for v, seen := range n.hasher.seen {
		if !seen {
			continue
		}
		label := n.rest.Labels[v]
		bare := strings.TrimLeft(label, "_")
		if rest, found := strings.CutPrefix(bare, word); found && strings.IndexAny(rest, ":@#") == 0 {
			taken[len(label)-len(bare)] = true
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
	return collect(len(g.Members.Vertices), g.bipartiteBatches(first))
}

// bipartiteBatches is Bipartite in batches, each valid until the next.
func (g Groups) bipartiteBatches(first uint32) iter.Seq2[sets.List, []float64] {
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
