package support

import (
	"context"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/incremental"
	"github.com/joistflow/joist/stages/internal/stageutil"
	"github.com/joistflow/joist/stages/internal/truss/measure"
)

// tracker updates the supports as facets or edges are added and removed.
type tracker struct {
	shape incremental.Shape
	base  int64 // the trussness of a cell with no support
}

func newTracker(options stageutil.SupportOptions) tracker {
	t := tracker{base: options.Measure.Base(), shape: incremental.Shape{MinSize: 2, MaxSize: 2}}
	if options.MeasureName == measure.Joist {
		t.shape = incremental.Shape{MinSize: options.MinSize, MaxSize: options.MaxSize, Bounded: true}
	}
	return t
}

func (t tracker) track(ctx context.Context, job *pipeline.Job, previous pipeline.Input) (pipeline.Update, error) {
	pool := parallel.Pool(job.Resources)
	if !incremental.Fits(pool, previous.Len(), t.shape.MaxSize) {
		return nil, pipeline.ErrFullPass
	}
	input, err := stageutil.ReadSimplices(job.Inputs[0])
	if err != nil {
		return nil, err
	}
	table, err := previous.Table()
	if err != nil {
		return nil, err
	}
	supports, err := incremental.NewSupports(ctx, pool, input, stageutil.CellRows(table, t.base), t.shape)
	if err != nil {
		return nil, err
	}
	return stageutil.Update(func(ctx context.Context, _ *pipeline.Job, added, removed *schemas.Table) (*schemas.Table, *schemas.Table, error) {
		appeared, gone, err := supports.Update(ctx, stageutil.Simplices(added), stageutil.Simplices(removed))
		if err != nil {
			return nil, nil, err
		}
		return t.table(appeared), t.table(gone), nil
	}), nil
}

func (t tracker) table(rows incremental.Rows) *schemas.Table {
	return stageutil.CellRowsTable(schemas.Supports(), rows, t.base)
}
