package peel

import (
	"context"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/incremental"
	"github.com/joistflow/joist/stages/internal/stageutil"
)

// withUpdates adds what lets the stage follow changes. With top or top_levels it cannot: the output
// then lacks the levels of the other cells, any of which may rise into it.
func withUpdates(node *pipeline.Node, stage pipeline.Stage) pipeline.Stage {
	source, chosen := node.Inputs[0], newSelection(node)
	if floor, ok := stageutil.Tracked(source); ok && !chosen.ranked() {
		stage.Track = tracker{floor: floor, maxSize: source.Int("max_size"), nontrivial: chosen.nontrivial}.track
	}
	return stage
}

type tracker struct {
	floor      int64 // the trussness at level zero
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
	truss, err := incremental.NewTruss(ctx, parallel.Pool(job.Resources), t.rows(supports), t.rows(peeled))
	if err != nil {
		return nil, incremental.Fallback(err, pipeline.ErrFullPass)
	}
	return func(ctx context.Context, job *pipeline.Job) error {
		if !t.fits(job) {
			return pipeline.ErrFullPass
		}
		added, removed, err := job.Inputs[0].Changes()
		if err != nil {
			return err
		}
		appeared, gone, err := truss.Update(ctx, t.rows(added), t.rows(removed))
		if err != nil {
			return incremental.Fallback(err, pipeline.ErrFullPass)
		}
		if err := job.Emit(ctx, t.table(appeared)); err != nil {
			return err
		}
		return job.Retract(ctx, t.table(gone))
	}, nil
}

func (t tracker) fits(job *pipeline.Job) bool {
	return incremental.Fits(parallel.Pool(job.Resources), job.Inputs[0].Len(), t.maxSize)
}

// rows takes over a table of supports or of trussness.
func (t tracker) rows(table *schemas.Table) incremental.Rows {
	rows := incremental.Rows{
		Cells:    stageutil.Simplices(table),
		Supports: table.Column("support").Ints,
		Bounds:   table.Column("lower_bound").Ints,
	}
	if trussness := table.Column("trussness"); trussness != nil {
		rows.Levels = trussness.Ints
	}
	return rows.Shift(-t.floor)
}

// table returns those of the rows that the stage keeps.
func (t tracker) table(rows incremental.Rows) *schemas.Table {
	rows.Shift(t.floor)
	table := stageutil.SimplexTable(schemas.Trussness(), rows.Cells)
	table.Column("support").Ints, table.Column("lower_bound").Ints, table.Column("trussness").Ints = rows.Supports, rows.Bounds, rows.Levels
	if !t.nontrivial {
		return table
	}
	return table.Filter(func(row int) bool { return rows.Levels[row] > rows.Bounds[row] })
}
