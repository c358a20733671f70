package reduce

import (
	"context"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/incremental"
	"github.com/joistflow/joist/stages/internal/stageutil"
)

func track(ctx context.Context, job *pipeline.Job, previous pipeline.Input) (pipeline.Update, error) {
	reducer := &incremental.Reducer{}
	err := stageutil.Resume(job, func() error {
		if err := stageutil.ReserveTracker(job, func(n stageutil.Size) float64 { return 40*n.Sets + 12*n.Members }); err != nil { // the distinct groups
			return err
		}
		maximal, err := stageutil.ReadSimplices(previous)
		if err != nil {
			return err
		}
		interactions, err := job.Inputs[0].Table("members")
		if err != nil {
			return err
		}
		return reducer.Build(ctx, sets.List(interactions.Column("members").Sets), maximal)
	}, reducer)
	return stageutil.Update(func(ctx context.Context, _ *pipeline.Job, added, removed *schemas.Table) (*schemas.Table, *schemas.Table, error) {
		appeared, gone, err := reducer.Update(ctx, sets.List(added.Column("members").Sets), sets.List(removed.Column("members").Sets))
		if err != nil {
			return nil, nil, err
		}
		return facetTable(appeared), facetTable(gone), nil
	}), err
}
