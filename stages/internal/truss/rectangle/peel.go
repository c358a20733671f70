package rectangle

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/graph"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/shard"
	"github.com/joistflow/joist/stages/internal/base/simd"
)

// Peel returns each edge's level, given the Supports for the same weighting. The layout may be nil. It fills
// places, unless that is nil, with the order in which the edges were peeled.
func Peel(ctx context.Context, pool parallel.Pool, g *graph.Graph, weighting graph.Weighting, supports []int64, layout Layout, places []uint32) ([]int64, error) {
	x, err := newIndex(ctx, pool, g, layout)
	if err != nil {
		return nil, err
	}
	if weighting.Weights != nil {
		return x.peelWeighted(ctx, pool, weighting, supports, places)
	}
	// Narrow counters: peeling waits for the estimates to come from memory, so the fewer their bytes the
	// better. One can fall below zero by the largest support for each other partition. No support is
	// above the number of wedges.
	var largest int64
	for _, support := range supports {
		largest = max(largest, support)
	}
	partitions := min(pool.Workers(), maxPartitions, 1+int(math.MaxInt32/(largest+1)))
	if largest*int64(max(partitions-1, 1)) < math.MaxInt16 {
		return newPeeler[int16](x, supports, partitions, math.MaxInt16, places).run(ctx, pool)
	}
	return newPeeler[int32](x, supports, partitions, math.MaxInt32, places).run(ctx, pool)
}

const (
	// maxPartitions bounds the threads, as each has an estimate for every edge.
	maxPartitions = 8
	// maxSentPaths is how many paths a partition sends before they are processed; one edge's may pass
	// it.
	maxSentPaths = 1 << 15
	// minParallelRound is the size from which a round is worth several threads.
	minParallelRound = 4
	// bloomsPerEdge is how many passes over a bloom cost about as much as removing an edge.
	bloomsPerEdge = 4
)

// peeler peels without weights.
//
// Lazy updates: only an edge whose support is near the level can be removed next, so supports are kept
// exact only below a threshold a little above the level.
//
//   - The queue is told of an edge's losses only once its support is below the threshold.
//   - A bloom with k intact wedges gives k-1 to each of their edges. While that alone keeps them at or
//     above the threshold, the bloom is deferred: its losses are not passed to them at all.
//
// The other blooms pass their losses on only once no edge is known to be at the level, so that one pass
// serves several rounds. Until then a support may be too high, which delays an edge but keeps its level.
//
// Split counters: the blooms are divided into partitions by their tops, and a thread works on a
// partition without locks. Each partition estimates an edge's support as if every other had subtracted as
// much from it, so the true support is the mean of the estimates. An edge cannot fall below the
// threshold before one of them does. Only then is it a candidate, and its estimates are reconciled.
type peeler[S int16 | int32] struct {
	*index
	queue[S]
	partitions []partition[S]
	gone       S // in place of an estimate
}

func newPeeler[S int16 | int32](x *index, supports []int64, partitions int, gone S, places []uint32) *peeler[S] {
	p := &peeler[S]{index: x, queue: newQueue(len(supports), gone, places), partitions: make([]partition[S], partitions), gone: gone}
	for i := range p.partitions {
		estimates := make([]S, len(supports))
		for edge, support := range supports {
			estimates[edge] = S(support)
		}
		p.partitions[i] = partition[S]{peeler: p, estimates: estimates, outboxes: make([]outbox, partitions)}
	}
	return p
}

func (p *peeler[S]) run(ctx context.Context, pool parallel.Pool) ([]int64, error) {
	pool.Threads = len(p.partitions)
	spin := pool.SpinPool()
	defer spin.Close()
	for round := p.next(); p.taken < len(p.edges); round = p.next() {
		var err error
		if len(round) == 0 {
			p.raise(p.gone)
			err = p.eachPartition(ctx, spin, len(p.edges), func(i int) { p.partitions[i].applyThreshold() })
		} else {
			err = p.remove(ctx, spin, round)
		}
		p.reconcileCandidates()
		if err == nil && !p.anyAtLevel() {
			err = p.propagate(ctx, spin)
		}
		if err != nil {
			return nil, err
		}
		pool.Report(int64(p.taken), int64(len(p.edges)))
	}
	return p.levels(), nil
}

// eachPartition runs a step that concerns so many edges.
func (p *peeler[S]) eachPartition(ctx context.Context, spin *parallel.SpinPool, edges int, step func(partition int)) error {
	grain := 1
	if edges < minParallelRound {
		grain = len(p.partitions)
	}
	return spin.For(ctx, len(p.partitions), grain, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			step(i)
		}
	})
}

// remove takes the rectangles of a round's edges from the estimates of the others.
func (p *peeler[S]) remove(ctx context.Context, spin *parallel.SpinPool, round []uint32) error {
	if p.level == 0 {
		return p.eachPartition(ctx, spin, len(round), func(i int) { p.partitions[i].markGone(round) })
	}
	for i := range p.partitions {
		lo, hi := shard.Part{Index: i, Of: len(p.partitions)}.Range(len(round))
		p.partitions[i].unsent = round[lo:hi]
	}
	for first, last := true, false; !last; first = false {
		err := p.eachPartition(ctx, spin, len(round), func(i int) { p.partitions[i].sendPaths() })
		last = true
		for i := range p.partitions {
			last = last && len(p.partitions[i].unsent) == 0
		}
		err = cmp.Or(err, p.eachPartition(ctx, spin, len(round), func(i int) {
			s := &p.partitions[i]
			if first {
				s.markGone(round)
			}
			for from := range p.partitions {
				s.breakWedges(p.partitions[from].outboxes[i].paths)
			}
		}))
		if err != nil {
			return err
		}
	}
	return nil
}

// propagate passes the losses of the dirty blooms to their edges.
func (p *peeler[S]) propagate(ctx context.Context, spin *parallel.SpinPool) error {
	dirty := 0
	for i := range p.partitions {
		dirty += len(p.partitions[i].dirty)
	}
	err := p.eachPartition(ctx, spin, dirty/bloomsPerEdge, func(i int) { p.partitions[i].propagate() })
	p.reconcileCandidates()
	return err
}

// reconcileCandidates sets each candidate's estimates to their mean, and tells the queue.
func (p *peeler[S]) reconcileCandidates() {
	for i := range p.partitions {
		for candidates := range slices.Chunk(p.partitions[i].candidates, 4*batch) {
			simd.Prefetch(p.edges, candidates)
			for i := range p.partitions {
				simd.Prefetch(p.partitions[i].estimates, candidates)
			}
			for _, edge := range candidates {
				p.reconcile(edge)
			}
		}
		p.partitions[i].candidates = p.partitions[i].candidates[:0]
	}
}

func (p *peeler[S]) reconcile(edge uint32) {
	var sum int64
	for i := range p.partitions {
		sum += int64(p.partitions[i].estimates[edge])
	}
	support := S(sum / int64(len(p.partitions)))
	for i := range p.partitions {
		p.partitions[i].estimates[edge] = support
	}
	if support < p.threshold {
		p.lower(edge, support)
	}
}
