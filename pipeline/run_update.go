package pipeline

import (
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/joistflow/joist/pipeline/internal/state"
	"github.com/joistflow/joist/pipeline/internal/transfer"
	"github.com/joistflow/joist/schemas"
)

// tracker is what Stage.Track made for one job.
type tracker struct {
	update Update
	arrays func() map[string][]byte // nil unless it can be stored
	shared []any                    // see Job.Share
	index  *state.Index
	bytes  int64 // those of its arrays, or else what Track reserved
}

// update tries to bring a job's output up to date from the changes of its inputs alone.
func (r *run) update(ctx context.Context, s *stageRun, p *jobPlan, resources Resources) (updated bool, err error) {
	defer s.dropIndex(p.key) // whether by this update or by a full pass
	s.mutex.Lock()
	t := s.trackers[p.key]
	delete(s.trackers, p.key) // only a tracker that has seen every change may be used again
	if t != nil {
		r.trackerBytes.Add(-t.bytes)
	}
	overwhelmed := t == nil && p.before != nil && s.buildsTracker() && !s.stage.Expires && p.changesMuch()
	s.overwhelmed = s.overwhelmed || overwhelmed
	s.mutex.Unlock()
	switch {
	case p.before == nil || !s.stage.RowWise && s.stage.Track == nil:
		return false, nil
	case s.stage.RowWise:
		t = &tracker{update: s.rerunOnChanges}
	case overwhelmed || t == nil && !s.stage.Expires && s.inBackoff(r.epoch):
		return false, nil
	case t == nil && r.fullPassIsCheaper(s, p):
		return false, nil
	case t == nil:
		t, err = r.track(ctx, s, p, resources)
	}
	var got transfer.Rows
	if err == nil {
		got, err = r.call(ctx, s, p.inputs, resources, true, t.update)
	}
	if needsFullPass(err) && !slices.ContainsFunc(s.Inputs, (*Node).IsTransient) {
		s.noteUpdate(r.epoch, false)
		return false, nil
	}
	if err != nil {
		return false, err
	}
	s.noteUpdate(r.epoch, true)
	r.keepTracker(s, p.key, t)
	return true, s.accept(p.key, got, true)
}

// needsFullPass reports whether a tracker has given up, or has no room. A full pass may stream or work in shards.
func needsFullPass(err error) bool { return errors.Is(err, ErrFullPass) || isRefused(err) }

func (s *stageRun) buildsTracker() bool { return s.stage.Track != nil && !s.stage.RowWise }

// changesMuch reports whether so much of the input is new that a tracker, which takes about a full
// pass to build, would only ask for one.
func (p *jobPlan) changesMuch() bool {
	const fewRows = 4096
	changed := 0
	for _, input := range p.inputs {
		for _, part := range input.parts {
			changed += part.added.Len() + part.removed.Len()
		}
	}
	return changed > max(fewRows, p.rows()/4)
}

// noteUpdate backs off from a stage whose updates keep giving up, for 2, 4, 8 and then 16 epochs: each try
// costs a tracker and a repair on top of the full pass.
func (s *stageRun) noteUpdate(epoch int64, worked bool) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.fallbacks++
	if worked {
		s.fallbacks = 0
	} else if s.fallbacks > 1 {
		s.backoffUntil = epoch + 1<<min(s.fallbacks-1, 4)
	}
}

func (s *stageRun) inBackoff(epoch int64) bool {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return epoch <= s.backoffUntil
}

// sharedByTracker returns what the tracker of a partition offers to the stage's readers, or nil.
func (s *stageRun) sharedByTracker(partition state.Key) []any {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if t := s.trackers[partition]; t != nil && s.stage.Adds == "" {
		return t.shared
	}
	return nil
}

// rerunOnChanges updates a RowWise stage: what it makes of the removed rows is what must go.
func (s *stageRun) rerunOnChanges(ctx context.Context, job *Job) error {
	whole := job.Inputs[0]
	for _, op := range []schemas.Op{schemas.Add, schemas.Remove} {
		changes := whole
		changes.parts = nil
		for _, part := range whole.parts {
			rows := part.added
			if op == schemas.Remove {
				rows = part.removed
			}
			changes.parts = append(changes.parts, inputPart{key: part.key, rows: rows})
		}
		if changes.Len() > 0 {
			job.Inputs, job.op = []Input{changes}, op
			if err := s.stage.Run(ctx, job); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *run) track(ctx context.Context, s *stageRun, p *jobPlan, resources Resources) (*tracker, error) {
	labels, out := p.before[0].labels, s.main()
	resources = r.forTracker(s, resources)
	previous := Input{schema: out.Schema, labels: labels, columns: out.Columns, node: s.Node, names: &out.names, resources: resources, budget: r.budget()}
	s.mutex.Lock()
	for _, key := range state.SortedKeys(out.Parts) {
		if key.Project(out.Columns, s.jobColumns) == p.key {
			previous.parts = append(previous.parts, inputPart{key: key, rows: out.Parts[key], shared: out.shared[key]})
		}
	}
	s.mutex.Unlock()
	job := newJob(ctx, r, s.Node, nil, p.before, labels, resources)
	index := s.indexOf(p.key)
	job.storedIndex = sync.OnceValue(func() map[string][]byte { return r.readIndex(ctx, s, index, resources) })
	var update Update
	err := recoverPanic(func() (err error) {
		update, err = s.stage.Track(ctx, job, previous)
		return err
	})
	return &tracker{update: update, arrays: job.indexArrays, shared: job.shared, index: index, bytes: resources.Memory - job.Resources.Memory}, err
}

// prepareTrackers uses idle time, so that the next arrival does not pay for building trackers.
func (r *run) prepareTrackers(ctx context.Context) error {
	var key state.Key
	for _, s := range r.stages {
		if !s.buildsTracker() || len(s.jobColumns) > 0 || s.trackers[key] != nil || !s.expectsUpdate(r.epoch) {
			continue
		}
		t, err := r.track(ctx, s, r.planJobs(s)[key], r.resources(s, r.options.Threads, false))
		if err == nil {
			r.keepTracker(s, key, t)
		} else if !needsFullPass(err) {
			return s.wrapError(key, err)
		}
	}
	return nil
}

// expectsUpdate reports whether changes are likely to reach the stage in an epoch, and to pass through it.
func (s *stageRun) expectsUpdate(epoch int64) bool {
	if s.stage.Poll != nil {
		return true
	}
	s.mutex.Lock()
	overwhelmed := s.overwhelmed
	s.mutex.Unlock()
	follows := (s.stage.Track != nil || s.stage.RowWise) && len(s.stage.Gathers) == 0 && !overwhelmed
	return follows && (s.stage.Expires || !s.inBackoff(epoch)) &&
		slices.ContainsFunc(s.inputs, func(input *stageRun) bool { return input.expectsUpdate(epoch) })
}
