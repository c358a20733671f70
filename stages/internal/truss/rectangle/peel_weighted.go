package rectangle

import (
	"context"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/graph"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/truss/peeling"
)

func (x *index) peelWeighted(ctx context.Context, pool parallel.Pool, weighting graph.Weighting, supports []int64, places []uint32) ([]int64, error) {
	spin := pool.SpinPool()
	defer spin.Close()
	bloomEvaluators := newBloomEvaluators(weighting, pool.Workers())
	err := spin.For(ctx, len(x.blooms), 256, func(worker, lo, hi int) {
		for b := lo; b < hi; b++ {
			slices.SortFunc(x.wedgesOf(uint32(b)), bloomEvaluators[worker].compare)
		}
	})
	if err != nil {
		return nil, err
	}
	levels := slices.Clone(supports)
	queue := peeling.New(levels, pool.Workers())
	queue.RecordPlaces(places)
	states := queue.States()
	scratch := make([][]wedge, pool.Workers())
	var touched []uint32
	var paths []path
	for round := queue.Next(); len(round) > 0 && queue.Taken() < len(levels); round = queue.Next() {
		touched = touched[:0]
		for _, edge := range round {
			if ctx.Err() != nil {
				break
			}
			paths = x.paths(paths[:0], edge)
			for _, p := range paths {
				if states[p.partner] == peeling.Gone {
					continue
				}
				if slot, found := x.find(p); found && x.blooms[slot].broken == 0 {
					x.blooms[slot].broken = 1
					touched = append(touched, slot)
				}
			}
		}
		err := spin.For(ctx, len(touched), 16, func(worker, lo, hi int) {
			lower := func(wedges []wedge, losses []int64) {
				for i, loss := range losses {
					queue.LowerShared(worker, wedges[i][0], loss)
					queue.LowerShared(worker, wedges[i][1], loss)
				}
			}
			w := &bloomEvaluators[worker]
			for _, b := range touched[lo:hi] {
				intact, broken := x.split(b, states, scratch[worker][:0])
				scratch[worker] = broken
				lower(intact, w.across(ctx, intact, broken))
				lower(broken, w.across(ctx, broken, intact))
				lower(broken, w.within(ctx, broken))
			}
		})
		if err != nil {
			return nil, err
		}
		pool.Report(int64(queue.Taken()), int64(len(levels)))
	}
	return levels, ctx.Err()
}

// split keeps a bloom's intact wedges, and appends the others to broken. Both stay in order.
func (x *index) split(b uint32, states []peeling.State, broken []wedge) (intact, _ []wedge) {
	wedges := x.wedgesOf(b)
	intact = wedges[:0]
	for _, w := range wedges {
		if states[w[0]]|states[w[1]] == peeling.Waiting {
			intact = append(intact, w)
		} else {
			broken = append(broken, w)
		}
	}
	x.blooms[b].size, x.blooms[b].broken = uint32(len(intact)), 0
	return intact, broken
}
