package incremental

import (
	"maps"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/joistflow/joist/stages/internal/base/facets"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/simplets/simplet"
)

// mask is a set of up to 64 vertices, which is all that the verifiers need.
type mask uint64

func maskOf(set []uint32) (m mask) {
	for _, v := range set {
		m |= 1 << v
	}
	return m
}

func (m mask) size() int { return bits.OnesCount64(uint64(m)) }

func (m mask) vertices() (set []uint32) {
	for ; m != 0; m &= m - 1 {
		set = append(set, uint32(bits.TrailingZeros64(uint64(m))))
	}
	return set
}

func listOf(masks []mask) (list sets.List) {
	for _, m := range masks {
		list.Append(m.vertices())
	}
	return list
}

// history is a random multiset of interactions that grows, shrinks and churns.
type history struct {
	random            *rand.Rand
	vertices, maxSize int
	usual             int // about how many interactions there are
	current           []mask
}

func newHistory(seed uint64, maxVertices int) *history {
	random := rand.New(rand.NewPCG(seed, 5))
	h := &history{random: random, vertices: 4 + random.IntN(maxVertices-3), maxSize: 2 + random.IntN(5)}
	h.usual = 1 + random.IntN(h.vertices*h.vertices/h.maxSize)
	for range random.IntN(h.usual) {
		h.current = append(h.current, h.draw())
	}
	return h
}

func (h *history) draw() (m mask) {
	for range 1 + h.random.IntN(h.maxSize+1) {
		m |= 1 << min(h.random.IntN(h.vertices), h.random.IntN(2*h.vertices))
	}
	return m
}

// step changes the interactions. One that it adds may be among those that it removes.
func (h *history) step() (added, removed []mask) {
	batch := 1 + h.random.IntN(min(1+h.usual/4, 20))
	for range h.random.IntN(batch + 1) {
		added = append(added, h.draw())
	}
	h.current = append(h.current, added...)
	for range min(len(h.current), h.random.IntN(1+batch*(1+len(h.current)/h.usual))) {
		i := h.random.IntN(len(h.current))
		removed = append(removed, h.current[i])
		h.current = slices.Delete(h.current, i, i+1)
	}
	return added, removed
}

func bruteFacets(interactions []mask) map[mask]bool {
	maximal := map[mask]bool{}
	for _, m := range interactions {
		if !slices.ContainsFunc(interactions, func(other mask) bool { return other != m && other&m == m }) {
			maximal[m] = true
		}
	}
	return maximal
}

func keys(set map[mask]bool) sets.List { return listOf(slices.Sorted(maps.Keys(set))) }

// difference lists the keys whose entry is in a but not in b.
func difference[V comparable](a, b map[mask]V) map[mask]V {
	only := map[mask]V{}
	for m, value := range a {
		if other, found := b[m]; !found || other != value {
			only[m] = value
		}
	}
	return only
}

// bruteFaces gives, for each face, the size of the largest interaction around it.
func bruteFaces(interactions []mask) map[mask]int {
	faces := map[mask]int{}
	for _, m := range interactions {
		for face := m; face != 0; face = (face - 1) & m {
			faces[face] = max(faces[face], m.size())
		}
	}
	return faces
}

func bruteSummary(interactions []mask) facets.Summary {
	var bySize [65]int64
	s := facets.Summary{Facets: int64(len(bruteFacets(interactions)))}
	for face := range bruteFaces(interactions) {
		bySize[face.size()]++
		s.MaxSize = max(s.MaxSize, int64(face.size()))
	}
	var components []mask
	for _, m := range interactions {
		components = slices.DeleteFunc(components, func(other mask) bool {
			meets := other&m != 0
			if meets {
				m |= other
			}
			return meets
		})
		components = append(components, m)
	}
	s.Vertices, s.Edges, s.Triangles, s.Components = bySize[1], bySize[2], bySize[3], int64(len(components))
	return s
}

// bruteLinks gives, for each face, the vertices that extend it to a cell.
type bruteLinks map[mask]mask

func (l bruteLinks) toggle(cell mask) {
	for _, v := range cell.vertices() {
		l[cell&^(1<<v)] ^= 1 << v
	}
}

func (l bruteLinks) joists(cell mask) int32 {
	apexes := ^cell
	for rest := cell; rest != 0; rest &= rest - 1 {
		apexes &= l[cell&^(rest&-rest)]
	}
	return int32(apexes.size())
}

// bruteRows computes the cells of sizes 2 to maxSize from the definitions.
func bruteRows(interactions []mask, maxSize int) map[mask]values {
	rows, left, around := map[mask]values{}, map[mask]bool{}, bruteLinks{}
	for face, largest := range bruteFaces(interactions) {
		if face.size() >= 2 && face.size() <= maxSize {
			rows[face], left[face] = values{bound: int16(largest - face.size())}, true
			around.toggle(face)
		}
	}
	for cell, row := range rows {
		row.support = around.joists(cell)
		rows[cell] = row
	}
	for level := int16(0); len(left) > 0; {
		before := len(left)
		for cell := range left {
			if around.joists(cell) <= int32(level) {
				rows[cell] = values{rows[cell].support, rows[cell].bound, level}
				delete(left, cell)
				around.toggle(cell)
			}
		}
		if len(left) == before {
			level++
		}
	}
	return rows
}

func withoutLevels(rows map[mask]values) map[mask]values {
	bare := map[mask]values{}
	for cell, row := range rows {
		bare[cell] = values{support: row.support, bound: row.bound}
	}
	return bare
}

func rowsOf(table map[mask]values) (rows Rows) {
	for _, cell := range slices.SortedFunc(maps.Keys(table), func(a, b mask) int { return int(fibonacciHash(uint64(a))>>2) - int(fibonacciHash(uint64(b))>>2) }) {
		rows.append(cell.vertices(), table[cell])
	}
	return rows
}

func tableOf(t *testing.T, rows Rows) map[mask]values {
	table := map[mask]values{}
	for i := range rows.Cells.Len() {
		table[maskOf(rows.Cells.At(i))] = values{int32(rows.Supports[i]), int16(rows.Bounds[i]), int16(rows.Levels[i])}
	}
	if len(table) != rows.Cells.Len() {
		t.Fatal("a cell is reported twice")
	}
	return table
}

func bruteCounts(interactions []mask, vertices, size int) map[simplet.Word]int64 {
	faces, raw := bruteFaces(interactions), map[simplet.Word]int64{}
	for set := range subsets(mask(1<<vertices-1).vertices(), size) {
		var word simplet.Word
		for face := simplet.Face(1); face < 1<<size; face++ {
			var m mask
			for i, v := range set {
				if face.Has(i) {
					m |= 1 << v
				}
			}
			if faces[m] > 0 || face.Size() == 1 {
				word |= 1 << face
			}
		}
		raw[word]++
	}
	counts := map[simplet.Word]int64{}
	for word, count := range raw {
		if word.Connected() {
			counts[word.Canonical()] += count
		}
	}
	return counts
}
