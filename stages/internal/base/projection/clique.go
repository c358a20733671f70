// Package projection turns groups into graphs: the clique graph and the bipartite graph.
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
	holders := groups.Transpose()
	parts := make([]edgeList, (holders.Len()+grain-1)/grain)
	tallies := make([]*tally, pool.Workers())
	var found atomic.Int64
	err := pool.Try(ctx, holders.Len(), grain, func(worker, lo, hi int) error {
		if tallies[worker] == nil {
			tallies[worker] = &tally{groups: groups, weights: weights, slots: make([]uint32, holders.Len())}
		}
		t := tallies[worker]
		t.edges = edgeList{t.edges.ends[:0], t.edges.weights[:0]}
		for u := lo; u < hi && ctx.Err() == nil; u++ {
			t.addEdgesFrom(uint32(u), holders.At(u))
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
	return pairList(all.ends), all.weights, nil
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

// tally is one worker's means to sum the edges from a vertex to the later ones.
type tally struct {
	groups  sets.List
	weights []float64
	// slots holds, for each partner so far, its count if there are no weights, or else its place in
	// totals plus one.
	slots    []uint32
	partners []uint32
	totals   []Total
	edges    edgeList
}

func (t *tally) addEdgesFrom(u uint32, holders []uint32) {
	t.partners, t.totals = t.partners[:0], t.totals[:0]
	for _, g := range holders {
		group := t.groups.At(int(g))
		for i := len(group) - 1; group[i] > u; i-- {
			v := group[i]
			if t.slots[v] == 0 {
				t.partners = append(t.partners, v)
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
	slices.Sort(t.partners)
	for _, v := range t.partners {
		weight := float64(t.slots[v])
		if t.weights != nil {
			weight = t.totals[t.slots[v]-1].Value()
		}
		t.edges.ends, t.edges.weights = append(t.edges.ends, u, v), append(t.edges.weights, weight)
		t.slots[v] = 0
	}
}

// pairList returns the list whose sets are the consecutive pairs of ends.
func pairList(ends []uint32) sets.List {
	offsets := make([]uint32, len(ends)/2+1)
	for i := range offsets {
		offsets[i] = uint32(2 * i)
	}
	return sets.List{Offsets: offsets, Vertices: ends}
}
