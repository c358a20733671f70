package incremental

import (
	"math"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/graph"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/truss/measure"
)

// cycleLister lists and weighs the cycles of a Cycles, which it does not change. A wedge is a path of two
// edges. An edge makes a triangle with each wedge between its ends, and a rectangle with each neighbouring edge
// and each wedge between their far ends.
type cycleLister struct {
	*Cycles
	budget *budget
	others int // in a cycle, besides a given edge

	listed, scratch []uint32
	// The wedges between two vertices of high degree are few for the work of finding them, and many edges'
	// rectangles need the same ones.
	blooms map[[2]uint32][]uint32
	cached int

	// The evaluator reads the weights of one cycle. The harmonic worth of a lone weight is its worth as the least.
	evaluator *graph.Evaluator
	harmonic  bool
	worths    [256]weightWorth
}

type weightWorth struct {
	weight float64
	worth  int64
}

const (
	bloomDegree = 64      // from which the wedges between two vertices are kept
	maxCached   = 1 << 23 // edges in all of those
)

func newCycleLister(c *Cycles, b *budget) *cycleLister {
	l := &cycleLister{Cycles: c, budget: b, others: 2, blooms: map[[2]uint32][]uint32{}}
	if c.measure.Name == measure.Rectangle {
		l.others = 3
	}
	if c.measure.Weighted {
		weighting := c.measure.Weighting(measure.Edges{Weights: make([]float64, 4)})
		l.harmonic, weighting.Harmonic = weighting.Harmonic, true
		l.evaluator = &weighting.Evaluators(1)[0]
	}
	return l
}

// list returns the other edges of each cycle of an edge, absent ones included, in a slice that it reuses.
func (l *cycleLister) list(e uint32) []uint32 {
	u, v := l.edges[e].ends[0], l.edges[e].ends[1]
	if l.others == 2 {
		return l.wedges(u, v)
	}
	if len(l.neighbours.of(u)) > len(l.neighbours.of(v)) {
		u, v = v, u
	}
	listed, sides := l.listed[:0], l.incident.of(u)
	for i, w := range l.neighbours.of(u) {
		if w == v || l.budget.err != nil {
			continue
		}
		wedges := l.bloom(w, v)
		for at := 0; at < len(wedges); at += 2 {
			if wedges[at] != e && wedges[at+1] != e {
				listed = append(listed, sides[i], wedges[at], wedges[at+1])
			}
		}
		l.budget.spend(lookupSteps + 2*len(wedges))
	}
	l.listed = listed
	return listed
}

// wedges returns the two edges of each wedge between two vertices, in a slice that it reuses.
func (l *cycleLister) wedges(u, v uint32) []uint32 {
	a, b, atU, atV, found := l.neighbours.of(u), l.neighbours.of(v), l.incident.of(u), l.incident.of(v), l.scratch[:0]
	for i, j := sets.NextCommon(a, b, 0, 0); i < len(a); i, j = sets.NextCommon(a, b, i+1, j+1) {
		found = append(found, atU[i], atV[j])
	}
	l.budget.spend(lookupSteps + 4*min(len(a), len(b)) + len(found))
	l.scratch = found
	return found
}

// bloom is wedges with a cache.
func (l *cycleLister) bloom(u, v uint32) []uint32 {
	if min(len(l.neighbours.of(u)), len(l.neighbours.of(v))) < bloomDegree {
		return l.wedges(u, v)
	}
	ends := [2]uint32{min(u, v), max(u, v)}
	wedges, found := l.blooms[ends]
	if !found {
		if l.cached > maxCached {
			clear(l.blooms)
			l.cached = 0
		}
		wedges = slices.Clone(l.wedges(u, v))
		l.blooms[ends] = wedges
		l.cached += len(wedges) + lookupSteps
	}
	return wedges
}

// worth is what a cycle of edges that are all present gives to the support of each.
func (l *cycleLister) worth(e uint32, others []uint32) int64 {
	if l.evaluator == nil {
		return 1
	}
	weights := [4]float64{l.edges[e].weight}
	for i, other := range others {
		weights[i+1] = l.edges[other].weight
	}
	return l.weigh(weights[:len(others)+1])
}

// weigh is the worth of a cycle whose edges have these weights.
func (l *cycleLister) weigh(weights []float64) int64 {
	least := slices.Min(weights)
	switch {
	case least == 0:
		return 0
	case l.evaluator == nil:
		return 1
	case l.harmonic:
		l.budget.spend(lookupSteps / 2)
		copy(l.evaluator.Weights, weights)
		return l.evaluator.CycleWeight([]uint32{0, 1, 2, 3}[:len(weights)]...)
	}
	known := &l.worths[fibonacciHash(math.Float64bits(least)>>32^math.Float64bits(least))>>56]
	if known.weight != least {
		l.evaluator.Weights[0] = least
		*known = weightWorth{least, l.evaluator.CycleWeight(0)}
	}
	return known.worth
}

// eachChanged visits, once each, the cycles whose worth the latest update changed.
func (l *cycleLister) eachChanged(visit func(cycle []uint32, before, after int64)) {
	cycle, before, after := make([]uint32, l.others+1), make([]float64, l.others+1), make([]float64, l.others+1)
	for _, old := range l.oldEdges { // any that visit touches have kept their weights
		if l.budget.err != nil || !l.reweighed(old.weight, l.edges[old.number].weight) {
			continue
		}
		listed := l.list(old.number)
		l.budget.spend(2 * len(listed))
	cycles:
		for others := range slices.Chunk(listed, l.others) {
			cycle = append(append(cycle[:0], old.number), others...)
			for i, e := range cycle {
				before[i], after[i] = l.previous(e).weight, l.edges[e].weight
				if e < old.number && l.reweighed(before[i], after[i]) {
					continue cycles // that edge visits it
				}
			}
			was, is := l.weigh(before), l.weigh(after)
			if was != is {
				visit(cycle, was, is)
			}
		}
	}
}
