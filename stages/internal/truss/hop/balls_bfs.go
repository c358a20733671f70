package hop

import (
	"cmp"
	"context"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/parallel"
)

// bfsBalls finds balls by breadth-first search, in memory that is linear in the graph.
//
// Shared search: a source's pivot is the highest of itself and its neighbours, and searches are grouped
// by pivot. What lies within τ-1 hops of the pivot is in the ball of each of its neighbours, so it is
// searched once for all of them, and a hub's million neighbours do not each visit the million others.
type bfsBalls struct {
	*residualGraph
	pool      parallel.Pool
	hops      int
	searchers []*searcher
	tasks     []task
	near      *vertexSet
}

// task is a search from source, for a vertex or an edge.
type task struct{ pivot, source, item uint32 }

func newBFSBalls(pool parallel.Pool, r *residualGraph, hops int) *bfsBalls {
	return &bfsBalls{residualGraph: r, pool: pool, hops: hops, searchers: make([]*searcher, pool.Workers()), near: newVertexSet(r.Vertices())}
}

func (b *bfsBalls) pivot(v uint32) uint32 { return max(v, b.neighbours(v)[0]) }

func (b *bfsBalls) measure(ctx context.Context, vertices []uint32, sizes []int32) error {
	b.tasks = b.tasks[:0]
	for _, v := range vertices {
		b.tasks = append(b.tasks, task{b.pivot(v), v, v})
	}
	return b.run(ctx, func(s *searcher, t task) { sizes[t.source] = int32(s.inner(s.first.gap) + s.first.outer) })
}

func (b *bfsBalls) count(ctx context.Context, edges []uint32, supports []int64) error {
	b.tasks = slices.Grow(b.tasks[:0], len(edges))
	for _, edge := range edges {
		// This choice puts the source no farther from its pivot than the other end is.
		other, source := b.Ends(edge)
		if b.pivot(other) > b.pivot(source) {
			source = other
		}
		b.tasks = append(b.tasks, task{b.pivot(source), source, edge})
	}
	return b.run(ctx, func(s *searcher, t task) {
		u, v := b.Ends(t.item)
		supports[t.item] = int64(s.shared(u^v^t.source)) - 2
	})
}

// run calls visit for each task, with a searcher whose first search is from the task's source.
func (b *bfsBalls) run(ctx context.Context, visit func(s *searcher, t task)) error {
	slices.SortFunc(b.tasks, func(x, y task) int {
		return cmp.Compare(uint64(x.pivot)<<32|uint64(x.source), uint64(y.pivot)<<32|uint64(y.source))
	})
	return b.pool.For(ctx, len(b.tasks), 64, func(worker, lo, hi int) {
		if b.searchers[worker] == nil {
			b.searchers[worker] = newSearcher(b.residualGraph, b.hops)
		}
		for i := lo; i < hi && ctx.Err() == nil; i++ {
			b.searchers[worker].start(b.tasks[i].pivot, b.tasks[i].source)
			visit(b.searchers[worker], b.tasks[i])
		}
	})
}

func (b *bfsBalls) update(_ context.Context, _, ends []uint32) ([]uint32, error) {
	for _, s := range b.searchers {
		if s != nil {
			s.dropPivot()
		}
	}
	b.near.reset(ends...)
	b.expand(b.near, b.hops-1)
	return b.near.list, nil
}
