package triangle

import (
	"context"
	"math"
	"math/bits"

	"github.com/joistflow/joist/stages/internal/base/graph"
	"github.com/joistflow/joist/stages/internal/base/parallel"
)

const (
	// minMapped is the degree from which a vertex gets a map.
	minMapped = 16
	// unmapped is the lowest vertex in the map of a row that has none.
	unmapped = math.MaxUint32
)

// remnant is what is left of a graph, whose arcs it takes over. A vertex also has a bit map of its
// highest neighbours, a word for each neighbour that it began with. Most triangles are closed by a
// hub, so a short map answers most questions.
type remnant struct {
	ends   []uint32
	arcs   []graph.Arc
	rows   []row
	words  []word
	states []stateWord
	listed int // edges in the rows, which keep those that are gone until they are closed up
}

// row is a vertex's arcs. Its map covers the neighbours w from lowest up, in words[base+w/32]; the
// sum may wrap around.
type row struct {
	span
	base, lowest uint32
}

// word is a bit for each of 32 vertices, and the place of the first arc to any of them or beyond.
type word struct{ bits, first uint32 }

// stateWord is a bit for each of 32 edges. It is small enough to stay in the cache.
type stateWord struct {
	gone  uint32
	taken uint32 // gone, or leaving in this round
}

func newRemnant(ctx context.Context, crew *parallel.SpinPool, g *graph.Graph) (*remnant, error) {
	offsets, arcs := g.Adjacency()
	r := &remnant{
		ends: g.Pairs(), arcs: arcs, rows: make([]row, g.Vertices()),
		states: make([]stateWord, g.Edges()/32+1), listed: g.Edges(),
	}
	total, width := uint32(0), r.width()
	for v := range r.rows {
		r.rows[v] = row{span: span{offsets[v], offsets[v+1]}, lowest: unmapped}
		if degree := offsets[v+1] - offsets[v]; degree >= minMapped {
			words := min(degree, width)
			total += words
			r.rows[v].base, r.rows[v].lowest = total-width, 32*(width-words)
		}
	}
	r.words = make([]word, total)
	return r, crew.For(ctx, len(r.rows), 256, func(_, lo, hi int) {
		for v := lo; v < hi; v++ {
			r.draw(&r.rows[v])
		}
	})
}

// width is the length of a map of all vertices.
func (r *remnant) width() uint32 { return uint32(len(r.rows)+31) / 32 }

// mapOf is where a row's map lies in words.
func (r *remnant) mapOf(row row) span {
	if row.lowest == unmapped {
		return span{}
	}
	return span{row.base + row.lowest/32, row.base + r.width()}
}

// draw fills in a row's map.
func (r *remnant) draw(row *row) {
	if row.start == row.end {
		row.lowest = unmapped
	}
	if row.lowest == unmapped {
		return
	}
	row.lowest = max(row.lowest, r.arcs[row.start].To&^31)
	at := r.mapOf(*row)
	words, first := r.words[at.start:at.end], row.end
	clear(words)
	for ; first > row.start && r.arcs[first-1].To >= row.lowest; first-- {
		to := r.arcs[first-1].To - row.lowest
		words[to/32].bits |= 1 << (to % 32)
	}
	for i := range words {
		words[i].first = first
		first += uint32(bits.OnesCount32(words[i].bits))
	}
}

// take marks an edge as leaving in this round.
func (r *remnant) take(edge uint32) { r.states[edge/32].taken |= 1 << (edge % 32) }

// drop marks the edges of a round as gone.
func (r *remnant) drop(round []uint32) {
	for _, edge := range round {
		r.states[edge/32].gone |= 1 << (edge % 32)
	}
}

// stays is 1 for an edge that is not gone, and otherwise 0.
func stays(states []stateWord, edge uint32) uint32 { return ^states[edge/32].gone >> (edge % 32) & 1 }

// isStale reports whether closing up would pay, given the number of edges that are not gone.
func (r *remnant) isStale(edges int) bool { return 3*edges < 2*r.listed }

// closeUp takes the edges that are gone out of the rows. It returns the number of vertices that
// still have any.
func (r *remnant) closeUp(ctx context.Context, crew *parallel.SpinPool) (vertices int, err error) {
	err = crew.For(ctx, len(r.rows), 256, func(_, lo, hi int) {
		for v := lo; v < hi; v++ {
			row := &r.rows[v]
			arcs, kept := r.arcs[row.start:row.end], uint32(0)
			for _, arc := range arcs {
				arcs[kept] = arc
				kept += stays(r.states, arc.Edge)
			}
			if int(kept) < len(arcs) {
				row.end = row.start + kept
				r.draw(row)
			}
		}
	})
	arcs := 0
	for _, row := range r.rows {
		arcs += int(row.end - row.start)
		vertices += int(min(row.end-row.start, 1))
	}
	r.listed = arcs / 2
	return vertices, err
}
