package rectangle

import (
	"context"
	"slices"

	"github.com/joistflow/joist/stages/internal/graph"
	"github.com/joistflow/joist/stages/internal/peeling"
	"github.com/joistflow/joist/stages/internal/work"
)

// Peel returns each edge's level, given the Supports for the same weighting.
func Peel(ctx context.Context, pool work.Pool, g *graph.Graph, weighting graph.Weighting, supports []int64) ([]int64, error) {
	x, err := newIndex(ctx, pool, g)
	if err != nil {
		return nil, err
	}
	if weighting.Weights != nil {
		return x.peelWeighted(ctx, pool, weighting, supports)
	}
	return x.peel(ctx, pool, supports)
}

// peeler peels without weights. A bloom with k whole wedges gives k-1 to each of their edges, so none
// of them can leave while k-1 is above the level, and they need not hear of its losses until then.
// Each bloom therefore waits in the queue as a cell of support k-1, behind the edges.
type peeler struct {
	*index
	queue   *peeling.Queue
	edges   uint32
	touched []uint32 // blooms with losses to pass on in this round
}

func (x *index) peel(ctx context.Context, pool work.Pool, supports []int64) ([]int64, error) {
	levels := append(make([]int64, 0, len(supports)+len(x.blooms)), supports...)
	for _, b := range x.blooms {
		levels = append(levels, int64(b.size)-1)
	}
	p := peeler{index: x, queue: peeling.New(levels, 1), edges: uint32(len(supports))}
	for round := p.queue.Next(); len(round) > 0; round = p.queue.Next() {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		p.touched = p.touched[:0]
		for _, cell := range round {
			if cell >= p.edges && p.blooms[cell-p.edges].broken > 0 {
				p.touched = append(p.touched, cell-p.edges)
			}
		}
		for _, cell := range round {
			if cell < p.edges {
				p.breakWedges(cell)
			}
		}
		for _, b := range p.touched {
			p.passOn(b)
		}
		pool.Report(int64(p.queue.Taken()), int64(len(levels)))
	}
	return slices.Clip(levels[:p.edges]), nil
}

// breakWedges takes the wedges of a leaving edge out of their blooms.
func (p *peeler) breakWedges(edge uint32) {
	states := p.queue.States()
	for _, l := range p.linksOf(edge) {
		twin := states[l.twin]
		if twin == peeling.Gone || twin == peeling.Leaving && l.twin < edge {
			continue
		}
		b := &p.blooms[l.bloom]
		p.queue.Lower(l.twin, int64(b.size)-1)
		b.broken++
		if states[p.edges+l.bloom] == peeling.Waiting {
			p.queue.Lower(p.edges+l.bloom, 1)
		} else if b.broken == 1 {
			p.touched = append(p.touched, l.bloom)
		}
	}
}

// passOn drops a bloom's broken wedges, and takes one rectangle for each from the whole ones.
func (p *peeler) passOn(id uint32) {
	b, states := &p.blooms[id], p.queue.States()
	if b.broken < b.size {
		wedges, whole, loss := p.wedgesOf(id), 0, int64(b.broken)
		for _, w := range wedges {
			if states[w[0]]|states[w[1]] == peeling.Waiting {
				wedges[whole] = w
				whole++
				p.queue.Lower(w[0], loss)
				p.queue.Lower(w[1], loss)
			}
		}
	}
	b.size, b.broken = b.size-b.broken, 0
}
