package pipeline

import (
	"context"
	"maps"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/joistflow/joist/pipeline/internal/held"
)

// plan is one job of a stage in this epoch.
type plan struct {
	key    partitionKey
	inputs []Input
	// before is the inputs as the last epoch left them, if all that has happened to them since is
	// known row by row.
	before []Input
	dirty  bool
}

func (p plan) rows() int {
	rows := 0
	for _, input := range p.inputs {
		rows += input.Len()
	}
	return rows
}

// threads gives a job all threads if it has so many of its stage's rows that it would hold the others up.
func (p plan) threads(totalRows, all int) int {
	if 2*all*p.rows() >= totalRows {
		return all
	}
	return 1
}

// compute brings a stage's tables up to date with its inputs, running only the jobs whose input changed.
func (r *run) compute(ctx context.Context, s *stageRun) error {
	changed := func(input *stageRun) bool { return input.stale || len(input.main().changes) > 0 }
	if s.stage.Poll != nil || !s.stale && !slices.ContainsFunc(s.inputs, changed) {
		return nil
	}
	plans := r.planJobs(s)
	for _, out := range s.outputs {
		out.dropWhere(func(key partitionKey) bool { return plans[key.project(out.columns, s.jobColumns)] == nil })
	}
	maps.DeleteFunc(plans, func(_ partitionKey, p *plan) bool { return !p.dirty })
	// A partition that has gone quiet, such as an old window, gives its tracker's memory back.
	maps.DeleteFunc(s.trackers, func(key partitionKey, _ Update) bool { return plans[key] == nil })
	if s.outcome = Updated; s.stale {
		s.outcome = Computed
	}
	// A tracker's update is brief and takes one thread, so it need not wait for other stages' turns.
	if p := plans[partitionKey{}]; len(s.jobColumns) == 0 && p != nil && s.trackers[p.key] != nil {
		start := time.Now()
		updated, err := r.update(ctx, s, p, r.resources(s, r.options.Threads, false))
		if s.elapsed = time.Since(start); updated || err != nil {
			return s.blame(p.key, err)
		}
		p.before = nil
	}
	return r.runJobs(ctx, s, plans)
}

// planJobs returns a plan for each job that the stage's inputs now call for.
func (r *run) planJobs(s *stageRun) map[partitionKey]*plan {
	plans := map[partitionKey]*plan{}
	if len(s.jobColumns) == 0 {
		plans[partitionKey{}] = &plan{}
	}
	for _, input := range s.inputs {
		if out := input.main(); len(s.sharedColumns(out)) == len(s.jobColumns) {
			for key := range out.parts {
				plans[key.project(out.columns, s.jobColumns)] = &plan{}
			}
		}
	}
	for key, p := range plans {
		p.key, p.dirty, p.before = key, s.stale, []Input{}
		if s.stale || len(s.stage.Gathers) > 0 {
			p.before = nil
		}
	}
	labels := r.labels.Labels()
	for _, input := range s.inputs {
		s.addInput(plans, input, labels)
	}
	return plans
}

// sharedColumns are those of an input's partition columns that tell the stage's jobs apart.
func (s *stageRun) sharedColumns(out *output) []string {
	return slices.DeleteFunc(slices.Clone(out.columns), func(column string) bool { return !slices.Contains(s.jobColumns, column) })
}

// addInput gives each plan its partitions of one input.
func (s *stageRun) addInput(plans map[partitionKey]*plan, input *stageRun, labels []string) {
	out := input.main()
	shared := s.sharedColumns(out)
	members := map[partitionKey][]partitionKey{}
	for _, key := range sortedKeys(out.parts) {
		group := key.project(out.columns, shared)
		members[group] = append(members[group], key)
	}
	changed, replaced := map[partitionKey]bool{}, map[partitionKey]bool{}
	for key, change := range out.changes {
		group := key.project(out.columns, shared)
		changed[group] = true
		replaced[group] = replaced[group] || change.patch == nil
	}
	for key, p := range plans {
		group := key.project(s.jobColumns, shared)
		now := Input{schema: out.schema, labels: labels, columns: out.columns}
		before := now
		for _, member := range members[group] {
			part := inputPart{key: member, rows: out.parts[member]}
			old := part
			if change := out.changes[member]; change.patch != nil {
				part.added, part.removed = held.Rows{Added: change.patch.Added}, held.Rows{Added: change.patch.Removed}
				old = part
				old.rows = change.before
			}
			now.parts, before.parts = append(now.parts, part), append(before.parts, old)
		}
		p.inputs = append(p.inputs, now)
		p.dirty = p.dirty || input.stale || changed[group]
		if input.stale || replaced[group] {
			p.before = nil
		} else if p.before != nil {
			p.before = append(p.before, before)
		}
	}
}

// runJobs gives a large job every thread, and runs small ones side by side on one each.
func (r *run) runJobs(ctx context.Context, s *stageRun, plans map[partitionKey]*plan) error {
	total := 0
	for _, p := range plans {
		total += p.rows()
	}
	if r.crew != nil {
		return r.crew.runJobs(ctx, s, plans, total)
	}
	group, ctx := errgroup.WithContext(ctx)
	var start time.Time
	var finished atomic.Int64
	for _, key := range sortedKeys(plans) {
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
			defer r.threads.Release(int64(threads))
			err := r.runJob(ctx, s, p, r.resources(s, threads, len(plans) == 1))
			if len(plans) > 1 {
				r.report(Event{Kind: Progress, Stage: s.ID, Done: finished.Add(1), Total: int64(len(plans))})
			}
			return s.blame(key, err)
		})
	}
	err := group.Wait()
	if !start.IsZero() {
		s.elapsed = time.Since(start)
	}
	return err
}

func (r *run) runJob(ctx context.Context, s *stageRun, p *plan, resources Resources) error {
	if updated, err := r.update(ctx, s, p, resources); updated || err != nil {
		return err
	}
	got, err := r.call(ctx, s, p.inputs, resources, false, s.stage.Run)
	if err != nil {
		return err
	}
	return s.accept(p.key, got, false)
}
