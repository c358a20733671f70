package support

import (
	"context"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/incremental"
	"github.com/joistflow/joist/stages/internal/stageutil"
	"github.com/joistflow/joist/stages/internal/truss/joist"
)

// shortcutTracker updates the supports where only the nontrivial rows and their neighbours are built.
type shortcutTracker struct{ sizes joist.Sizes }

func (t shortcutTracker) track(ctx context.Context, job *pipeline.Job, previous pipeline.Input) (pipeline.Update, error) {
	pool := parallel.Pool(job.Resources)
	if !incremental.Fits(pool, previous.Len(), t.sizes.Max) {
		return nil, pipeline.ErrFullPass
	}
	shortcut := incremental.NewShortcut(pool, t.sizes)
	job.Share(shortcut) // with the trackers of peel
	err := stageutil.Resume(job, func() error { return buildShortcut(ctx, shortcut, job.Inputs[0], previous) }, shortcut)
	return stageutil.Update(func(ctx context.Context, _ *pipeline.Job, added, removed *schemas.Table) (*schemas.Table, *schemas.Table, error) {
		appeared, gone, err := shortcut.Update(ctx, stageutil.Simplices(added), stageutil.Simplices(removed))
		return stageutil.CellRowsTable(schemas.Supports(), appeared, 0), stageutil.CellRowsTable(schemas.Supports(), gone, 0), err
	}), err
}

func buildShortcut(ctx context.Context, shortcut *incremental.Shortcut, input, previous pipeline.Input) error {
	maximal, err := stageutil.ReadSimplices(input)
	if err != nil {
		return err
	}
	rows, err := previous.Table()
	if err != nil {
		return err
	}
	return shortcut.Build(ctx, maximal, stageutil.CellRows(rows, 0))
}
