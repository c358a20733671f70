package peel

import (
	"context"
	"iter"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/incremental"
	"github.com/joistflow/joist/stages/internal/stageutil"
)

// levels tracks the level of every cell of S, which is the tracker of the support stage. That has also checked
// that both fit in memory.
type levels[S any] interface {
	incremental.Tracker
	Build(ctx context.Context, supports S, behind bool) error
	Update(ctx context.Context, supports S) (appeared, gone incremental.Rows, err error)
	All(supports S) iter.Seq[incremental.Rows]
}

// tracker updates the trussness as supports change.
type tracker struct {
	stageutil.PeelOptions
	base int64 // the trussness of a cell with no support
	// inRankOrder is set for a table that is written whole, whose order shows.
	inRankOrder bool
}

func (t tracker) track(tracking stageutil.Tracking) func(context.Context, *pipeline.Job, pipeline.Input) (pipeline.Update, error) {
	return func(ctx context.Context, job *pipeline.Job, previous pipeline.Input) (pipeline.Update, error) {
		switch tracking {
		case stageutil.ByCycles:
			return follow(ctx, t, job, previous, &incremental.CycleTruss{})
		case stageutil.ByShortcut:
			return follow(ctx, t, job, previous, incremental.ShortcutLevels{})
		default:
			return follow(ctx, t, job, previous, incremental.NewTruss(parallel.Pool(job.Resources)))
		}
	}
}

func follow[S any](ctx context.Context, t tracker, job *pipeline.Job, previous pipeline.Input, truss levels[S]) (pipeline.Update, error) {
	ranking, schema := incremental.NewRanking(t.Top, t.TopLevels), previous.Schema()
	trackers := []incremental.Tracker{truss}
	if t.Ranked() {
		trackers = append(trackers, ranking)
	}
	err := stageutil.Resume(job, func() error {
		if t.Ranked() {
			chosen, err := previous.Table()
			if err != nil {
				return err
			}
			ranking.Build(stageutil.CellRows(chosen, t.base), job.Labels)
		}
		return buildLevels(ctx, truss, job.Inputs[0])
	}, trackers...)
	return func(ctx context.Context, job *pipeline.Job) error {
		supports, ok := pipeline.Shared[S](job.Inputs[0])
		if !ok {
			return pipeline.ErrFullPass
		}
		appeared, gone, err := truss.Update(ctx, supports)
		appeared, gone = t.kept(appeared), t.kept(gone)
		if err == nil && t.Ranked() {
			appeared, gone, err = t.rank(ctx, ranking, appeared, gone, job.Labels, truss.All(supports))
		}
		if err != nil {
			return incremental.Fallback(err, pipeline.ErrFullPass)
		}
		return t.emit(ctx, job, schema, appeared, gone)
	}, err
}

// buildLevels starts from the supports as they were before this epoch, if it has changed them already.
func buildLevels[S any](ctx context.Context, truss levels[S], input pipeline.Input) error {
	supports, ok := pipeline.Shared[S](input)
	if !ok {
		return pipeline.ErrFullPass
	}
	added, removed, err := input.Changes()
	if err != nil {
		return err
	}
	return truss.Build(ctx, supports, added.Len()+removed.Len() > 0)
}

func (t tracker) kept(rows incremental.Rows) incremental.Rows {
	if t.Nontrivial {
		return rows.Nontrivial()
	}
	return rows
}

// rank turns the changes of the kept rows into those of the chosen ones. New rows go to the end of a table, so
// to stay in order it has to be replaced.
func (t tracker) rank(ctx context.Context, ranking *incremental.Ranking, appeared, gone incremental.Rows, labels []string,
	all iter.Seq[incremental.Rows],
) (in, out incremental.Rows, err error) {
	var before incremental.Rows
	if t.inRankOrder {
		before = ranking.Chosen()
	}
	in, out, err = ranking.Update(ctx, appeared, gone, labels, func(yield func(incremental.Rows) bool) {
		for rows := range all {
			if !yield(t.kept(rows)) {
				return
			}
		}
	})
	if t.inRankOrder && in.Cells.Len() > 0 {
		return ranking.Chosen(), before, err
	}
	return in, out, err
}

func (t tracker) emit(ctx context.Context, job *pipeline.Job, schema schemas.Schema, appeared, gone incremental.Rows) error {
	if err := job.Emit(ctx, stageutil.CellRowsTable(schema, appeared, t.base)); err != nil {
		return err
	}
	return job.Retract(ctx, stageutil.CellRowsTable(schema, gone, t.base))
}
