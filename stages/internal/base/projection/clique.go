package projection

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync/atomic"

	"github.com/joistflow/joist/stages/internal/base/graph"
	"github.com/joistflow/joist/stages/internal/base/hint"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
)

// edgeBytes is what an edge takes while its graph is built: two copies of its ends and weight, and an offset.
const edgeBytes = 36

// Clique returns the pairs of vertices that share a group, in lexicographic order, and for each the
// Total of those groups' weights. Nil weights are all 1.
func Clique(ctx context.Context, pool parallel.Pool, groups sets.List, weights []float64) (sets.List, []float64, error) {
	largest := groups.MaxSize()
	tooLarge := func(edges float64) error {
		if edges <= graph.MaxEdges && pool.Fits(edges*edgeBytes) {
			return nil
		}
		return &tooLargeError{edges, largest}
	}
	if err := tooLarge(float64(largest) * float64(largest-1) / 2); err != nil {
		return sets.List{}, nil, err
	}
	if !slices.ContainsFunc(weights, func(w float64) bool { return w != 1 }) {
		weights = nil
	}

	const grain = 64
	incident := groups.Transpose()
	parts := make([]edgeList, (incident.Len()+grain-1)/grain)
	accumulators := make([]*accumulator, pool.Workers())
	var found atomic.Int64
	err := pool.Try(ctx, incident.Len(), grain, func(worker, lo, hi int) error {
		if accumulators[worker] == nil {
			accumulators[worker] = &accumulator{groups: groups, weights: weights, slots: make([]uint32, incident.Len())}
		}
		t := accumulators[worker]
		t.edges = edgeList{t.edges.ends[:0], t.edges.weights[:0]}
		for u := lo; u < hi && ctx.Err() == nil; u++ {
			t.addEdgesFrom(uint32(u), incident.At(u))
		}
		parts[lo/grain] = edgeList{slices.Clone(t.edges.ends), slices.Clone(t.edges.weights)}
		return tooLarge(float64(found.Add(int64(len(t.edges.weights)))))
	})
	if err != nil {
		return sets.List{}, nil, err
	}
	all := edgeList{make([]uint32, 0, 2*found.Load()), make([]float64, 0, found.Load())}
	for _, part := range parts {
		all.ends, all.weights = append(all.ends, part.ends...), append(all.weights, part.weights...)
	}
	if slices.Contains(all.weights, math.Inf(1)) {
		return sets.List{}, nil, fmt.Errorf("the weights of one edge add up to more than %g: scale them down", math.MaxFloat64)
	}
	return sets.Uniform(2, all.ends), all.weights, nil
}

type tooLargeError struct {
	edges   float64
	largest int
}

func (e *tooLargeError) Error() string {
	return fmt.Sprintf("the clique graph has at least %.0f edges, too many for the memory allowed", e.edges)
}

// Explain adds the place and the remedy to an error of Clique that is about its size.
func Explain(err error, placeOf func(key string) string) error {
	if tooLarge, ok := errors.AsType[*tooLargeError](err); ok {
		return fmt.Errorf("%w, and the most come from %s; leave large groups out with a filter stage's max_size, "+
			"use the bipartite graph, or raise --memory", err, hint.LargestGroup(placeOf, tooLarge.largest))
	}
	return err
}

type edgeList struct {
	ends    []uint32
	weights []float64
}

// accumulator is one worker's scratch space for summing the edges from a vertex to the later ones.
type accumulator struct {
	groups  sets.List
	weights []float64
	// slots holds, for each neighbour so far, its count if there are no weights, or else its index in
	// totals plus one.
	slots      []uint32
	neighbours []uint32
	totals     []Total
	edges      edgeList
}

func (t *accumulator) addEdgesFrom(u uint32, incident []uint32) {
	t.neighbours, t.totals = t.neighbours[:0], t.totals[:0]
	for _, g := range incident {
		group := t.groups.At(int(g))
		for i := len(group) - 1; group[i] > u; i-- {
			v := group[i]
			if t.slots[v] == 0 {
				t.neighbours = append(t.neighbours, v)
			}
			if t.weights == nil {
				t.slots[v]++
				continue
			}
			if t.slots[v] == 0 {
				t.totals = append(t.totals, Total{})
				t.slots[v] = uint32(len(t.totals))
			}
			t.totals[t.slots[v]-1].Add(t.weights[g])
		}
	}
	slices.Sort(t.neighbours)
	for _, v := range t.neighbours {
		weight := float64(t.slots[v])
		if t.weights != nil {
			weight = t.totals[t.slots[v]-1].Value()
		}
		t.edges.ends, t.edges.weights = append(t.edges.ends, u, v), append(t.edges.weights, weight)
		t.slots[v] = 0
	}
}
