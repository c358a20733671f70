package projection

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"
	"sync/atomic"

	"github.com/joistflow/joist/stages/internal/base/graph"
	"github.com/joistflow/joist/stages/internal/base/hint"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
)

const (
	// edgeBytes covers an edge of a CliqueGraph: its later end, its weight, and its part of the groups.
	edgeBytes = 16
	// ListedEdgeBytes also covers a list of the edges and their weights, or adjacency lists.
	ListedEdgeBytes = 36
)

// CliqueGraph is the pairs of vertices that share a group, in lexicographic order, and for each the Total
// of those groups' weights.
type CliqueGraph struct {
	parts []cliquePart
	edges int
}

// cliquePart is the edges from some consecutive vertices to later ones.
type cliquePart struct {
	first   uint32
	degrees []uint32 // by vertex, from first
	later   []uint32
	// Beside later. If every group weighs 1 there are counts, and otherwise weights.
	counts  []uint32
	weights []float64
}

// Clique returns the edges and weights of NewClique as one list.
func Clique(ctx context.Context, pool parallel.Pool, groups sets.List, weights []float64) (sets.List, []float64, error) {
	clique, err := NewClique(ctx, pool, groups, weights)
	if err != nil {
		return sets.List{}, nil, err
	}
	if !pool.Fits(float64(clique.edges) * ListedEdgeBytes) {
		return sets.List{}, nil, &tooLargeError{float64(clique.edges), groups.MaxSize()}
	}
	edges, totals := collect(clique.edges, clique.Batches())
	return edges, totals, nil
}

// NewClique returns the clique graph of the groups. Nil weights are all 1.
func NewClique(ctx context.Context, pool parallel.Pool, groups sets.List, weights []float64) (CliqueGraph, error) {
	largest := groups.MaxSize()
	tooLarge := func(edges float64) error {
		if edges <= graph.MaxEdges && pool.Fits(edges*edgeBytes) {
			return nil
		}
		return &tooLargeError{edges, largest}
	}
	if err := tooLarge(float64(largest) * float64(largest-1) / 2); err != nil {
		return CliqueGraph{}, err
	}
	if !slices.ContainsFunc(weights, func(w float64) bool { return w != 1 }) {
		weights = nil
	}

	const grain = 64
	tails := newTails(groups, weights != nil)
	parts := make([]cliquePart, (tails.Len()+grain-1)/grain)
	accumulators := make([]*accumulator, pool.Workers())
	var found atomic.Int64
	err := pool.Try(ctx, tails.Len(), grain, func(worker, lo, hi int) error {
		if accumulators[worker] == nil {
			accumulators[worker] = &accumulator{
				groups: groups, weights: weights, slots: make([]uint32, tails.Len()), marks: make([]uint64, tails.Len()/64+1),
			}
		}
		t := accumulators[worker]
		t.part = cliquePart{0, t.part.degrees[:0], t.part.later[:0], t.part.counts[:0], t.part.weights[:0]}
		for u := lo; u < hi && ctx.Err() == nil; u++ {
			t.addEdgesFrom(uint32(u), tails.At(u))
		}
		if slices.Contains(t.part.weights, math.Inf(1)) {
			return fmt.Errorf("the weights of one edge add up to more than %g: scale them down", math.MaxFloat64)
		}
		parts[lo/grain] = cliquePart{
			uint32(lo), slices.Clone(t.part.degrees), slices.Clone(t.part.later), slices.Clone(t.part.counts), slices.Clone(t.part.weights),
		}
		return tooLarge(float64(found.Add(int64(len(t.part.later)))))
	})
	if err != nil {
		return CliqueGraph{}, err
	}
	return CliqueGraph{parts, int(found.Load())}, nil
}

// Batches yields the edges and their weights. A batch is valid until the next.
func (c CliqueGraph) Batches() iter.Seq2[sets.List, []float64] {
	return inBatches(func(b *batcher) {
		for _, part := range c.parts {
			at := 0
			for i, degree := range part.degrees {
				for stop := at + int(degree); at < stop; at++ {
					b.add(part.first+uint32(i), part.later[at], part.weight(at))
				}
				if !b.flushIfFull() {
					return
				}
			}
		}
	})
}

// Pairs returns the two ends of one edge after another.
func (c CliqueGraph) Pairs() []uint32 {
	pairs := make([]uint32, 0, 2*c.edges)
	for edges := range c.Batches() {
		pairs = append(pairs, edges.Vertices...)
	}
	return pairs
}

func (p *cliquePart) weight(at int) float64 {
	if len(p.counts) > 0 {
		return float64(p.counts[at])
	}
	return p.weights[at]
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
