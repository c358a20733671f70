package facets

import (
	"context"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
)

// JaccardSteps is about how many list entries MeanJaccards reads.
func (c *Complex) JaccardSteps() (steps float64) {
	for v := range c.incident.Len() {
		steps += Binomial(c.incident.Size(v), 2)
	}
	return steps
}

// MeanJaccards returns a figure for each component that has two or more of the complex's sets, in rising
// order. It is the mean Jaccard similarity of two of those sets, drawn with replacement. Only sets that share
// a vertex add to it, so each set is compared with the earlier ones around its members. None may be empty.
func (c *Complex) MeanJaccards(ctx context.Context, pool parallel.Pool) ([]float64, error) {
	n := c.Facets.Len()
	sums := make([]float64, n) // by set: its similarities to the earlier ones
	pool = pool.LimitByMemory(8 * float64(n))
	scratch := make([][]uint32, pool.Workers())
	err := pool.For(ctx, n, 64, func(worker, lo, hi int) {
		if scratch[worker] == nil {
			scratch[worker] = make([]uint32, 2*n)
		}
		for i := lo; i < hi; i++ {
			sums[i] = c.sumJaccards(i, scratch[worker][:n], scratch[worker][n:n])
		}
	})
	if err != nil {
		return nil, err
	}
	forest := c.Components()
	counts, totals := make([]float64, c.Bound()), make([]float64, c.Bound())
	for i, sum := range sums {
		root := forest.Find(c.Facets.At(i)[0])
		counts[root]++
		totals[root] += 1 + 2*sum
	}
	var means []float64
	for root, count := range counts {
		if count > 1 {
			means = append(means, totals[root]/(count*count))
		}
	}
	slices.Sort(means)
	return means, nil
}

// sumJaccards adds up the similarities of set i to the earlier ones. It leaves shared all zeros.
func (c *Complex) sumJaccards(i int, shared, met []uint32) (sum float64) {
	for _, v := range c.Facets.At(i) {
		around := c.incident.At(int(v))
		for _, other := range around[:sets.Seek(around, 0, uint32(i))] {
			if shared[other] == 0 {
				met = append(met, other)
			}
			shared[other]++
		}
	}
	size := c.Facets.Size(i)
	for _, other := range met {
		common := int(shared[other])
		sum += float64(common) / float64(size+c.Facets.Size(int(other))-common)
		shared[other] = 0
	}
	return sum
}
