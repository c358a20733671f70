package joist

import (
	"context"
	"math"
	"slices"
	"sync/atomic"

	"github.com/joistflow/joist/stages/internal/base/graph"
	"github.com/joistflow/joist/stages/internal/base/links"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/simd"
	"github.com/joistflow/joist/stages/internal/truss/triangle"
)

const (
	// minSharedSteps is the work, in cells marked, from which a loop is worth sharing among threads.
	minSharedSteps = 512
	batchCells     = 32      // a thread lists the joists of so many cells, and then lowers their members
	segmentCells   = 1 << 14 // a thread scans so many at a time
)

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
		levels := convert[uint32](cells.Supports)
		err = triangle.Levels(ctx, pool, g, levels, cells.fixed)
		return convert[int64](levels), err
	}
	index, err := links.New(ctx, pool, cells.Size, cells.Vertices)
	if err != nil {
		return nil, err
	}
	core := Core{Index: index, Counts: convert[uint32](cells.Supports), Bounds: make([]uint32, cells.Len())}
	for cell := range cells.Bounds {
		core.Bounds[cell] = uint32(min(cells.Bounds[cell], cells.Supports[cell]))
	}
	levels, err := core.Peel(ctx, pool)
	return convert[int64](levels), err
}

// Peel returns the level of each of the core's cells.
func (c Core) Peel(ctx context.Context, pool parallel.Pool) (levels []uint32, err error) {
	p := c.peeler(pool)
	err = p.run(ctx)
	return p.supports, err
}

func (c Core) peeler(pool parallel.Pool) *peeler {
	return &peeler{pool: pool, residual: c.Index.Residual(pool), supports: slices.Clone(c.Counts), bounds: c.Bounds}
}

// residual is the cells that have not been removed, and their joists. See links.Residual.
type residual interface {
	States() []links.State
	Mark(worker int, cells []uint32, state links.State, shared bool)
	Drop(round []uint32)
	Supported(members []uint32, worker int, cells []uint32) []uint32
}

// peeler removes the cells of least support a round at a time. No cell leaves before its bound.
//
// It needs no queue. Each level starts with a scan of the cells that are left, and as a cell's level is at
// most its number of joists, all scans together take no more steps than listing those.
type peeler struct {
	pool     parallel.Pool
	spin     *parallel.SpinPool
	residual residual
	workers  []peelWorker

	supports []uint32 // or the level of a cell that is not Waiting
	bounds   []uint32
	level    uint32
	waiting  int
	segments []segment
	round    []uint32
	order    []uint32 // nil unless it is wanted
}

type peelWorker struct {
	members []uint32
	atLevel []uint32 // the cells that this round has brought to the level
	_       [64]byte // keeps workers on cache lines of their own
}

// segment is a range of cells that one thread scans.
type segment struct {
	left   []uint32
	least  uint32
	lowest []uint32 // those that would leave at least
}

func (p *peeler) run(ctx context.Context) error {
	p.spin = p.pool.SpinPool()
	defer p.spin.Close()
	if err := p.start(ctx); err != nil {
		return err
	}
	for taken := 0; p.waiting > 0 || p.order != nil && taken < len(p.supports); taken += len(p.round) {
		if err := p.nextRound(ctx); err != nil {
			return err
		}
		if err := p.removeRound(ctx); err != nil {
			return err
		}
		p.pool.Report(int64(taken+len(p.round)), int64(len(p.supports)))
	}
	return ctx.Err()
}

func (p *peeler) start(ctx context.Context) error {
	p.workers = make([]peelWorker, p.pool.Workers())
	cells := make([]uint32, len(p.supports))
	var fixed []uint32
	for cell, bound := range p.bounds {
		cells[cell] = uint32(cell)
		if p.supports[cell] <= bound {
			p.supports[cell], fixed = bound, append(fixed, uint32(cell))
		}
	}
	for left := range slices.Chunk(cells, segmentCells) {
		p.segments = append(p.segments, segment{left: left})
	}
	p.waiting = len(cells) - len(fixed)
	return p.mark(ctx, fixed, links.Fixed)
}

