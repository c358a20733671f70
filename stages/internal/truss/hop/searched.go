package hop

import (
	"cmp"
	"context"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/parallel"
)

// searchedBalls finds balls by breadth-first search, in memory that is linear in the graph.
//
// Searches are grouped by their anchor, the best joined vertex next to the source. What lies within
// τ-1 hops of the anchor is in the ball of each of its neighbours, so it is searched once for all of
// them, and a hub's million neighbours do not each visit the million others.
type searchedBalls struct {
	*remnant
	pool      parallel.Pool
	hops      int
	searchers []*searcher
	tasks     []task
	near      *vertexSet
}

// task is a search from source, for a vertex or an edge.
type task struct{ anchor, source, item uint32 }

func newSearchedBalls(pool parallel.Pool, r *remnant, hops int) *searchedBalls {
	return &searchedBalls{remnant: r, pool: pool, hops: hops, searchers: make([]*searcher, pool.Workers()), near: newVertexSet(r.Vertices())}
}

func (b *searchedBalls) anchor(v uint32) uint32 { return max(v, b.neighbours(v)[0]) }

func (b *searchedBalls) measure(ctx context.Context, vertices []uint32, sizes []int32) error {
	b.tasks = b.tasks[:0]
	for _, v := range vertices {
		b.tasks = append(b.tasks, task{b.anchor(v), v, v})
	}
	return b.run(ctx, func(s *searcher, t task) { sizes[t.source] = int32(s.inner(s.first.gap) + s.first.outer) })
}

func (b *searchedBalls) count(ctx context.Context, edges []uint32, supports []int64) error {
	b.tasks = slices.Grow(b.tasks[:0], len(edges))
	for _, edge := range edges {
		// Choosing so puts the source no farther from its anchor than the other end is.
		other, source := b.Ends(edge)
		if b.anchor(other) > b.anchor(source) {
			source = other
		}
		b.tasks = append(b.tasks, task{b.anchor(source), source, edge})
	}
	return b.run(ctx, func(s *searcher, t task) {
		u, v := b.Ends(t.item)
		supports[t.item] = int64(s.shared(u^v^t.source)) - 2
	})
}

// run calls visit for each task, with a searcher whose first search is from the task's source.
func (b *searchedBalls) run(ctx context.Context, visit func(s *searcher, t task)) error {
	slices.SortFunc(b.tasks, func(x, y task) int {
		return cmp.Compare(uint64(x.anchor)<<32|uint64(x.source), uint64(y.anchor)<<32|uint64(y.source))
	})
	return b.pool.For(ctx, len(b.tasks), 64, func(worker, lo, hi int) {
		if b.searchers[worker] == nil {
			b.searchers[worker] = newSearcher(b.remnant, b.hops)
		}
		for i := lo; i < hi && ctx.Err() == nil; i++ {
			b.searchers[worker].start(b.tasks[i].anchor, b.tasks[i].source)
			visit(b.searchers[worker], b.tasks[i])
		}
	})
}

func (b *searchedBalls) forget(_ context.Context, _, ends []uint32) ([]uint32, error) {
	for _, s := range b.searchers {
		if s != nil {
			s.dropAnchor()
		}
	}
	b.near.reset(ends...)
	b.spread(b.near, b.hops-1)
	return b.near.list, nil
}
