package hop

import (
	"context"
	"math"
	"slices"

	"github.com/joistflow/joist/stages/internal/truss/peeling"
)

// levelBounds holds what is known of each edge's level: it is from lower to upper.
type levelBounds struct {
	lower, upper []int64
}

func (p problem) peel(ctx context.Context, supports []int64, top int) ([]int64, error) {
	whole := newResidualGraph(p.g)
	lower, err := p.lowerBounds(ctx, whole)
	if err != nil || len(lower) == 0 {
		return lower, err
	}
	known := levelBounds{lower, slices.Clone(supports)}
	if top == 0 {
		return lower, p.peelRange(ctx, whole, known, 0, math.MaxInt64)
	}
	return lower, p.findTop(ctx, known, top)
}

// peeler is the paper's Algorithm 2. It queues each edge by a lower bound, and counts its support only
// when the level gets there. An edge that has been counted and put back is active.
//
//   - Delayed update (5.1): an edge cannot be removed below its lower bound, so until the level reaches
//     that bound, its support is not kept up to date.
//   - Early pruning (5.2): support is at most the size of either end's ball less 2, so an edge is
//     removed uncounted when one of those is too small.
//   - Unchanged support detection (5.3): an active edge loses at most what the balls of its ends lose.
//     Its key in the queue falls by that, so it is not counted again while they are unchanged.
type peeler struct {
	levelBounds
	residual      *residualGraph
	balls         balls
	queue         *peeling.Queue
	active        []bool  // by edge
	activeDegrees []int32 // the number of active edges at each vertex
	sizes         []int32 // of the balls of the vertices with an active edge
	measured      []int32
	counts        []int64 // by edge

	toCount, leaving, vertices []uint32
}

// peelRange finds the levels from floor up to, but not including, ceiling. Of the other edges it finds
// on which side they lie: all those under the floor are removed in a few large rounds.
func (p problem) peelRange(ctx context.Context, r *residualGraph, known levelBounds, floor, ceiling int64) error {
	keys := make([]int64, len(known.lower))
	for edge, lower := range known.lower {
		keys[edge] = max(lower, floor-1)
	}
	balls, err := p.newBalls(ctx, p.pool.Quiet(), r)
	if err != nil {
		return err
	}
	s := peeler{
		levelBounds: known, residual: r, balls: balls, queue: peeling.New(keys, 1),
		active: make([]bool, r.Edges()), counts: make([]int64, r.Edges()),
		activeDegrees: make([]int32, r.Vertices()), sizes: make([]int32, r.Vertices()), measured: make([]int32, r.Vertices()),
	}
	for round := s.queue.Next(); len(round) > 0 && s.queue.Level() < ceiling; round = s.queue.Next() {
		if err := s.classify(ctx, round); err != nil {
			return err
		}
		level := s.queue.Level()
		for _, edge := range s.leaving {
			s.upper[edge] = min(s.upper[edge], level)
			if level >= floor {
				s.lower[edge] = level
			}
		}
		if s.queue.Taken() == r.Edges() {
			return nil
		}
		if err := s.remove(ctx); err != nil {
			return err
		}
		p.pool.Report(int64(s.queue.Taken()), int64(r.Edges()))
	}
	for edge, gone := range r.gone {
		if !gone {
			s.lower[edge] = max(s.lower[edge], ceiling)
		}
	}
	return nil
}

// classify sets leaving to the edges of the round whose level this is. It puts the others back in the
// queue, as active edges.
func (s *peeler) classify(ctx context.Context, round []uint32) error {
	level := s.queue.Level()
	s.leaving, s.toCount, s.vertices = s.leaving[:0], s.toCount[:0], s.vertices[:0]
	tooSmall := func(v uint32) bool { return s.activeDegrees[v] > 0 && int64(s.sizes[v])-2 <= level }
	for _, edge := range round {
		if u, v := s.residual.Ends(edge); s.upper[edge] <= level || tooSmall(u) || tooSmall(v) {
			s.leaving = append(s.leaving, edge)
		} else {
			s.toCount = append(s.toCount, edge)
		}
	}
	if err := s.balls.count(ctx, s.toCount, s.counts); err != nil {
		return err
	}
	for _, edge := range s.toCount {
		support := s.counts[edge]
		if support <= level {
			s.leaving = append(s.leaving, edge)
			continue
		}
		s.upper[edge] = min(s.upper[edge], support)
		s.queue.Defer(edge, s.upper[edge])
		if !s.active[edge] {
			s.activate(edge)
		}
	}
	return s.balls.measure(ctx, s.vertices, s.sizes)
}

// activate marks an edge as active, and adds to vertices those of its ends that had no active edge.
func (s *peeler) activate(edge uint32) {
	s.active[edge] = true
	u, v := s.residual.Ends(edge)
	for _, end := range [2]uint32{u, v} {
		s.activeDegrees[end]++
		if s.activeDegrees[end] == 1 {
			s.vertices = append(s.vertices, end)
		}
	}
}

// remove deletes the leaving edges, and lowers the active ones whose ends' balls shrink.
func (s *peeler) remove(ctx context.Context) error {
	if len(s.leaving) == 0 {
		return nil
	}
	for _, edge := range s.leaving {
		u, v := s.residual.Ends(edge)
		if s.active[edge] {
			s.activeDegrees[u]--
			s.activeDegrees[v]--
		}
	}
	ends := s.residual.remove(s.leaving)
	shrunk, err := s.balls.update(ctx, s.leaving, ends)
	if err != nil {
		return err
	}
	s.vertices = slices.DeleteFunc(append(s.vertices[:0], shrunk...), func(v uint32) bool { return s.activeDegrees[v] == 0 })
	if err := s.balls.measure(ctx, s.vertices, s.measured); err != nil {
		return err
	}
	for _, v := range s.vertices {
		loss := int64(s.sizes[v] - s.measured[v])
		if loss == 0 {
			continue
		}
		s.sizes[v] = s.measured[v]
		for _, edge := range s.residual.edgesAt(v) {
			if s.active[edge] {
				s.queue.Lower(edge, loss)
			}
		}
	}
	return nil
}
