package pipeline

import (
	"context"
	"errors"
	"slices"

	"github.com/joistflow/joist/pipeline/internal/state"
	"github.com/joistflow/joist/pipeline/internal/transfer"
	"github.com/joistflow/joist/schemas"
)

// update tries to bring a job's output up to date from the changes of its inputs alone.
func (r *run) update(ctx context.Context, s *stageRun, p *jobPlan, resources Resources) (updated bool, err error) {
	s.mutex.Lock()
	tracker := s.trackers[p.key]
	delete(s.trackers, p.key) // only a tracker that has seen every change may be used again
	s.mutex.Unlock()
	switch {
	case p.before == nil || !s.stage.RowWise && s.stage.Track == nil:
		return false, nil
	case s.stage.RowWise:
		tracker = s.rerunOnChanges
	case tracker == nil && !s.stage.Expires && (p.changesMuch() || s.inBackoff(r.epoch)):
		return false, nil
	case tracker == nil:
		tracker, err = r.track(ctx, s, p, resources)
	}
	var got transfer.Rows
	if err == nil {
		got, err = r.call(ctx, s, p.inputs, resources, true, tracker)
	}
	if errors.Is(err, ErrFullPass) && !slices.ContainsFunc(s.Inputs, (*Node).IsTransient) {
		s.noteUpdate(r.epoch, false)
		return false, nil
	}
	if err != nil {
		return false, err
	}
	s.noteUpdate(r.epoch, true)
	s.keepTracker(p.key, tracker)
	return true, s.accept(p.key, got, true)
}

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

func (s *stageRun) keepTracker(key state.Key, tracker Update) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.trackers[key] = tracker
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

func (r *run) track(ctx context.Context, s *stageRun, p *jobPlan, resources Resources) (tracker Update, err error) {
	labels, out := p.before[0].labels, s.main()
	previous := Input{schema: out.Schema, labels: labels, columns: out.Columns, node: s.Node, names: &out.names}
	s.mutex.Lock()
	for _, key := range state.SortedKeys(out.Parts) {
		if key.Project(out.Columns, s.jobColumns) == p.key {
			previous.parts = append(previous.parts, inputPart{key: key, rows: out.Parts[key]})
		}
	}
	s.mutex.Unlock()
	err = recoverPanic(func() (err error) {
		tracker, err = s.stage.Track(ctx, newJob(ctx, r, s.Node, nil, p.before, labels, resources), previous)
		return err
	})
	return tracker, err
}

// prepareTrackers uses idle time, so that the next arrival does not pay for building trackers.
func (r *run) prepareTrackers(ctx context.Context) error {
	var key state.Key
	for _, s := range r.stages {
		if s.stage.Track == nil || s.stage.RowWise || len(s.jobColumns) > 0 || s.trackers[key] != nil || !s.mayUpdate() || s.inBackoff(r.epoch) {
			continue
		}
		tracker, err := r.track(ctx, s, r.planJobs(s)[key], r.resources(s, r.options.Threads, false))
		if err == nil {
			s.keepTracker(key, tracker)
		} else if !errors.Is(err, ErrFullPass) {
			return s.wrapError(key, err)
		}
	}
	return nil
}

// mayUpdate reports whether changes can reach the stage and pass through it.
func (s *stageRun) mayUpdate() bool {
	follows := (s.stage.Track != nil || s.stage.RowWise) && len(s.stage.Gathers) == 0
	return s.stage.Poll != nil || follows && slices.ContainsFunc(s.inputs, (*stageRun).mayUpdate)
}
