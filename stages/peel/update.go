package peel

import (
	"context"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/incremental"
	"github.com/joistflow/joist/stages/internal/stageutil"
)

// tracker updates the trussness as supports change. It takes the cells and their changes from the tracker of
// the support stage, which has also checked that both fit in memory.
type tracker struct {
	base       int64 // the trussness of a cell with no support
	nontrivial bool
}

func (t tracker) track(ctx context.Context, job *pipeline.Job, _ pipeline.Input) (pipeline.Update, error) {
	truss := incremental.NewTruss(parallel.Pool(job.Resources))
	err := stageutil.Resume(job, func() error { return buildTruss(ctx, truss, job.Inputs[0]) }, truss)
	return func(ctx context.Context, job *pipeline.Job) error {
		supports, ok := pipeline.Shared[*incremental.Supports](job.Inputs[0])
		if !ok {
			return pipeline.ErrFullPass
		}
		appeared, gone, err := truss.Update(ctx, supports)
		if err != nil {
			return incremental.Fallback(err, pipeline.ErrFullPass)
		}
		if err := job.Emit(ctx, t.table(appeared)); err != nil {
			return err
		}
		return job.Retract(ctx, t.table(gone))
	}, err
}

// buildTruss starts from the supports as they were before this epoch, if it has changed them already.
func buildTruss(ctx context.Context, truss *incremental.Truss, input pipeline.Input) error {
	supports, ok := pipeline.Shared[*incremental.Supports](input)
	if !ok {
		return pipeline.ErrFullPass
	}
	added, removed, err := input.Changes()
	if err != nil {
		return err
	}
	return truss.Build(ctx, supports, added.Len()+removed.Len() > 0)
}

// table returns those of the rows that the stage keeps.
func (t tracker) table(rows incremental.Rows) *schemas.Table {
	table := stageutil.CellRowsTable(schemas.Trussness(), rows, t.base)
	if !t.nontrivial {
		return table
	}
	trussness, bounds := table.Column("trussness").Ints, table.Column("lower_bound").Ints
	return table.Filter(func(row int) bool { return trussness[row] > bounds[row] })
}
