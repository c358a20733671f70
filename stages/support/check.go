package support

import (
	"context"
	"errors"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/stages/internal/base/facets"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/shard"
	"github.com/joistflow/joist/stages/internal/truss/joist"
)

const checkCall shard.Call[checkTask, refusal] = "check"

// check refuses facets that have too many simplices, before any is emitted. Where their sizes leave doubt, it
// counts the simplices of as many facets at a time as will be listed together.
func check(ctx context.Context, job *pipeline.Job, counts facetCounts, sizes joist.Sizes) error {
	limit := joist.CellLimit(parallel.Pool(job.PieceResources()), counts.members())
	if err := joist.CheckFacet(counts.largest(), sizes, limit); err != nil {
		return err
	}
	var tasks []checkTask
	for size := sizes.Min; size <= min(sizes.Max, counts.largest()); size++ {
		if counts.subsets(joist.Sizes{Min: size, Max: size}) > float64(limit) {
			for _, part := range shard.Parts(max(job.Workers(), 1)) {
				tasks = append(tasks, checkTask{size, part})
			}
		}
	}
	if len(tasks) == 0 {
		return nil
	}
	refusals, err := checkCall.Send(ctx, job.Scatter, tasks...)
	for _, r := range refusals {
		if r.TooLarge != nil {
			return r.TooLarge
		}
	}
	return err
}

type checkTask struct {
	Size int
	Part shard.Part
}

// refusal is an answer and no error, so that the task is not tried again.
type refusal struct{ TooLarge *joist.TooLargeError }

func (t checkTask) do(ctx context.Context, job *pipeline.Job) (refusal, error) {
	pool := parallel.Pool(job.Resources).Quiet()
	err := eachComplex(ctx, pool, job.Inputs[0].Slice(t.Part.Index, t.Part.Of), t.Size, func(shape *facets.Complex) error {
		return joist.Check(ctx, pool, shape, joist.Sizes{Min: t.Size, Max: t.Size})
	})
	if tooLarge, ok := errors.AsType[*joist.TooLargeError](err); ok {
		return refusal{tooLarge}, nil
	}
	return refusal{}, err
}
