package pipeline

import (
	"cmp"
	"context"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/joistflow/joist/connectors/lake"
	"github.com/joistflow/joist/pipeline/internal/state"
)

// runEpoch takes what has arrived through every stage, and commits the result.
func (r *run) runEpoch(ctx context.Context, a *arrivals) error {
	var files *lake.Epoch
	if r.writer != nil {
		files = r.writer.Begin()
	}
	for _, s := range r.stages {
		if err := r.compactHistory(ctx, s); err != nil {
			return s.wrapError(state.Key{}, err)
		}
	}
	recomputable := !slices.ContainsFunc(r.stages, func(s *stageRun) bool { return s.stage.Unrepeatable })
	computed := map[*Node]chan struct{}{}
	for _, s := range r.stages {
		computed[s.Node] = make(chan struct{})
	}
	group, stagesCtx := errgroup.WithContext(ctx)
	await := func(nodes []*Node) error {
		for _, node := range nodes {
			select {
			case <-computed[node]:
			case <-stagesCtx.Done():
				return stagesCtx.Err()
			}
		}
		return nil
	}
	for _, s := range r.stages {
		group.Go(func() error {
			if err := await(s.Inputs); err != nil {
				return err
			}
			stream := r.newStreamedSave(s)
			s.main().stream = stream
			if stream != nil {
				rows := int(s.inputs[0].main().Len())
				group.Go(func() error { return r.runStreamedSave(stagesCtx, s, stream, rows, files) })
			}
			err := r.compute(stagesCtx, s)
			if stream != nil {
				close(stream.started)
			}
			if err != nil {
				return err
			}
			if err := cmp.Or(s.checkExtends(), r.reportLoss(s)); err != nil {
				return err
			}
			r.report(Event{Kind: s.outcome, Stage: s.ID, Rows: s.main().Len(), Elapsed: s.elapsed})
			r.reportRejects(s)
			close(computed[s.Node])
			group.Go(func() error {
				err := await(s.Readers)
				if err == nil {
					s.main().shared = nil
				}
				return err
			})
			if files != nil {
				if err := r.store(stagesCtx, s, files, recomputable); err != nil {
					return err
				}
			}
			if err := await(s.Readers); err != nil {
				return err
			}
			r.release(s.main())
			if !r.options.Follow {
				clear(s.trackers) // the run has no further epoch
			}
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	if files != nil {
		if err := r.commit(ctx, files, recomputable); err != nil {
			return err
		}
	}
	r.report(Event{Kind: Committed, Rows: int64(a.rows), Elapsed: time.Since(a.began)})
	r.reconfigured = false
	r.epoch++
	return nil
}

// release frees a table that has been read and stored, if this is the run's only epoch.
func (r *run) release(out *output) {
	if r.options.Follow || out.save != SaveNothing && r.options.Results != nil {
		return
	}
	for _, rows := range out.Parts {
		inMemory, _ := rows.Bytes()
		r.spool.Release(inMemory)
	}
	out.Parts, out.Changes = nil, nil
}

// store writes a stage's saved tables, its state and its history.
func (r *run) store(ctx context.Context, s *stageRun, files *lake.Epoch, recomputable bool) error {
	group, ctx := errgroup.WithContext(ctx)
	for _, out := range s.outputs {
		if out.save != SaveNothing {
			group.Go(func() error { return r.save(ctx, s, out, files) })
		}
		if !out.Transient && (out != s.main() || r.extenderOf(s) == nil) {
			group.Go(func() error { return r.saveState(ctx, s, out, files, recomputable) })
		}
	}
	group.Go(func() error { return r.saveIndexes(s, files) })
	for _, out := range s.history.tables {
		group.Go(func() error { return r.saveHistory(ctx, out, files) })
	}
	return group.Wait()
}
