package support

import (
	"context"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/incremental"
	"github.com/joistflow/joist/stages/internal/stageutil"
	"github.com/joistflow/joist/stages/internal/truss/measure"
)

// cycleTracker updates the supports from rectangles or weighted triangles.
type cycleTracker struct{ measure measure.Measure }

func (t cycleTracker) track(ctx context.Context, job *pipeline.Job, previous pipeline.Input) (pipeline.Update, error) {
	pool, schema, base := parallel.Pool(job.Resources), previous.Schema(), t.measure.Base()
	if !incremental.CyclesFit(pool, previous.Len()) {
		return nil, pipeline.ErrFullPass
	}
	cycles := incremental.NewCycles(pool, t.measure)
	job.Share(cycles) // with the trackers of peel
	err := stageutil.Resume(job, func() error { return t.build(ctx, cycles, job.Inputs[0], previous) }, cycles)
	return stageutil.Update(func(ctx context.Context, _ *pipeline.Job, added, removed *schemas.Table) (*schemas.Table, *schemas.Table, error) {
		appeared, gone, err := cycles.Update(ctx, t.edges(added), t.edges(removed))
		return stageutil.CellRowsTable(schema, appeared, base), stageutil.CellRowsTable(schema, gone, base), err
	}), err
}

func (t cycleTracker) build(ctx context.Context, cycles *incremental.Cycles, input, previous pipeline.Input) error {
	rows, err := previous.Table()
	if err != nil {
		return err
	}
	var maximal sets.List
	if input.Schema().Name != schemas.Graph().Name {
		if maximal, err = stageutil.ReadSimplices(input); err != nil {
			return err
		}
	}
	return cycles.Build(ctx, stageutil.CellRows(rows, t.measure.Base()), maximal)
}

func (t cycleTracker) edges(table *schemas.Table) measure.Edges {
	edges := measure.Edges{List: stageutil.Simplices(table)}
	if t.measure.Weighted {
		edges.Weights = table.Column("weight").Floats
	}
	return edges
}
