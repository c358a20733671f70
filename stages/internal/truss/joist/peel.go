package joist

import (
	"context"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/graph"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/truss/peeling"
	"github.com/joistflow/joist/stages/internal/truss/triangle"
)

// sharedRound is the work, in joists, from which a round is worth waking other threads for.
const sharedRound = 1 << 14

// Peel returns each cell's level. The list must hold every member of every joist of its unsettled
// cells, and their supports must count just those joists; settled cells may lack some of theirs.
func Peel(ctx context.Context, pool parallel.Pool, cells Cells) ([]int64, error) {
	if cells.allSettled() {
		return slices.Clone(cells.Supports), nil
	}
	if cells.Size == 2 && cells.Len() <= graph.MaxEdges {
		g, err := graph.New(ctx, pool, cells.List())
		if err != nil {
			return nil, err
		}
		return triangle.Peel(ctx, pool, g, cells.Supports, cells.Bounds)
	}
	cells.Supports = slices.Clone(cells.Supports)
	levels := cells.Supports
	links, err := newLinks(ctx, pool, cells.Size, cells.Vertices, true)
	if err != nil {
		return nil, err
	}
	if cells.Bounds == nil {
		return levels, newPeeler(pool, links, cells).run(ctx)
	}
	open, err := links.settle(ctx, pool, cells)
	if err != nil {
		return nil, err
	}
	if 4*len(open) > cells.Len() {
		return levels, newPeeler(pool, links, cells).run(ctx)
	}

	// Few cells can still fall, and a settled cell that shares no joist with them matters to nobody.
	near, err := links.neighbourhood(ctx, pool, open)
	if err != nil {
		return nil, err
	}
	part := Cells{Size: cells.Size}
	part.Grow(len(near))
	for _, cell := range near {
		part.Append(cells.At(int(cell)), levels[cell], cells.Bounds[cell])
	}
	if links, err = newLinks(ctx, pool, part.Size, part.Vertices, true); err != nil {
		return nil, err
	}
	err = newPeeler(pool, links, part).run(ctx)
	for i, cell := range near {
		levels[cell] = part.Supports[i]
	}
	return levels, err
}

type peeler struct {
	*links
	pool      parallel.Pool
	queue     *peeling.Queue
	walkers   []*Walker
	settled   []bool
	unsettled int // waiting cells that are not settled
}

// newPeeler returns a peeler that turns the cells' supports into their levels, and uses the links up.
func newPeeler(pool parallel.Pool, links *links, cells Cells) *peeler {
	p := &peeler{links: links, pool: pool, walkers: links.walkers(pool), settled: make([]bool, cells.Len())}
	for cell := range p.settled {
		if p.settled[cell] = cells.settled(cell); !p.settled[cell] {
			p.unsettled++
		}
	}
	p.queue = peeling.New(cells.Supports, pool.Workers())
	return p
}

func (p *peeler) run(ctx context.Context) error {
	total := len(p.settled)
	linked := total // cells that the links hold
	for p.unsettled > 0 {
		round := p.queue.Next()
		for _, cell := range round {
			if !p.settled[cell] {
				p.unsettled--
			}
		}
		if p.unsettled == 0 {
			break
		}
		present := total - p.queue.Taken() + len(round)
		// Closing up pays once a third is gone, or before a round that will list many joists.
		if 3*present < 2*linked || int64(len(round))*p.queue.Level() > 16*int64(linked) {
			if err := p.dropGone(ctx); err != nil {
				return err
			}
			linked = present
		}
		if err := p.remove(ctx, round); err != nil {
			return err
		}
		p.pool.Report(int64(p.queue.Taken()), int64(total))
	}
	return nil
}

// remove takes the joists of a round's cells from their waiting members.
func (p *peeler) remove(ctx context.Context, round []uint32) error {
	level := p.queue.Level()
	if level == 0 {
		return ctx.Err()
	}
	pool := p.pool.Quiet()
	if int64(len(round))*level < sharedRound {
		pool.Threads = 1
	}
	states, alone := p.queue.States(), pool.Workers() == 1
	return pool.For(ctx, len(round), int(sharedRound/8/level)+1, func(worker, lo, hi int) {
		for _, cell := range round[lo:hi] {
			joists := p.walkers[worker].Joists(cell)
			for i := range joists.Len() {
				members := joists.Members(i)
				if !breaks(cell, members, states) {
					continue
				}
				for _, member := range members {
					switch {
					case states[member] != peeling.Waiting || p.settled[member]:
					case alone:
						p.queue.Lower(member, 1)
					default:
						p.queue.LowerShared(worker, member, 1)
					}
				}
			}
		}
	})
}

// breaks reports whether it falls to this cell to remove a joist: the joist is whole, and no member
// with a lower id leaves in the same round.
func breaks(cell uint32, members []uint32, states []peeling.State) bool {
	for _, member := range members {
		if state := states[member]; state == peeling.Gone || state == peeling.Leaving && member < cell {
			return false
		}
	}
	return true
}

// dropGone closes up the links over the cells of earlier rounds.
func (p *peeler) dropGone(ctx context.Context) error {
	states := p.queue.States()
	return p.pool.Quiet().For(ctx, len(p.spans), 256, func(_, lo, hi int) {
		apexes, cells := p.apexes, p.cells
		for face := lo; face < hi; face++ {
			s := &p.spans[face]
			end := s.start
			for at := s.start; at < s.end; at++ {
				apexes[end], cells[end] = apexes[at], cells[at]
				if states[cells[at]] != peeling.Gone {
					end++
				}
			}
			if end < s.end {
				s.end = end
				p.trimMap(s)
				p.drawMap(*s)
			}
		}
	})
}
