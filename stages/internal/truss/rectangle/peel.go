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
	"github.com/joistflow/joist/stages/internal/truss/peeling"
)

// Peel returns each edge's level, given the Supports for the same weighting.
func Peel(ctx context.Context, pool parallel.Pool, g *graph.Graph, weighting graph.Weighting, supports []int64) ([]int64, error) {
	x, err := newIndex(ctx, pool, g)
	if err != nil {
		return nil, err
	}
	if weighting.Weights != nil {
		return x.peelWeighted(ctx, pool, weighting, supports)
	}
	// Peeling waits for the estimates to come from memory, so the fewer their bytes the better. One can
	// fall below zero by the largest support for each other share. No support is above the number of wedges.
	var largest int64
	for _, support := range supports {
		largest = max(largest, support)
	}
	shares := min(pool.Workers(), maxShares, 1+int(math.MaxInt32/(largest+1)))
	if largest*int64(max(shares-1, 1)) < math.MaxInt16 {
		return newPeeler[int16](x, supports, shares, math.MaxInt16).run(ctx, pool)
	}
	return newPeeler[int32](x, supports, shares, math.MaxInt32).run(ctx, pool)
}

const (
	// maxShares bounds the threads, as each has an estimate for every edge.
	maxShares = 8
	// heldPaths is how many paths a share posts before they are dealt with; one edge's may pass it.
	heldPaths = 1 << 15
	// sharedEdges is the size of round from which threads share it.
	sharedEdges = 4
)

// peeler peels without weights. It looks ahead of the level only as far as a horizon:
//
//   - The queue hears of an edge's losses only once its support is below the horizon.
//   - A bloom with k whole wedges gives k-1 to each of their edges. While that alone keeps them beyond
//     the horizon, it lags: they do not hear of its losses at all.
//
// A last cell in the queue, whose support is the horizon, says when to look farther.
//
// The blooms are dealt to shares, by their tops, and a thread works on a share without locks. Each
// share estimates an edge's support as if every other had taken as much from it, so the truth is the
// mean of the estimates. An edge cannot pass the horizon before one of them does, and only then are
// they compared.
type peeler[S int16 | int32] struct {
	*index
	queue   *peeling.Queue
	levels  []int64
	shares  []share[S]
	gone    S // in place of an estimate
	horizon S
}

func newPeeler[S int16 | int32](x *index, supports []int64, shares int, gone S) *peeler[S] {
	p := &peeler[S]{index: x, levels: append(slices.Clip(supports), 0), shares: make([]share[S], shares), gone: gone}
	p.queue = peeling.New(p.levels, 1)
	for i := range p.shares {
		estimates := make([]S, len(supports))
		for edge, support := range supports {
			estimates[edge] = S(support)
		}
		p.shares[i] = share[S]{peeler: p, estimates: estimates, outboxes: make([]outbox, shares)}
	}
	return p
}

func (p *peeler[S]) run(ctx context.Context, pool parallel.Pool) ([]int64, error) {
	pool.Threads = len(p.shares)
	crew, edges := pool.SpinPool(), len(p.levels)-1
	defer crew.Close()
	var leaving []uint32
	for round := p.queue.Next(); p.queue.Taken() <= edges; round = p.queue.Next() {
		leaving = append(leaving[:0], round...)
		if alarm := uint32(edges); p.queue.States()[alarm] == peeling.Leaving {
			leaving = slices.DeleteFunc(leaving, func(cell uint32) bool { return cell == alarm })
			p.horizon = S(min(p.queue.Level()+p.queue.Level()/32+8, int64(p.gone)))
			p.queue.Defer(alarm, int64(p.horizon))
			if err := p.eachShare(ctx, crew, edges, func(i int) { p.shares[i].lookFarther() }); err != nil {
				return nil, err
			}
		}
		if p.queue.Taken() == edges {
			break
		}
		if err := p.remove(ctx, crew, leaving); err != nil {
			return nil, err
		}
		p.compareEstimates()
		pool.Report(int64(p.queue.Taken()), int64(edges))
	}
	return p.levels[:edges], nil
}

// eachShare runs a step that concerns so many edges.
func (p *peeler[S]) eachShare(ctx context.Context, crew *parallel.SpinPool, edges int, step func(share int)) error {
	grain := 1
	if edges < sharedEdges {
		grain = len(p.shares)
	}
	return crew.For(ctx, len(p.shares), grain, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			step(i)
		}
	})
}

// remove takes the rectangles of a round's edges from the estimates of the others.
func (p *peeler[S]) remove(ctx context.Context, crew *parallel.SpinPool, round []uint32) error {
	if len(round) == 0 {
		return nil
	}
	if p.queue.Level() == 0 {
		return p.eachShare(ctx, crew, len(round), func(i int) { p.shares[i].forget(round) })
	}
	for i := range p.shares {
		lo, hi := shard.Part{Index: i, Of: len(p.shares)}.Range(len(round))
		p.shares[i].unposted = round[lo:hi]
	}
	for first, last := true, false; !last; first = false {
		err := p.eachShare(ctx, crew, len(round), func(i int) { p.shares[i].post() })
		last = true
		for i := range p.shares {
			last = last && len(p.shares[i].unposted) == 0
		}
		err = cmp.Or(err, p.eachShare(ctx, crew, len(round), func(i int) {
			s := &p.shares[i]
			if first {
				s.forget(round)
			}
			for from := range p.shares {
				s.breakWedges(p.shares[from].outboxes[i].paths)
			}
			if last {
				s.passOn()
			}
		}))
		if err != nil {
			return err
		}
	}
	return nil
}

// compareEstimates sets those of the suspects to the truth, and tells the queue.
func (p *peeler[S]) compareEstimates() {
	for i := range p.shares {
		for suspects := range slices.Chunk(p.shares[i].suspects, 4*batch) {
			simd.Prefetch(p.levels, suspects)
			for i := range p.shares {
				simd.Prefetch(p.shares[i].estimates, suspects)
			}
			for _, edge := range suspects {
				p.compare(edge)
			}
		}
		p.shares[i].suspects = p.shares[i].suspects[:0]
	}
}

func (p *peeler[S]) compare(edge uint32) {
	var sum int64
	for i := range p.shares {
		sum += int64(p.shares[i].estimates[edge])
	}
	support := S(sum / int64(len(p.shares)))
	for i := range p.shares {
		p.shares[i].estimates[edge] = support
	}
	if support < p.horizon {
		p.queue.Lower(edge, p.queue.Support(edge)-int64(support))
	}
}
