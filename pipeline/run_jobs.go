package pipeline

import (
	"context"
	"maps"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/joistflow/joist/pipeline/internal/state"
)

// compute brings a stage's tables up to date with its inputs, running only the jobs whose input changed.
func (r *run) compute(ctx context.Context, s *stageRun) error {
	changed := func(input *stageRun) bool { return input.stale || len(input.main().Changes) > 0 }
	if s.stage.Poll != nil || !s.stale && !slices.ContainsFunc(s.inputs, changed) {
		return nil
	}
	plans := r.planJobs(s)
	for _, out := range s.outputs {
		out.DropWhere(func(key state.Key) bool { return plans[key.Project(out.Columns, s.jobColumns)] == nil })
	}
	// An old window that did not change frees its tracker. A partition with a name, such as a shop, will change again.
	numbered := slices.ContainsFunc(s.jobColumns, func(column string) bool { return !s.holdsText(column) })
	maps.DeleteFunc(s.trackers, func(key state.Key, _ *tracker) bool { return plans[key] == nil || numbered && !plans[key].dirty })
	maps.DeleteFunc(s.indexes, func(key state.Key, _ *state.Index) bool { return plans[key] == nil || numbered && !plans[key].dirty })
	maps.DeleteFunc(plans, func(_ state.Key, p *jobPlan) bool { return !p.dirty })
	s.outcome = Updated
	if s.stale {
		s.outcome = Computed
	}
	// A tracker's update is brief and takes one thread, so it need not wait for other stages to free theirs.
	if p := plans[state.Key{}]; len(s.jobColumns) == 0 && p != nil && s.trackers[p.key] != nil {
		start := time.Now()
		updated, err := r.update(ctx, s, p, r.resources(s, r.options.Threads, false))
		s.elapsed = time.Since(start)
		if updated || err != nil {
			return s.wrapError(p.key, err)
		}
		p.before = nil
	}
	return r.runJobs(ctx, s, plans)
}

// runJobs gives a large job every thread, and runs small ones side by side on one each.
func (r *run) runJobs(ctx context.Context, s *stageRun, plans map[state.Key]*jobPlan) error {
	total := 0
	for _, p := range plans {
		total += p.rows()
		p.alone = len(plans) == 1
	}
	if r.workers != nil {
		return r.runRemoteJobs(ctx, s, plans, total)
	}
	group, ctx := errgroup.WithContext(ctx)
	var start time.Time
	var finished atomic.Int64
	for _, key := range state.SortedKeys(plans) {
		p := plans[key]
		threads := p.threads(total, r.options.Threads)
		if err := r.threads.Acquire(ctx, int64(threads)); err != nil {
			group.Go(func() error { return err })
			break
		}
		if start.IsZero() {
			start = time.Now()
			r.report(Event{Kind: Progress, Stage: s.ID})
		}
		group.Go(func() error {
			err := r.runJob(ctx, s, p, r.resources(s, threads, len(plans) == 1))
			r.threads.Release(int64(threads))
			if isRefused(err) && threads < r.options.Threads {
				err = r.runJobAlone(ctx, s, p)
			}
			if len(plans) > 1 {
				r.report(Event{Kind: Progress, Stage: s.ID, Done: finished.Add(1), Total: int64(len(plans))})
			}
			return s.wrapError(key, err)
		})
	}
	err := group.Wait()
	if !start.IsZero() {
		s.elapsed = time.Since(start)
	}
	return err
}

// runJobAlone gives all threads, and so all of the jobs' memory, to a job that did not fit in the share of one.
func (r *run) runJobAlone(ctx context.Context, s *stageRun, p *jobPlan) error {
	if err := r.threads.Acquire(ctx, int64(r.options.Threads)); err != nil {
		return err
	}
	defer r.threads.Release(int64(r.options.Threads))
	return r.runJob(ctx, s, p, r.resources(s, r.options.Threads, false))
}

func (r *run) runJob(ctx context.Context, s *stageRun, p *jobPlan, resources Resources) error {
	if updated, err := r.update(ctx, s, p, resources); updated || err != nil {
		return err
	}
	var shared []any
	got, err := r.call(ctx, s, p.inputs, resources, false, func(ctx context.Context, job *Job) error {
		err := s.stage.Run(ctx, job)
		shared = job.shared
		return err
	})
	if err != nil {
		return err
	}
	// With many jobs, what they share would all be in memory at once.
	if p.alone && s.stage.Adds == "" {
		s.main().shared = map[state.Key][]any{p.key: shared}
	}
	if err := s.accept(p.key, got, false); err != nil {
		return err
	}
	return r.indexAfterFullPass(ctx, s, p, resources)
}
