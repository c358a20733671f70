package triangle

import (
	"context"
	"math"
	"math/bits"

	"github.com/joistflow/joist/stages/internal/base/graph"
	"github.com/joistflow/joist/stages/internal/base/parallel"
)

const (
	// minMapped is the degree from which a vertex gets a bitmap.
	minMapped = 16
	// unmapped is the value of row.lowest in a row that has no bitmap.
	unmapped = math.MaxUint32
)

// residualGraph is the edges that peeling has not yet removed. It works in the graph's own arcs.
//
// Hub bitmaps: a vertex also has a bitmap of its highest neighbours, of up to a word for every two neighbours
// that it began with. Most triangles are closed by a hub, so a short bitmap answers most look-ups.
type residualGraph struct {
	ends   []uint32
	arcs   []graph.Arc
	rows   []row
	words  []word
	states []stateWord
	stored int // edges in the rows, which keep those that are gone until they are compacted
}

// row is a vertex's arcs. Its bitmap covers the neighbours w from lowest up, in words[base+w/32]; the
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

func newResidualGraph(ctx context.Context, spin *parallel.SpinPool, g *graph.Graph) (*residualGraph, error) {
	offsets, arcs := g.Adjacency()
	r := &residualGraph{
		ends: g.Pairs(), arcs: arcs, rows: make([]row, g.Vertices()),
		states: make([]stateWord, g.Edges()/32+1), stored: g.Edges(),
	}
	r.states[g.Edges()/32].gone = math.MaxUint32 << (g.Edges() % 32) // past the last edge
	total, width := uint32(0), r.width()
	for v := range r.rows {
		r.rows[v] = row{span: span{offsets[v], offsets[v+1]}, lowest: unmapped}
		if degree := offsets[v+1] - offsets[v]; degree >= minMapped {
			words := min(degree/2, width)
			total += words
			r.rows[v].base, r.rows[v].lowest = total-width, 32*(width-words)
		}
	}
	r.words = make([]word, total)
	return r, spin.For(ctx, len(r.rows), 256, func(_, lo, hi int) {
		for v := lo; v < hi; v++ {
			r.fillBitmap(&r.rows[v])
		}
	})
}

// arcsOf returns a vertex's arcs, which right after compact are just those that are not gone.
func (r *residualGraph) arcsOf(v uint32) []graph.Arc { return r.arcs[r.rows[v].start:r.rows[v].end] }

// width is the length of a bitmap of all vertices.
func (r *residualGraph) width() uint32 { return uint32(len(r.rows)+31) / 32 }

// bitmapOf is where a row's bitmap lies in words.
func (r *residualGraph) bitmapOf(row row) span {
	if row.lowest == unmapped {
		return span{}
	}
	return span{row.base + row.lowest/32, row.base + r.width()}
}

// fillBitmap fills in a row's bitmap.
func (r *residualGraph) fillBitmap(row *row) {
	if row.start == row.end {
		row.lowest = unmapped
	}
	if row.lowest == unmapped {
		return
	}
	row.lowest = max(row.lowest, r.arcs[row.start].To&^31)
	at := r.bitmapOf(*row)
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
func (r *residualGraph) take(edge uint32) { r.states[edge/32].taken |= 1 << (edge % 32) }

// drop marks the edges of a round as gone.
func (r *residualGraph) drop(round []uint32) {
	for _, edge := range round {
		r.states[edge/32].gone |= 1 << (edge % 32)
	}
}

// presentBit is 1 for an edge that is not gone, and otherwise 0.
func presentBit(states []stateWord, edge uint32) uint32 {
	return ^states[edge/32].gone >> (edge % 32) & 1
}

// needsCompaction reports whether compact would pay, given the number of edges that are not gone.
func (r *residualGraph) needsCompaction(edges int) bool { return 3*edges < 2*r.stored }

// compact takes the edges that are gone out of the rows. It returns the number of vertices that
// still have any.
func (r *residualGraph) compact(ctx context.Context, spin *parallel.SpinPool) (vertices int, err error) {
	err = spin.For(ctx, len(r.rows), 256, func(_, lo, hi int) {
		for v := lo; v < hi; v++ {
			row := &r.rows[v]
			arcs, kept := r.arcs[row.start:row.end], uint32(0)
			for _, arc := range arcs {
				arcs[kept] = arc
				kept += presentBit(r.states, arc.Edge)
			}
			if int(kept) < len(arcs) {
				row.end = row.start + kept
				r.fillBitmap(row)
			}
		}
	})
	arcs := 0
	for _, row := range r.rows {
		arcs += int(row.end - row.start)
		vertices += int(min(row.end-row.start, 1))
	}
	r.stored = arcs / 2
	return vertices, err
}
