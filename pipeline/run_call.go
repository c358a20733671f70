package pipeline

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"

	"github.com/joistflow/joist/pipeline/internal/batches"
	"github.com/joistflow/joist/pipeline/internal/state"
	"github.com/joistflow/joist/pipeline/internal/transfer"
)

// call runs one of a stage's functions as a job, and returns what it emitted once all of that has come
// back through the bus.
func (r *run) call(ctx context.Context, s *stageRun, inputs []Input, resources Resources, updating bool, body func(context.Context, *Job) error) (transfer.Rows, error) {
	labels := labelsOf(inputs)
	id := transfer.NewID()
	t := r.receiver.Expect(id)
	defer r.receiver.Forget(t)
	out := transfer.NewOutbox(ctx, r.publisher, r.epoch, id)
	job := newJob(ctx, r, s.Node, &sender{node: s.Node, updating: updating, vertices: len(labels), outbox: out}, inputs, labels, resources)
	defer job.close()
	if stream := s.main().stream; stream != nil && !updating {
		stream.started <- t
	}
	if err := recoverPanic(func() error { return body(ctx, job) }); err != nil {
		return nil, err
	}
	if err := job.sender.flushAll(ctx); err != nil {
		return nil, err
	}
	if s.stage.Poll != nil && out.Posted() == 0 {
		return transfer.Rows{}, nil // an idle source costs no message
	}
	if err := out.End(s.ID); err != nil {
		return nil, err
	}
	if err := t.Await(ctx, r.queue); err != nil {
		return nil, err
	}
	t.Discarded = job.sender.discarded
	got, declared, err := t.Unpack(r.spool)
	if err != nil {
		return nil, err
	}
	return got, r.internLabels(s, got, len(labels), declared)
}

func labelsOf(inputs []Input) []string {
	if len(inputs) == 0 {
		return nil
	}
	return inputs[0].labels
}

// recoverPanic turns a stage's panic into an error, so that the run still cleans up.
func recoverPanic(body func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("internal error, please report it: %v\n%s", cause, debug.Stack())
		}
	}()
	return body()
}

// internLabels gives the labels that a job declared, from vertex first on, their numbers in the run's dictionary.
func (r *run) internLabels(s *stageRun, got transfer.Rows, first int, declared []string) error {
	text := 0
	for _, label := range declared {
		text += len(label)
	}
	if err := r.admitLabels(len(declared), int64(text)); err != nil {
		return err
	}
	numbers := r.labels.Intern(nil, declared)
	same := true
	for i, number := range numbers {
		same = same && int(number) == first+i
	}
	if same {
		return nil
	}
	bound := len(r.labels.Labels())
	for _, out := range s.allOutputs() {
		for value, rows := range got[out.Name] {
			added, err := batches.Rows{Added: rows.Added}.Renumber(r.spool, out.Schema, uint32(first), numbers, bound)
			if err != nil {
				return err
			}
			removed, err := batches.Rows{Added: rows.Removed}.Renumber(r.spool, out.Schema, uint32(first), numbers, bound)
			if err != nil {
				return err
			}
			got[out.Name][value] = batches.Rows{Added: added.Added, Removed: removed.Added}
		}
	}
	return nil
}

// wrapError names the stage and partition in an error.
func (s *stageRun) wrapError(key state.Key, err error) error {
	if _, placed := errors.AsType[*ConfigError](err); err == nil || placed {
		return err
	}
	where := s.ID
	for i, column := range s.jobColumns {
		if s.holdsText(column) {
			where += fmt.Sprintf(", %s %q", column, s.main().names.Find(key[i], s.labels.Labels()))
		} else {
			where += fmt.Sprintf(", %s %d", column, key[i])
		}
	}
	return fmt.Errorf("stage %s: %w", where, err)
}
