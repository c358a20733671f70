package census

import (
	"context"

	"github.com/joistflow/joist/stages/internal/estimate"
	"github.com/joistflow/joist/stages/internal/induced"
	"github.com/joistflow/joist/stages/internal/work"
)

// scoutSamples is enough to know the number of connected sets to within a few percent.
const scoutSamples = 1000

// Steps estimates the work of a count, in little time: the list entries and words that the formulas
// read, or the vertex sets that a listing visits.
func Steps(ctx context.Context, pool work.Pool, c *induced.Complex, size int) (float64, error) {
	steps := 0.0
	if size <= LargestByFormula {
		for v := range c.Order() {
			seniors := float64(c.Seniors.Size(v))
			steps += seniors * float64(c.Neighbours.Size(v))
			if size == 4 {
				steps += seniors * seniors * seniors / (6 * 64)
			}
		}
		return steps, nil
	}
	sampler := estimate.NewColor(c, estimate.Options{Size: size, Samples: scoutSamples})
	batches, err := sampler.Draw(ctx, pool, 0, sampler.Tasks())
	for _, e := range estimate.Counts(batches) {
		steps += e.Count
	}
	return steps, err
}
