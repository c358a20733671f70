package hop

import (
	"context"
	"math"
	"slices"

	"github.com/joistflow/joist/stages/internal/truss/peeling"
)

// brackets holds what is known of each edge's level: it is from lower to upper.
type brackets struct {
	lower, upper []int64
}

func (p problem) peel(ctx context.Context, supports []int64, top int) ([]int64, error) {
	whole := newRemnant(p.g)
	lower, err := p.lowerBounds(ctx, whole)
	if err != nil || len(lower) == 0 {
		return lower, err
	}
	known := brackets{lower, slices.Clone(supports)}
	if top == 0 {
		return lower, p.narrow(ctx, whole, known, 0, math.MaxInt64)
	}
	return lower, p.findTop(ctx, known, top)
}

// peeler queues each edge by a lower bound, and counts its support only when the level gets there.
//
//   - An edge sleeps until the level reaches its bracket, at no cost: the paper's delayed update.
//   - Once awake, it loses at most what the balls of its ends lose. Its place in the queue falls by
//     that, so it does not move while they are unchanged: the paper's unchanged support detection.
//   - It leaves uncounted when either ball is too small: the paper's early pruning.
type peeler struct {
	brackets
	remnant  *remnant
	balls    balls
	queue    *peeling.Queue
	awake    []bool  // by edge
	watched  []int32 // the number of awake edges at each vertex
	sizes    []int32 // of the balls of watched vertices
	measured []int32
	counts   []int64 // by edge

	doubtful, leaving, vertices []uint32
}

// narrow finds the levels from floor up to, but not including, ceiling. Of the other edges it finds
// on which side they lie: all that is under the floor leaves in a few large rounds.
func (p problem) narrow(ctx context.Context, r *remnant, known brackets, floor, ceiling int64) error {
	keys := make([]int64, len(known.lower))
	for edge, lower := range known.lower {
		keys[edge] = max(lower, floor-1)
	}
	balls, err := p.newBalls(ctx, p.pool.Quiet(), r)
	if err != nil {
		return err
	}
	s := peeler{
		brackets: known, remnant: r, balls: balls, queue: peeling.New(keys, 1),
		awake: make([]bool, r.Edges()), counts: make([]int64, r.Edges()),
		watched: make([]int32, r.Vertices()), sizes: make([]int32, r.Vertices()), measured: make([]int32, r.Vertices()),
	}
	for round := s.queue.Next(); len(round) > 0 && s.queue.Level() < ceiling; round = s.queue.Next() {
		if err := s.sift(ctx, round); err != nil {
			return err
		}
		level := s.queue.Level()
		for _, edge := range s.leaving {
			if s.upper[edge] = min(s.upper[edge], level); level >= floor {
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

// sift sets leaving to the edges of the round that are really due, and puts the others back, awake.
func (s *peeler) sift(ctx context.Context, round []uint32) error {
	level := s.queue.Level()
	s.leaving, s.doubtful, s.vertices = s.leaving[:0], s.doubtful[:0], s.vertices[:0]
	tooSmall := func(v uint32) bool { return s.watched[v] > 0 && int64(s.sizes[v])-2 <= level }
	for _, edge := range round {
		if u, v := s.remnant.Ends(edge); s.upper[edge] <= level || tooSmall(u) || tooSmall(v) {
			s.leaving = append(s.leaving, edge)
		} else {
			s.doubtful = append(s.doubtful, edge)
		}
	}
	if err := s.balls.count(ctx, s.doubtful, s.counts); err != nil {
		return err
	}
	for _, edge := range s.doubtful {
		support := s.counts[edge]
		if support <= level {
			s.leaving = append(s.leaving, edge)
			continue
		}
		s.upper[edge] = min(s.upper[edge], support)
		s.queue.Defer(edge, s.upper[edge])
		if !s.awake[edge] {
			s.wake(edge)
		}
	}
	return s.balls.measure(ctx, s.vertices, s.sizes)
}

// wake adds to vertices those ends of the edge that nobody watched.
func (s *peeler) wake(edge uint32) {
	s.awake[edge] = true
	u, v := s.remnant.Ends(edge)
	for _, end := range [2]uint32{u, v} {
		if s.watched[end]++; s.watched[end] == 1 {
			s.vertices = append(s.vertices, end)
		}
	}
}

// remove takes the leaving edges away, and lowers the awake ones whose ends' balls shrink.
func (s *peeler) remove(ctx context.Context) error {
	if len(s.leaving) == 0 {
		return nil
	}
	for _, edge := range s.leaving {
		if u, v := s.remnant.Ends(edge); s.awake[edge] {
			s.watched[u]--
			s.watched[v]--
		}
	}
	shrunk, err := s.balls.forget(ctx, s.leaving, s.remnant.remove(s.leaving))
	if err != nil {
		return err
	}
	s.vertices = slices.DeleteFunc(append(s.vertices[:0], shrunk...), func(v uint32) bool { return s.watched[v] == 0 })
	if err := s.balls.measure(ctx, s.vertices, s.measured); err != nil {
		return err
	}
	for _, v := range s.vertices {
		loss := int64(s.sizes[v] - s.measured[v])
		if loss == 0 {
			continue
		}
		s.sizes[v] = s.measured[v]
		for _, edge := range s.remnant.edgesAt(v) {
			if s.awake[edge] {
				s.queue.Lower(edge, loss)
			}
		}
	}
	return nil
}
