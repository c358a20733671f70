package joist

import (
	"context"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/graph"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/truss/peeling"
	"github.com/joistflow/joist/stages/internal/truss/triangle"
)

// minParallelWork is the work, in joists, from which a round is worth waking other threads for.
const minParallelWork = 1 << 14

// Peel returns each cell's level. The list must hold every member of every joist of its unfixed
// cells, and their supports must count just those joists; fixed cells may lack some of theirs.
func Peel(ctx context.Context, pool parallel.Pool, cells Cells) ([]int64, error) {
	if cells.allFixed() {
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
	unfixed, err := links.fixByBounds(ctx, pool, cells)
	if err != nil {
		return nil, err
	}
	if 4*len(unfixed) > cells.Len() {
		return levels, newPeeler(pool, links, cells).run(ctx)
	}

	// Subproblem: few cells are unfixed, and a fixed cell that shares no joist with them cannot change
	// their levels.
	near, err := links.neighbourhood(ctx, pool, unfixed)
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
	pool    parallel.Pool
	queue   *peeling.Queue
	walkers []*Walker
	fixed   []bool
	unfixed int // waiting cells that are not fixed
}

// newPeeler returns a peeler that turns the cells' supports into their levels. It overwrites the links.
func newPeeler(pool parallel.Pool, links *links, cells Cells) *peeler {
	p := &peeler{links: links, pool: pool, walkers: links.walkers(pool), fixed: make([]bool, cells.Len())}
	for cell := range p.fixed {
		p.fixed[cell] = cells.fixed(cell)
		if !p.fixed[cell] {
			p.unfixed++
		}
	}
	p.queue = peeling.New(cells.Supports, pool.Workers())
	return p
}

func (p *peeler) run(ctx context.Context) error {
	total := len(p.fixed)
	linked := total // cells that the links hold
	for p.unfixed > 0 {
		round := p.queue.Next()
		for _, cell := range round {
			if !p.fixed[cell] {
				p.unfixed--
			}
		}
		if p.unfixed == 0 {
			break
		}
		present := total - p.queue.Taken() + len(round)
		// Compaction pays once a third of the cells are gone, or before a round that will list many
		// joists.
		if 3*present < 2*linked || int64(len(round))*p.queue.Level() > 16*int64(linked) {
			if err := p.compact(ctx); err != nil {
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

// remove subtracts the joists of a round's cells from the supports of their waiting members.
func (p *peeler) remove(ctx context.Context, round []uint32) error {
	level := p.queue.Level()
	if level == 0 {
		return ctx.Err()
	}
	pool := p.pool.Quiet()
	if int64(len(round))*level < minParallelWork {
		pool.Threads = 1
	}
	states, serial := p.queue.States(), pool.Workers() == 1
	return pool.For(ctx, len(round), int(minParallelWork/8/level)+1, func(worker, lo, hi int) {
		for _, cell := range round[lo:hi] {
			joists := p.walkers[worker].Joists(cell)
			for i := range joists.Len() {
				members := joists.Members(i)
				if !ownsJoist(cell, members, states) {
					continue
				}
				for _, member := range members {
					switch {
					case states[member] != peeling.Waiting || p.fixed[member]:
					case serial:
						p.queue.Lower(member, 1)
					default:
						p.queue.LowerShared(worker, member, 1)
					}
				}
			}
		}
	})
}

// ownsJoist reports whether this cell is the one to remove a joist, so that each is removed once: no
// member is gone, and no member with a lower id leaves in the same round.
func ownsJoist(cell uint32, members []uint32, states []peeling.State) bool {
	for _, member := range members {
		if state := states[member]; state == peeling.Gone || state == peeling.Leaving && member < cell {
			return false
		}
	}
	return true
}

// compact removes the cells of earlier rounds from the links.
func (p *peeler) compact(ctx context.Context) error {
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
				p.trimBitmap(s)
				p.fillBitmap(*s)
			}
		}
	})
}
