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
	row, err := previous.Table()
	if err != nil {
		return nil, err
	}
	if row.Len() != 1 {
		return nil, pipeline.ErrFullPass
	}
	maximal, err := stageutil.ReadSimplices(job.Inputs[0])
	if err != nil {
		return nil, err
	}
	current := summaryOf(row)
	tracker := incremental.NewSummary(maximal, current)
	return stageutil.Update(func(ctx context.Context, _ *pipeline.Job, added, removed *schemas.Table) (*schemas.Table, *schemas.Table, error) {
		next, err := tracker.Update(ctx, stageutil.Simplices(added), stageutil.Simplices(removed))
		if err != nil || next == current {
			return nil, nil, err
		}
		old := current
		current = next
		return summaryTable(next), summaryTable(old), nil
	}), nil
}

func summaryOf(row *schemas.Table) facets.Summary {
	value := func(column string) int64 { return row.Column(column).Ints[0] }
	return facets.Summary{
		Vertices: value("vertices"), Edges: value("edges"), Triangles: value("triangles"),
		Facets: value("facets"), MaxSize: value("max_size"), Components: value("components"),
	}
}
