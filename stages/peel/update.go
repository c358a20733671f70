package peel

import (
	"context"
	"iter"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/incremental"
	"github.com/joistflow/joist/stages/internal/stageutil"
	"github.com/joistflow/joist/stages/internal/truss/joist"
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
	schema schemas.Schema
	base   int64 // the trussness of a cell with no support
	// inRankOrder is set for a table that is written whole, whose order shows.
	inRankOrder bool
}

// attach makes the stage update in the way that its support stage does.
func (t tracker) attach(stage *pipeline.Stage, tracking stageutil.Tracking) {
	switch tracking {
	case stageutil.BySupports:
		attachFollower(stage, t, func(pool parallel.Pool, cores joist.Cores) levels[*incremental.Supports] {
			return incremental.NewTruss(pool, cores)
		})
	case stageutil.ByCycles:
		attachFollower(stage, t, func(parallel.Pool, joist.Cores) levels[*incremental.Cycles] { return &incremental.CycleTruss{} })
	case stageutil.ByShortcut:
		attachFollower(stage, t, func(parallel.Pool, joist.Cores) levels[*incremental.Shortcut] { return incremental.ShortcutLevels{} })
	}
}

// follower is a tracker for the support stages whose own is an S.
type follower[S any] struct {
	tracker
	newLevels func(parallel.Pool, joist.Cores) levels[S]
	fullPass  func(context.Context, *pipeline.Job) error
}

func attachFollower[S any](stage *pipeline.Stage, t tracker, newLevels func(parallel.Pool, joist.Cores) levels[S]) {
	f := follower[S]{tracker: t, newLevels: newLevels, fullPass: stage.Run}
	stage.Run, stage.Track = f.run, f.track
}

// run takes a full pass. If the support stage has built its tracker after its own, this stage's is wanted next, and
// building that peels every cell. So it is built now, and gives the rows.
func (f follower[S]) run(ctx context.Context, job *pipeline.Job) error {
	input := job.Inputs[0]
	supports, tracked := pipeline.Shared[S](input)
	if !tracked || job.Workers() > 0 {
		return f.fullPass(ctx, job)
	}
	updated, err := hasChanges(input)
	if err != nil {
		return err
	}
	if updated { // and this stage's update has given up
		return f.fullPass(ctx, job)
	}
	handOnGraph(job, f.PeelOptions, stageutil.TakeGraph(input))
	truss := f.newLevels(parallel.Pool(job.Resources), takeCores(job, f.PeelOptions))
	if err := truss.Build(ctx, supports, false); err != nil {
		return err
	}
	job.Share(truss) // with track
	selector := newSelector(f.PeelOptions, job)
	for rows := range truss.All(supports) {
		if err := selector.add(ctx, stageutil.CellRowsTable(f.schema, rows, f.base)); err != nil {
			return err
		}
	}
	return selector.finish(ctx)
}

func (f follower[S]) track(ctx context.Context, job *pipeline.Job, previous pipeline.Input) (pipeline.Update, error) {
	truss, built := pipeline.Shared[levels[S]](previous)
	if !built {
		truss = f.newLevels(parallel.Pool(job.Resources).Quiet(), nil)
	}
	ranking, trackers := incremental.NewRanking(f.Top, f.TopLevels), []incremental.Tracker{truss}
	if f.Ranked() {
		trackers = append(trackers, ranking)
	}
	err := stageutil.Resume(job, func() error {
		if f.Ranked() {
			chosen, err := previous.Table()
			if err != nil {
				return err
			}
			ranking.Build(stageutil.CellRows(chosen, f.base), job.Labels)
		}
		if built {
			return nil
		}
		return buildLevels(ctx, truss, job.Inputs[0])
	}, trackers...)
	return func(ctx context.Context, job *pipeline.Job) error {
		supports, ok := pipeline.Shared[S](job.Inputs[0])
		if !ok {
			return pipeline.ErrFullPass
		}
		appeared, gone, err := truss.Update(ctx, supports)
		appeared, gone = f.kept(appeared), f.kept(gone)
		if err == nil && f.Ranked() {
			appeared, gone, err = f.rank(ctx, ranking, appeared, gone, job.Labels, truss.All(supports))
		}
		if err != nil {
			return incremental.Fallback(err, pipeline.ErrFullPass)
		}
		return f.emit(ctx, job, appeared, gone)
	}, err
}

// buildLevels starts from the supports as they were before this epoch, if it has changed them already.
func buildLevels[S any](ctx context.Context, truss levels[S], input pipeline.Input) error {
	supports, ok := pipeline.Shared[S](input)
	if !ok {
		return pipeline.ErrFullPass
	}
	behind, err := hasChanges(input)
	if err != nil {
		return err
	}
	return truss.Build(ctx, supports, behind)
}

func hasChanges(input pipeline.Input) (bool, error) {
	added, removed, err := input.Changes()
	return err == nil && added.Len()+removed.Len() > 0, err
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

func (t tracker) emit(ctx context.Context, job *pipeline.Job, appeared, gone incremental.Rows) error {
	if err := job.Emit(ctx, stageutil.CellRowsTable(t.schema, appeared, t.base)); err != nil {
		return err
	}
	return job.Retract(ctx, stageutil.CellRowsTable(t.schema, gone, t.base))
}
