package rectangle

import (
	"context"
	"math"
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
	// Peeling waits for the supports to come from memory, so the fewer their bytes the better. None
	// is above the number of wedges.
	if slices.ContainsFunc(supports, func(support int64) bool { return support > math.MaxInt16 }) {
		return peel[int32](ctx, pool, x, supports)
	}
	return peel[int16](ctx, pool, x, supports)
}

const (
	gone = -1 // in place of a support
	// So many edges' blooms, and so many blooms' first cache lines of wedges, are fetched together.
	edgeBatch    = 64
	bloomBatch   = 64
	fetchedLines = 4
	lineWedges   = 64 / wedgeBytes
)

// peeler peels without weights. It looks ahead of the level only as far as a horizon:
//
//   - The queue hears of an edge's losses only once its support is below the horizon.
//   - A bloom with k whole wedges gives k-1 to each of their edges. While that alone keeps them beyond
//     the horizon, it lags: they do not hear of its losses at all.
//
// A last cell in the queue, whose support is the horizon, says when to look farther.
type peeler[S int16 | int32] struct {
	*index
	queue    *peeling.Queue
	supports []S
	horizon  int64
	paths    []path
	due      []uint32 // blooms with losses to pass on in this round
	lagging  []uint32 // blooms that have lagged, and may still
	fetched  uint32   // keeps the loads that fetch memory early from being optimised away
}

func peel[S int16 | int32](ctx context.Context, pool work.Pool, x *index, supports []int64) ([]int64, error) {
	alarm := uint32(len(supports))
	levels := append(slices.Clip(supports), 0)
	p := peeler[S]{index: x, queue: peeling.New(levels, 1), supports: make([]S, len(supports))}
	for edge, support := range supports {
		p.supports[edge] = S(support)
	}
	var leaving []uint32
	for round := p.queue.Next(); p.queue.Taken() < len(levels); round = p.queue.Next() {
		leaving = append(leaving[:0], round...)
		if p.queue.States()[alarm] == peeling.Leaving {
			leaving = slices.DeleteFunc(leaving, func(cell uint32) bool { return cell == alarm })
			p.lookFarther()
			p.queue.Defer(alarm, p.horizon)
		}
		if p.queue.Taken() == len(supports) {
			break
		}
		for i := 0; i < len(leaving) && ctx.Err() == nil; i += edgeBatch {
			p.remove(leaving[i:min(i+edgeBatch, len(leaving))])
			p.breakWedges()
		}
		if p.passOn(); ctx.Err() != nil {
			return nil, ctx.Err()
		}
		pool.Report(int64(p.queue.Taken()), int64(len(supports)))
	}
	return levels[:alarm], nil
}

// lookFarther moves the horizon, and brings the queue up to date with all that lies before it.
func (p *peeler[S]) lookFarther() {
	p.horizon = p.queue.Level() + p.queue.Level()/64 + 4
	p.lagging = slices.DeleteFunc(p.lagging, func(slot uint32) bool {
		b := &p.blooms[slot]
		if b.broken > 0 && !p.lags(b) {
			p.due = append(p.due, slot)
		}
		return !p.lags(b)
	})
	p.passOn()
	horizon := uint64(p.horizon)
	for edge, support := range p.supports {
		if uint64(support) < horizon {
			p.tell(uint32(edge))
		}
	}
}

func (p *peeler[S]) lags(b *bloom) bool { return int64(b.size-b.broken) > p.horizon }

// tell brings the queue up to date with an edge that has not gone.
func (p *peeler[S]) tell(edge uint32) {
	p.queue.Lower(edge, p.queue.Support(edge)-int64(p.supports[edge]))
}

// remove sets paths to the whole wedges of some edges, once each.
func (p *peeler[S]) remove(edges []uint32) {
	// With no branch between them, these cache misses overlap.
	fetched := p.fetched
	for _, edge := range edges {
		lower, _ := p.g.Ends(edge)
		fetched += p.g.Arcs(lower)[0].To + uint32(p.supports[edge])
	}
	p.fetched = fetched
	paths := p.paths[:0]
	for _, edge := range edges {
		kept, support := len(paths), p.supports[edge]
		if p.supports[edge] = gone; support == 0 {
			continue
		}
		paths = p.index.paths(paths, edge)
		for _, next := range paths[kept:] {
			if paths[kept] = next; p.supports[next.twin] != gone {
				kept++
			}
		}
		paths = paths[:kept]
	}
	p.paths = paths
}

// breakWedges takes the paths out of their blooms, and their rectangles from the twins.
func (p *peeler[S]) breakWedges() {
	fetched := p.fetched
	for _, next := range p.paths {
		fetched += p.blooms[p.home(next)].key
	}
	p.fetched = fetched
	for _, next := range p.paths {
		slot, found := p.find(next)
		if !found {
			continue
		}
		b := &p.blooms[slot]
		if support := &p.supports[next.twin]; *support != gone {
			if *support -= S(b.size - 1); int64(*support) < p.horizon {
				p.tell(next.twin)
			}
		}
		b.broken++
		switch whole := int64(b.size - b.broken); {
		case whole == p.horizon, whole < p.horizon && b.broken == 1:
			p.due = append(p.due, slot)
		case b.broken == 1:
			p.lagging = append(p.lagging, slot)
		}
	}
}

// passOn drops the broken wedges of the due blooms, and takes a rectangle for each from the whole ones.
func (p *peeler[S]) passOn() {
	for due := range slices.Chunk(p.due, bloomBatch) {
		fetched := p.fetched
		for _, slot := range due {
			wedges := p.wedgesOf(slot)
			for line := range fetchedLines {
				fetched += wedges[min(line*lineWedges, len(wedges)-1)][0]
			}
		}
		p.fetched = fetched
		for _, slot := range due {
			if b := &p.blooms[slot]; b.broken > 0 {
				b.size, b.broken = p.lowerWhole(p.wedgesOf(slot), S(b.broken)), 0
			}
		}
	}
	p.due = p.due[:0]
}

// lowerWhole closes up the whole wedges, takes the loss from their edges, and returns their number.
func (p *peeler[S]) lowerWhole(wedges []wedge, loss S) (whole uint32) {
	supports, horizon := p.supports, p.horizon
	for _, w := range wedges {
		first, second := supports[w[0]], supports[w[1]]
		if first|second < 0 {
			continue
		}
		wedges[whole] = w
		whole++
		first, second = first-loss, second-loss
		supports[w[0]], supports[w[1]] = first, second
		if int64(first) < horizon {
			p.tell(w[0])
		}
		if int64(second) < horizon {
			p.tell(w[1])
		}
	}
	return whole
}
