package stageutil

import (
	"context"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/incremental"
)

// Step turns the rows that a stage's input gained and lost into those that its output gains and loses.
// It may return two nil tables if the output stays the same.
type Step func(ctx context.Context, job *pipeline.Job, added, removed *schemas.Table) (appeared, gone *schemas.Table, err error)

// Update returns the update of a stage with one input: it reads the changes, takes the step, and emits
// and retracts the result. If the step's kernel gives up, it asks for a full pass.
func Update(step Step) pipeline.Update {
	return func(ctx context.Context, job *pipeline.Job) error {
		added, removed, err := job.Inputs[0].Changes()
		if err != nil {
			return err
		}
		appeared, gone, err := step(ctx, job, added, removed)
		if err != nil || appeared == nil {
			return incremental.Fallback(err, pipeline.ErrFullPass)
		}
		if err := job.Emit(ctx, appeared); err != nil {
			return err
		}
		return job.Retract(ctx, gone)
	}
}

// Resume gives the trackers the state that the last run stored, or else calls build, and lets the runner
// store them in turn. Only build may read rows.
func Resume(job *pipeline.Job, build func() error, trackers ...incremental.Tracker) error {
	job.StoreIndex(func() map[string][]byte { return incremental.Store(trackers...) })
	if incremental.Resume(job.StoredIndex(), trackers...) {
		return nil
	}
	return incremental.Fallback(build(), pipeline.ErrFullPass)
}

// CellRowsTable returns a table of supports or of trussness from the rows of an incremental kernel, whose
// levels start at zero and not at the measure's base. It changes the rows' memory, and shares it.
func CellRowsTable(schema schemas.Schema, rows incremental.Rows, base int64) *schemas.Table {
	rows = rows.Shift(base)
	table := SimplexTable(schema, rows.Cells)
	table.Column("support").Ints, table.Column("lower_bound").Ints = rows.Supports, rows.Bounds
	if trussness := table.Column("trussness"); trussness != nil {
		trussness.Ints = rows.Levels
	}
	if weights := table.Column("weight"); weights != nil {
		weights.Floats = rows.Weights
	}
	return table
}

// CellRows undoes CellRowsTable. It changes the table's memory, and shares it.
func CellRows(table *schemas.Table, base int64) incremental.Rows {
	rows := incremental.Rows{Cells: Simplices(table), Supports: table.Column("support").Ints, Bounds: table.Column("lower_bound").Ints}
	if trussness := table.Column("trussness"); trussness != nil {
		rows.Levels = trussness.Ints
	}
	if weights := table.Column("weight"); weights != nil {
		rows.Weights = weights.Floats
	}
	return rows.Shift(-base)
}
