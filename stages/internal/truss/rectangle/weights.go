package rectangle

import (
	"cmp"
	"context"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/graph"
)

// bloomEvaluator sums the weights of the rectangles in a bloom, for one worker. It takes wedges in the
// order of compare, and returns sums in a slice that is valid until its next call. A sum that is too
// large is math.MaxInt64, and sums mean nothing once the context is cancelled.
type bloomEvaluator struct {
	*graph.Evaluator
	sums []int64
	runs []run
}

// run is consecutive wedges with the same weights, and the sum that each of them gets.
type run struct {
	wedge wedge
	count int
	sum   int64
}

func newBloomEvaluators(weighting graph.Weighting, workers int) []bloomEvaluator {
	evaluators := weighting.Evaluators(workers)
	bloomEvaluators := make([]bloomEvaluator, workers)
	for i := range bloomEvaluators {
		bloomEvaluators[i].Evaluator = &evaluators[i]
	}
	return bloomEvaluators
}

// compare orders wedges by their lighter edge, and then by the other.
func (w *bloomEvaluator) compare(a, b wedge) int {
	a0, a1, b0, b1 := w.Weights[a[0]], w.Weights[a[1]], w.Weights[b[0]], w.Weights[b[1]]
	return cmp.Or(cmp.Compare(min(a0, a1), min(b0, b1)), cmp.Compare(max(a0, a1), max(b0, b1)))
}

func (w *bloomEvaluator) pair(a, b wedge) int64 { return w.CycleWeight(a[0], a[1], b[0], b[1]) }

// within returns, for each wedge, the total weight of the rectangles that it makes with the others.
func (w *bloomEvaluator) within(ctx context.Context, bloom []wedge) []int64 {
	w.sums = w.sums[:0]
	if !w.Harmonic {
		// Prefix sums: the lighter wedge decides a rectangle's weight. So each wedge gets the weights of
		// those before it, and its own for every one after.
		var before int64
		for i, current := range bloom {
			own := w.CycleWeight(current[0], current[1])
			w.sums = append(w.sums, graph.AddTimes(before, len(bloom)-1-i, own))
			before = graph.AddTimes(before, 1, own)
		}
		return w.sums
	}
	runs := w.findRuns(bloom)
	for i := 0; i < len(runs) && ctx.Err() == nil; i++ {
		a := &runs[i]
		if a.count > 1 {
			a.sum = graph.AddTimes(a.sum, a.count-1, w.pair(a.wedge, a.wedge))
		}
		for j := i + 1; j < len(runs); j++ {
			b, weight := &runs[j], w.pair(a.wedge, runs[j].wedge)
			a.sum, b.sum = graph.AddTimes(a.sum, b.count, weight), graph.AddTimes(b.sum, a.count, weight)
		}
		w.sums = append(w.sums, slices.Repeat([]int64{a.sum}, a.count)...)
	}
	return w.sums
}

// across returns, for each target, the total weight of the rectangles that it makes with the sources.
func (w *bloomEvaluator) across(ctx context.Context, targets, sources []wedge) []int64 {
	w.sums = w.sums[:0]
	if !w.Harmonic {
		var lighter int64
		for _, target := range targets {
			for ; len(sources) > 0 && w.compare(sources[0], target) < 0; sources = sources[1:] {
				lighter = graph.AddTimes(lighter, 1, w.CycleWeight(sources[0][0], sources[0][1]))
			}
			w.sums = append(w.sums, graph.AddTimes(lighter, len(sources), w.CycleWeight(target[0], target[1])))
		}
		return w.sums
	}
	runs := w.findRuns(sources)
	var sum int64
	for i, target := range targets {
		if i == 0 || w.compare(targets[i-1], target) != 0 {
			if len(runs) > 1000 && ctx.Err() != nil {
				break
			}
			sum = 0
			for _, source := range runs {
				sum = graph.AddTimes(sum, source.count, w.pair(target, source.wedge))
			}
		}
		w.sums = append(w.sums, sum)
	}
	return w.sums
}

func (w *bloomEvaluator) findRuns(wedges []wedge) []run {
	w.runs = w.runs[:0]
	for i, current := range wedges {
		if i == 0 || w.compare(wedges[i-1], current) != 0 {
			w.runs = append(w.runs, run{wedge: current})
		}
		w.runs[len(w.runs)-1].count++
	}
	return w.runs
}
