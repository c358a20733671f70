package stats

import (
	"context"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/base/facets"
	"github.com/joistflow/joist/stages/internal/incremental"
	"github.com/joistflow/joist/stages/internal/stageutil"
)

func track(_ context.Context, job *pipeline.Job, previous pipeline.Input) (pipeline.Update, error) {
	tracker := &incremental.Summary{}
	err := stageutil.Resume(job, func() error {
		if err := stageutil.ReserveTracker(job, func(n stageutil.Size) float64 { return 4 * n.Members }); err != nil {
			return err
		}
		row, err := previous.Table()
		if err != nil {
			return err
		}
		if row.Len() != 1 {
			return pipeline.ErrFullPass
		}
		maximal, err := stageutil.ReadSimplices(job.Inputs[0])
		tracker.Build(maximal, summaryOf(row))
		return err
	}, tracker)
	return stageutil.Update(func(ctx context.Context, _ *pipeline.Job, added, removed *schemas.Table) (*schemas.Table, *schemas.Table, error) {
		old := tracker.Totals()
		err := tracker.Update(ctx, stageutil.Simplices(added), stageutil.Simplices(removed))
		if err != nil || tracker.Totals() == old {
			return nil, nil, err
		}
		return summaryTable(tracker.Totals()), summaryTable(old), nil
	}), err
}

func summaryOf(row *schemas.Table) facets.Summary {
	value := func(column string) int64 { return row.Column(column).Ints[0] }
	return facets.Summary{
		Vertices: value("vertices"), Edges: value("edges"), Triangles: value("triangles"),
		Facets: value("facets"), MaxSize: value("max_size"), Components: value("components"),
	}
}
