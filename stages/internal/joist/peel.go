package joist

import (
	"context"
	"slices"

	"github.com/joistflow/joist/stages/internal/peeling"
	"github.com/joistflow/joist/stages/internal/work"
)

// sharedRound is the work, in joists, from which a round is worth waking other threads for.
const sharedRound = 1 << 14

// Peel returns each cell's level. The list must hold every member of every joist of its unsettled
// cells, and their supports must count just those joists; settled cells may lack some of theirs.
func Peel(ctx context.Context, pool work.Pool, cells Cells) ([]int64, error) {
	levels := slices.Clone(cells.Supports)
	p := peeler{pool: pool, settled: make([]bool, len(levels))}
	for cell := range levels {
		p.settled[cell] = cells.settled(cell)
	}
	if !slices.Contains(p.settled, false) {
		return levels, nil
	}
	index, err := NewIndex(ctx, pool, cells.Size, cells.Vertices)
	if err != nil {
		return nil, err
	}
	p.links, p.walkers, p.watchers = index.links, index.links.walkers(pool), make([]uint32, len(index.links.spans))
	p.watch()
	if cells.Size > 2 && cells.Bounds != nil {
		if err := p.settleByLinks(ctx, levels, cells.Bounds); err != nil {
			return nil, err
		}
	}
	p.queue = peeling.New(levels, pool.Workers())
	return levels, p.run(ctx)
}

type peeler struct {
	*links
	pool      work.Pool
	queue     *peeling.Queue
	walkers   []*Walker
	settled   []bool
	unsettled int      // waiting cells that are not settled
	watchers  []uint32 // by face: how many of those its link holds
}

// watch counts the unsettled cells, before any is taken.
func (p *peeler) watch() {
	clear(p.watchers)
	p.unsettled = 0
	for cell, settled := range p.settled {
		if !settled {
			p.unsettled++
			for _, face := range p.facesOf(uint32(cell)) {
				p.watchers[face]++
			}
		}
	}
}

func (p *peeler) run(ctx context.Context) error {
	total := len(p.settled)
	linked := total // cells that the links hold
	for p.unsettled > 0 {
		round := p.queue.Next()
		for _, cell := range round {
			if !p.settled[cell] {
				p.unsettled--
				for _, face := range p.facesOf(cell) {
					p.watchers[face]--
				}
			}
		}
		if p.unsettled == 0 {
			break
		}
		present := total - p.queue.Taken() + len(round)
		if 3*present < 2*linked {
			if err := p.dropGone(ctx); err != nil {
				return err
			}
			linked = present
		}
		if p.size == 2 && present == linked && p.isDense() {
			return newMatrix(p).run(ctx, round)
		}
		if err := p.remove(ctx, round); err != nil {
			return err
		}
		p.pool.Report(int64(p.queue.Taken()), int64(total))
	}
	return nil
}

func (l *links) facesOf(cell uint32) []uint32 { return l.faces[int(cell)*l.size:][:l.size] }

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
			if !p.watched(cell) {
				continue
			}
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

// watched reports whether a cell shares a face with one that can still fall. If not, its joists
// matter to nobody, which is so for most cells inside large facets.
func (p *peeler) watched(cell uint32) bool {
	for _, face := range p.facesOf(cell) {
		if p.watchers[face] > 0 {
			return true
		}
	}
	return false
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
