package projection

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"
	"sync/atomic"

	"github.com/joistflow/joist/stages/internal/base/graph"
	"github.com/joistflow/joist/stages/internal/base/hint"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/base/shard"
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
	if err := pool.Require(float64(clique.edges) * ListedEdgeBytes); err != nil {
		return sets.List{}, nil, &tooLargeError{float64(clique.edges), groups.MaxSize(), err}
	}
	edges, totals := collect(clique.edges, clique.Batches())
	return edges, totals, nil
}

// NewClique returns the clique graph of the groups. Nil weights are all 1.
func NewClique(ctx context.Context, pool parallel.Pool, groups sets.List, weights []float64) (CliqueGraph, error) {
	largest := groups.MaxSize()
	if err := checkLargest(pool, largest); err != nil {
		return CliqueGraph{}, err
	}
	all := shard.Span{Hi: uint32(groups.Bound())}
	return newCliqueBuilder(pool, groups, weights, int(all.Hi), all).build(ctx, all, func(edges float64) error { return checkEdges(pool, edges, largest) })
}

// checkLargest refuses a group whose own edges do not fit.
func checkLargest(pool parallel.Pool, size int) error {
	return checkEdges(pool, float64(size)*float64(size-1)/2, size)
}

func checkEdges(pool parallel.Pool, edges float64, largest int) error {
	if edges > graph.MaxEdges {
		return &tooLargeError{edges, largest, errors.New("too many to number")}
	}
	if err := pool.Require(edges * edgeBytes); err != nil {
		return &tooLargeError{edges, largest, err}
	}
	return nil
}

// cliqueBuilder finds the edges from some vertices to later ones.
type cliqueBuilder struct {
	pool          parallel.Pool
	groups, tails sets.List
	weights       []float64
	accumulators  []*accumulator
}

func newCliqueBuilder(pool parallel.Pool, groups sets.List, weights []float64, bound int, span shard.Span) cliqueBuilder {
	if !slices.ContainsFunc(weights, func(w float64) bool { return w != 1 }) {
		weights = nil
	}
	return cliqueBuilder{pool, groups, newTails(groups, bound, span, weights != nil), weights, make([]*accumulator, pool.Workers())}
}

// build returns the edges from a span within the builder's. It shows check the number found so far.
func (b cliqueBuilder) build(ctx context.Context, span shard.Span, check func(edges float64) error) (CliqueGraph, error) {
	const grain = 64
	vertices := int(span.Hi - span.Lo)
	parts := make([]cliquePart, (vertices+grain-1)/grain)
	var found atomic.Int64
	err := b.pool.Try(ctx, vertices, grain, func(worker, lo, hi int) (err error) {
		if b.accumulators[worker] == nil {
			b.accumulators[worker] = newAccumulator(b.groups, b.weights, b.tails.Len())
		}
		t, first := b.accumulators[worker], span.Lo+uint32(lo)
		for u := first; u < span.Lo+uint32(hi) && ctx.Err() == nil; u++ {
			t.addEdgesFrom(u, b.tails.At(int(u)))
		}
		if parts[lo/grain], err = t.take(first); err != nil {
			return err
		}
		return check(float64(found.Add(int64(len(parts[lo/grain].later)))))
	})
	if err != nil {
		return CliqueGraph{}, err
	}
	return CliqueGraph{parts, int(found.Load())}, nil
}

// Len is the number of edges.
func (c CliqueGraph) Len() int { return c.edges }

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
	cause   error
}

func (e *tooLargeError) Unwrap() error { return e.cause }

func (e *tooLargeError) Error() string {
	return fmt.Sprintf("the clique graph has at least %.0f edges, %v", e.edges, e.cause)
}

// Explain adds the place and the remedy to an error of Clique that is about its size.
func Explain(err error, placeOf func(key string) string) error {
	if tooLarge, ok := errors.AsType[*tooLargeError](err); ok {
		return fmt.Errorf("%w; the most come from %s, so leave large groups out with a filter stage's max_size, "+
			"or use the bipartite graph", err, hint.LargestGroup(placeOf, tooLarge.largest))
	}
	return err
}
