package support

import (
	"cmp"
	"context"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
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
	t.shape.Graph = job.Inputs[0].Schema().Name == schemas.Graph().Name
	supports := incremental.NewSupports(pool, t.shape)
	job.Share(supports) // with the trackers of peel
	err := stageutil.Resume(job, func() error { return t.build(ctx, supports, job.Inputs[0], previous) }, supports)
	return stageutil.Update(func(ctx context.Context, _ *pipeline.Job, added, removed *schemas.Table) (*schemas.Table, *schemas.Table, error) {
		appeared, gone, err := supports.Update(ctx, stageutil.Simplices(added), stageutil.Simplices(removed))
		if err != nil {
			return nil, nil, err
		}
		return t.table(appeared), t.table(gone), nil
	}), err
}

func (t tracker) build(ctx context.Context, supports *incremental.Supports, input, previous pipeline.Input) (err error) {
	var maximal sets.List
	if !t.shape.Graph {
		if maximal, err = stageutil.ReadSimplices(input); err != nil {
			return err
		}
	}
	bySize, err := countBySize(previous)
	if err != nil {
		return err
	}
	var rows incremental.Unindexed
	rows.Reserve(bySize)
	for batch, err := range previous.Batches("simplex", "support", "lower_bound") {
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		rows.Add(incremental.Rows{Cells: stageutil.Simplices(batch), Supports: batch.Column("support").Ints, Bounds: batch.Column("lower_bound").Ints}, t.base)
	}
	return supports.Build(ctx, maximal, rows)
}

func countBySize(cells pipeline.Input) (counts []int, err error) {
	for batch, err := range cells.Batches("size") {
		if err != nil {
			return nil, err
		}
		for _, size := range batch.Column("size").Ints {
			for len(counts) <= int(size) {
				counts = append(counts, 0)
			}
			counts[size]++
		}
	}
	return counts, nil
}

func (t tracker) table(rows incremental.Rows) *schemas.Table {
	return stageutil.CellRowsTable(schemas.Supports(), rows, t.base)
}