func (p *peeler) mark(ctx context.Context, cells []uint32, state links.State) error {
	shared, grain := p.split(len(cells), 1)
	return p.spin.For(ctx, len(cells), grain, func(worker, lo, hi int) { p.residual.Mark(worker, cells[lo:hi], state, shared) })
}

// split says whether some cells are worth sharing among the threads, and how many each takes at a time.
func (p *peeler) split(cells int, stepsEach uint32) (shared bool, grain int) {
	if len(p.workers) == 1 || int64(cells)*int64(stepsEach) < minSharedSteps {
		return false, segmentCells
	}
	return true, min(max(cells/(4*len(p.workers)), batchCells), 16*batchCells)
}

// nextRound takes the cells that have fallen to the level or, if none has, those of the next level.
func (p *peeler) nextRound(ctx context.Context) error {
	p.round = p.round[:0]
	for i := range p.workers {
		w := &p.workers[i]
		p.round, w.atLevel = append(p.round, w.atLevel...), w.atLevel[:0]
	}
	if len(p.round) == 0 {
		if err := p.spin.For(ctx, len(p.segments), 1, func(_, i, _ int) { p.scan(&p.segments[i]) }); err != nil {
			return err
		}
		p.level = math.MaxUint32
		for _, s := range p.segments {
			p.level = min(p.level, s.least)
		}
		for _, s := range p.segments {
			if s.least == p.level {
				p.round = append(p.round, s.lowest...)
			}
		}
	}
	states := p.residual.States()
	for _, cell := range p.round {
		p.supports[cell] = p.level
		if states[cell] == links.Waiting {
			p.waiting--
		}
	}
	if p.order != nil {
		p.order = append(p.order, p.round...)
	}
	return p.mark(ctx, p.round, links.Leaving)
}

// scan drops a segment's cells that are gone, and finds the lowest of the others.
func (p *peeler) scan(s *segment) {
	left, kept, supports, states := s.left, 0, p.supports, p.residual.States()
	least, lowest := uint32(math.MaxUint32), s.lowest[:0]
	for _, cell := range left {
		// Most cells are far above the least, and the level of one that is gone is below it.
		if supports[cell] <= least {
			if states[cell] == links.Gone {
				continue
			}
			if support := max(supports[cell], p.bounds[cell]); support < least {
				least, lowest = support, append(lowest[:0], cell)
			} else if support == least {
				lowest = append(lowest, cell)
			}
		}
		left[kept] = cell
		kept++
	}
	*s = segment{left[:kept], least, lowest}
}

// removeRound subtracts the joists of the round's cells from the supports of their waiting members.
func (p *peeler) removeRound(ctx context.Context) error {
	if p.level > 0 && p.waiting > 0 {
		shared, grain := p.split(len(p.round), 2+p.level/8)
		err := p.spin.For(ctx, len(p.round), grain, func(worker, lo, hi int) {
			w := &p.workers[worker]
			for batch := range slices.Chunk(p.round[lo:hi], batchCells) {
				w.members = p.residual.Supported(w.members[:0], worker, batch)
				p.lower(w, shared)
			}
		})
		if err != nil {
			return err
		}
	}
	p.residual.Drop(p.round)
	return ctx.Err()
}

// lower takes a joist from each of the worker's members.
func (p *peeler) lower(w *peelWorker, shared bool) {
	supports, level := p.supports, p.level
	if shared {
		simd.Prefetch(supports, w.members) // an atomic operation is cheap once its memory is in the cache
		for _, cell := range w.members {
			support := atomic.AddUint32(&supports[cell], ^uint32(0))
			if support == level && p.bounds[cell] <= level {
				w.atLevel = append(w.atLevel, cell)
			}
		}
		return
	}
	for _, cell := range w.members {
		supports[cell]--
		if supports[cell] == level && p.bounds[cell] <= level {
			w.atLevel = append(w.atLevel, cell)
		}
	}
}
