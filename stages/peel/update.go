package peel

import (
	"context"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/incremental"
	"github.com/joistflow/joist/stages/internal/stageutil"
)

// tracker updates the trussness as supports change.
type tracker struct {
	base       int64 // the trussness of a cell with no support
	maxSize    int
	nontrivial bool
}

func (t tracker) track(ctx context.Context, job *pipeline.Job, previous pipeline.Input) (pipeline.Update, error) {
	if !t.fits(job) {
		return nil, pipeline.ErrFullPass
	}
	supports, err := job.Inputs[0].Table()
	if err != nil {
		return nil, err
	}
	peeled, err := previous.Table()
	if err != nil {
		return nil, err
	}
	truss, err := incremental.NewTruss(ctx, parallel.Pool(job.Resources), stageutil.CellRows(supports, t.base), stageutil.CellRows(peeled, t.base))
	if err != nil {
		return nil, incremental.Fallback(err, pipeline.ErrFullPass)
	}
	update := stageutil.Update(func(ctx context.Context, _ *pipeline.Job, added, removed *schemas.Table) (*schemas.Table, *schemas.Table, error) {
		appeared, gone, err := truss.Update(ctx, stageutil.CellRows(added, t.base), stageutil.CellRows(removed, t.base))
		if err != nil {
			return nil, nil, err
		}
		return t.table(appeared), t.table(gone), nil
	})
	return func(ctx context.Context, job *pipeline.Job) error {
		if !t.fits(job) { // checked before the changes are read into memory
			return pipeline.ErrFullPass
		}
		return update(ctx, job)
	}, nil
}

func (t tracker) fits(job *pipeline.Job) bool {
	return incremental.Fits(parallel.Pool(job.Resources), job.Inputs[0].Len(), t.maxSize)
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
