package support

import (
	"context"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/incremental"
	"github.com/joistflow/joist/stages/internal/stageutil"
)

// withUpdates adds what lets the stage follow changes.
func withUpdates(node *pipeline.Node, stage pipeline.Stage) pipeline.Stage {
	floor, ok := stageutil.Tracked(node)
	if !ok {
		return stage
	}
	t := tracker{floor: floor, shape: incremental.Shape{MinSize: 2, MaxSize: 2}}
	if node.Text("measure") == "joist" {
		t.shape = incremental.Shape{MinSize: node.Int("min_size"), MaxSize: node.Int("max_size"), Bounded: true}
	}
	stage.Track = t.track
	return stage
}

type tracker struct {
	shape incremental.Shape
	floor int64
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
	rows := incremental.Rows{Cells: stageutil.Simplices(table), Supports: table.Column("support").Ints, Bounds: table.Column("lower_bound").Ints}
	supports, err := incremental.NewSupports(ctx, pool, input, rows.Shift(-t.floor), t.shape)
	if err != nil {
		return nil, err
	}
	return func(ctx context.Context, job *pipeline.Job) error {
		added, removed, err := job.Inputs[0].Changes()
		if err != nil {
			return err
		}
		appeared, gone, err := supports.Update(ctx, stageutil.Simplices(added), stageutil.Simplices(removed))
		if err != nil {
			return incremental.Fallback(err, pipeline.ErrFullPass)
		}
		if err := job.Emit(ctx, t.table(appeared)); err != nil {
			return err
		}
		return job.Retract(ctx, t.table(gone))
	}, nil
}

func (t tracker) table(rows incremental.Rows) *schemas.Table {
	table := stageutil.SimplexTable(schemas.Supports(), rows.Cells)
	table.Column("support").Ints, table.Column("lower_bound").Ints = rows.Supports, rows.Shift(t.floor).Bounds
	return table
}
