package support

import (
	"context"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/base/facets"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/shard"
	"github.com/joistflow/joist/stages/internal/stageutil"
	"github.com/joistflow/joist/stages/internal/truss/joist"
)

// facetCounts has the number of facets of each size. The edges of a graph count as facets.
type facetCounts map[int]int64

const surveyCall shard.Call[shard.Part, facetCounts] = "survey"

// survey counts the job's facets without holding them.
func survey(ctx context.Context, job *pipeline.Job) (facetCounts, error) {
	if job.Inputs[0].Schema().Name == schemas.Graph().Name {
		return facetCounts{2: int64(job.Inputs[0].Len())}, nil
	}
	if job.Workers() == 0 {
		return countFacets(ctx, job.Inputs[0])
	}
	parts, err := surveyCall.Send(ctx, job.Scatter, shard.Parts(job.Workers())...)
	all := facetCounts{}
	for _, part := range parts {
		for size, count := range part {
			all[size] += count
		}
	}
	return all, err
}

func countFacets(ctx context.Context, input pipeline.Input) (facetCounts, error) {
	var bySize []int64
	err := stageutil.EachBatch(ctx, input, []string{"size"}, func(batch *schemas.Table) error {
		for _, size := range batch.Column("size").Ints {
			if missing := int(size) + 1 - len(bySize); missing > 0 {
				bySize = append(bySize, make([]int64, missing)...)
			}
			bySize[size]++
		}
		return nil
	})
	counts := facetCounts{}
	for size, count := range bySize {
		if count > 0 {
			counts[size] = count
		}
	}
	return counts, err
}

func (c facetCounts) largest() (largest int) {
	for size := range c {
		largest = max(largest, size)
	}
	return largest
}

func (c facetCounts) members() (members int64) {
	for size, count := range c {
		members += count * int64(size)
	}
	return members
}

// subsets counts the simplices of some sizes once for each facet that has them.
func (c facetCounts) subsets(sizes joist.Sizes) (subsets float64) {
	for facetSize, count := range c {
		for size := sizes.Min; size <= min(sizes.Max, facetSize); size++ {
			subsets += float64(count) * facets.Binomial(facetSize, size)
		}
	}
	return subsets
}

// indexBytes is what so many facets with so many vertices in all take while they are indexed or trimmed.
func indexBytes(facets, vertices int64) int64 { return 12*facets + 12*vertices }

// fit reports whether the facets can be indexed at once, and leave memory for their cells.
func (c facetCounts) fit(pool parallel.Pool) bool {
	var all int64
	for _, count := range c {
		all += count
	}
	return c.members() <= maxVertices && pool.Fits(1.25*float64(indexBytes(all, c.members())))
}
