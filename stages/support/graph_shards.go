package support

import (
	"context"
	"errors"
	"fmt"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/base/facets"
	"github.com/joistflow/joist/stages/internal/base/hint"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/stageutil"
	"github.com/joistflow/joist/stages/internal/truss/joist"
	"github.com/joistflow/joist/stages/internal/truss/triangle"
)

func (s graphStage) shardCounter() shardCounter {
	explain := func(job *pipeline.Job, largest int, err error) error {
		if _, ok := errors.AsType[*joist.TooLargeError](err); !ok {
			return err
		}
		return fmt.Errorf("%w; %s alone has %.3g edges. To go on, leave large groups out with a filter stage's max_size, or raise --memory",
			err, hint.LargestGroup(job.Hint, largest), facets.Binomial(largest, 2))
	}
	return shardCounter{bound: func(int64) int64 { return s.measure.Base() }, explain: explain}
}

// countElsewhere counts triangles on workers, or in shards if the graph does not fit in the job's memory. It
// reports false, and emits nothing, for any other graph or measure.
func (s graphStage) countElsewhere(ctx context.Context, job *pipeline.Job) (counted bool, err error) {
	if !s.measure.Sharded() {
		return false, nil
	}
	edges := joist.Sizes{Min: 2, Max: 2}
	counts, err := survey(ctx, job)
	if err != nil {
		return false, err
	}
	pairs := counts.subsets(edges)
	if job.Workers() > 0 && pairs < stageutil.MinShardCells {
		_, err := wholeCall.Send(ctx, job.Scatter, true)
		return true, err
	}
	if job.Workers() == 0 {
		if fits, err := graphFits(ctx, job, counts, pairs); fits || err != nil {
			return false, err
		}
	}
	return true, s.shardCounter().count(ctx, job, counts, edges)
}

// graphFits counts the distinct edges only where the facets' pairs leave doubt.
func graphFits(ctx context.Context, job *pipeline.Job, counts facetCounts, pairs float64) (bool, error) {
	pool, capacity := parallel.Pool(job.Resources).Quiet(), int64(triangle.Capacity(job.Resources.Memory))
	if pairs <= float64(capacity) || job.Inputs[0].Schema().Name == schemas.Graph().Name || !counts.fit(pool) {
		return pairs <= float64(capacity), nil
	}
	maximal, err := stageutil.ReadSimplices(job.Inputs[0])
	if err != nil {
		return false, err
	}
	edges, err := facets.New(maximal).Count(ctx, pool, 2, capacity)
	return edges <= capacity, err
}
