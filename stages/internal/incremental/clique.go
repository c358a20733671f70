package incremental

import (
	"context"
	"math"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/facets"
	"github.com/joistflow/joist/stages/internal/base/projection"
	"github.com/joistflow/joist/stages/internal/base/sets"
)

// Edges is a list of weighted edges.
type Edges struct {
	Ends    sets.List
	Weights []float64
}

func (e *Edges) append(ends []uint32, weight float64) {
	e.Ends.Append(ends)
	e.Weights = append(e.Weights, weight)
}

// Clique tracks the clique graph of some groups.
type Clique struct {
	totals map[[2]uint32]projection.Total
	pairs  float64 // in all groups, with repeats
}

// NewClique tracks the groups, whose edges are known.
func NewClique(ctx context.Context, groups projection.Groups, edges Edges) (*Clique, error) {
	c := &Clique{totals: make(map[[2]uint32]projection.Total, len(edges.Weights)), pairs: countPairs(groups)}
	b := newBudget(ctx, math.MaxInt64/2)
	// The edges' weights are rounded, unless they are small sums of whole numbers.
	inexact := func(weight float64) bool { return weight != math.Trunc(weight) || weight >= 1e15 }
	if slices.ContainsFunc(groups.Weights, inexact) || slices.ContainsFunc(edges.Weights, inexact) {
		c.add(groups, +1, nil, b)
	} else {
		c.add(projection.Groups{Members: edges.Ends, Weights: edges.Weights}, +1, nil, b)
	}
	return c, b.err
}

// Update returns the edges that appear and those that go. One whose weight changes is among both.
func (c *Clique) Update(ctx context.Context, added, removed projection.Groups) (appeared, gone Edges, err error) {
	b := newBudget(ctx, int64(c.pairs)+2*lookupSteps*int64(len(c.totals)))
	coming, going := countPairs(added), countPairs(removed)
	b.expect(lookupSteps * (coming + going))
	c.pairs += coming - going
	before := map[[2]uint32]float64{}
	c.add(added, +1, before, b)
	c.add(removed, -1, before, b)
	for edge, old := range before {
		weight := c.totals[edge].Value()
		if math.IsInf(weight, 0) {
			b.fail(errCostly) // a full pass reports the overflow
		}
		// Weights are positive and their sums exact, so only an edge that has gone weighs nothing.
		if weight == 0 {
			delete(c.totals, edge)
		}
		if weight != old && old != 0 {
			gone.append(edge[:], old)
		}
		if weight != old && weight != 0 {
			appeared.append(edge[:], weight)
		}
	}
	return appeared, gone, b.err
}

// add adds or subtracts the groups' weights. If before is not nil, it gets each edge's first weight.
func (c *Clique) add(groups projection.Groups, sign float64, before map[[2]uint32]float64, b *budget) {
	for i, weight := range groups.Weights {
		for pair := range subsets(groups.Members.At(i), 2) {
			b.spend(lookupSteps)
			if b.err != nil {
				return
			}
			edge := [2]uint32(pair)
			total := c.totals[edge]
			if _, seen := before[edge]; !seen && before != nil {
				before[edge] = total.Value()
			}
			total.Add(sign * weight)
			c.totals[edge] = total
		}
	}
}

func countPairs(groups projection.Groups) (pairs float64) {
	for i := range groups.Members.Len() {
		pairs += facets.Binomial(groups.Members.Size(i), 2)
	}
	return pairs
}
