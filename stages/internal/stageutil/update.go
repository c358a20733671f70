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

// CellRows converts a table of supports or of trussness for the incremental kernels, whose levels start
// at zero and not at the measure's base. It changes the table's memory, and shares it.
func CellRows(table *schemas.Table, base int64) incremental.Rows {
	rows := incremental.Rows{Cells: Simplices(table), Supports: table.Column("support").Ints, Bounds: table.Column("lower_bound").Ints}
	if trussness := table.Column("trussness"); trussness != nil {
		rows.Levels = trussness.Ints
	}
	return rows.Shift(-base)
}

// CellRowsTable is the inverse of CellRows. The schema is that of supports or of trussness.
func CellRowsTable(schema schemas.Schema, rows incremental.Rows, base int64) *schemas.Table {
	rows = rows.Shift(base)
	table := SimplexTable(schema, rows.Cells)
	table.Column("support").Ints, table.Column("lower_bound").Ints = rows.Supports, rows.Bounds
	if trussness := table.Column("trussness"); trussness != nil {
		trussness.Ints = rows.Levels
	}
	return table
}
