package projection

import (
	"fmt"
	"math"
	"math/bits"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/base/shard"
)

// lone marks an entry of the tails that is a vertex, and not a group.
const lone = 1 << 31

// newTails lists, for each vertex of the span, the groups in which a later vertex follows it. Where only one
// does and the group's weight is not needed, that vertex stands in for the group, so an edge list is never
// read twice. The span lies below bound, as do the groups.
func newTails(groups sets.List, bound int, span shard.Span, weighted bool) sets.List {
	// Counting two places ahead leaves the offsets in their final place once the fill is done.
	offsets := make([]uint32, bound+2)
	for g := range groups.Len() {
		group := groups.At(g)
		for i := 1; i < len(group); i++ {
			if span.Has(group[i-1]) {
				offsets[group[i-1]+2]++
			}
		}
	}
	for v := 2; v < len(offsets); v++ {
		offsets[v] += offsets[v-1]
	}
	entries := make([]uint32, offsets[bound+1])
	for g := range groups.Len() {
		group := groups.At(g)
		for i := 1; i < len(group); i++ {
			if !span.Has(group[i-1]) {
				continue
			}
			entry, next := uint32(g), &offsets[group[i-1]+1]
			if i == len(group)-1 && !weighted {
				entry = lone | group[i]
			}
			entries[*next] = entry
			*next++
		}
	}
	return sets.List{Offsets: offsets[:bound+1], Vertices: entries}
}

// accumulator is one worker's scratch space for summing the edges from a vertex to the later ones.
type accumulator struct {
	groups  sets.List
	weights []float64
	// slots holds, for each neighbour so far, its count if there are no weights, or else its index in
	// totals plus one.
	slots      []uint32
	marks      []uint64 // scratch space for sortNeighbours
	neighbours []uint32
	totals     []Total
	part       cliquePart
}

func newAccumulator(groups sets.List, weights []float64, bound int) *accumulator {
	return &accumulator{groups: groups, weights: weights, slots: make([]uint32, bound), marks: make([]uint64, bound/64+1)}
}

func (t *accumulator) addEdgesFrom(u uint32, tails []uint32) {
	for _, g := range tails {
		if g&lone != 0 {
			t.count(g &^ lone)
			continue
		}
		group := t.groups.At(int(g))
		for i := len(group) - 1; group[i] > u; i-- {
			if t.weights == nil {
				t.count(group[i])
			} else {
				t.weigh(group[i], t.weights[g])
			}
		}
	}
	t.finish(u)
}

// finish adds to the part the edges from u to the neighbours so far.
func (t *accumulator) finish(u uint32) {
	t.sortNeighbours(u)
	part := &t.part
	part.degrees, part.later = append(part.degrees, uint32(len(t.neighbours))), append(part.later, t.neighbours...)
	for _, v := range t.neighbours {
		if len(t.totals) == 0 {
			part.counts = append(part.counts, t.slots[v])
		} else {
			part.weights = append(part.weights, t.totals[t.slots[v]-1].Value())
		}
		t.slots[v] = 0
	}
	t.neighbours, t.totals = t.neighbours[:0], t.totals[:0]
}

// take returns the edges that were added since the last call, of the vertices from first on.
func (t *accumulator) take(first uint32) (cliquePart, error) {
	p := t.part
	t.part = cliquePart{0, p.degrees[:0], p.later[:0], p.counts[:0], p.weights[:0]}
	if slices.Contains(p.weights, math.Inf(1)) {
		return cliquePart{}, fmt.Errorf("the weights of one edge add up to more than %g: scale them down", math.MaxFloat64)
	}
	return cliquePart{first, slices.Clone(p.degrees), slices.Clone(p.later), slices.Clone(p.counts), slices.Clone(p.weights)}, nil
}

func (t *accumulator) count(v uint32) {
	if t.slots[v] == 0 {
		t.neighbours = append(t.neighbours, v)
	}
	t.slots[v]++
}

func (t *accumulator) weigh(v uint32, weight float64) {
	if t.slots[v] == 0 {
		t.neighbours, t.totals = append(t.neighbours, v), append(t.totals, Total{})
		t.slots[v] = uint32(len(t.totals))
	}
	t.totals[t.slots[v]-1].Add(weight)
}

// sortNeighbours reads many neighbours back from a bitmap, which is quicker than comparing them.
func (t *accumulator) sortNeighbours(u uint32) {
	const wordsPerNeighbour = 32
	first := int(u / 64)
	if wordsPerNeighbour*len(t.neighbours) < len(t.marks)-first {
		slices.Sort(t.neighbours)
		return
	}
	for _, v := range t.neighbours {
		t.marks[v/64] |= 1 << (v % 64)
	}
	for at, sorted := first, 0; sorted < len(t.neighbours); at++ {
		for word := t.marks[at]; word != 0; word &= word - 1 {
			t.neighbours[sorted] = uint32(64*at + bits.TrailingZeros64(word))
			sorted++
		}
		t.marks[at] = 0
	}
}
