package cluster

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"sync/atomic"

	"github.com/joistflow/joist/pipeline/internal/batches"
	"github.com/joistflow/joist/pipeline/internal/transfer"
	"github.com/joistflow/joist/schemas"
)

const (
	// maxFailures is above one because an error may be that of one machine.
	maxFailures = 3
	// maxLosses ends a task that kills every worker that takes it.
	maxLosses = 5
)

// ErrUnserved ends a Job.Write whose stage has no worker left. The coordinator can write the file itself.
var ErrUnserved = errors.New("the stage has no worker")

// task is a job, or a piece of one, that the coordinator waits for.
type task struct {
	job      *remoteJob
	progress func(done, total int64) // may be nil
	postings atomic.Int64
	signals  chan signal
	over     <-chan struct{}
	giveUp   context.CancelCauseFunc

	// These belong to the coordinator's mutex.
	attempts   map[string]*transfer.Transfer
	unfinished map[string]bool // attempts that have begun, and have neither ended nor been given up
}

// signal wakes the goroutine that waits for a task. It says one of four things.
type signal struct {
	complete      *transfer.Transfer
	attempt       string     // the id of that transfer
	unsent        *TaskError // an attempt could not send its transfer
	lostPosting   int64      // the task has left the queue, and no transfer has come of it
	tooManyLosses bool       // too many attempts have vanished
}

func (t *task) send(s signal) {
	select {
	case t.signals <- s:
	case <-t.over:
	}
}

// handleStatus takes the status of an attempt, and awaits the transfer of one that is new.
func (t *task) handleStatus(worker string, status attemptStatus, givenUp bool) {
	options := t.job.coordinator.options
	if t.attempts[status.Transfer] == nil {
		if len(t.unfinished) > 0 {
			options.Observer.TaskRetried(t.job.Stage, "worker "+worker+" takes over a task whose lease ran out")
		}
		if len(t.unfinished) >= maxLosses {
			go t.send(signal{tooManyLosses: true})
		}
		expected := options.Receiver.Expect(status.Transfer)
		t.attempts[status.Transfer], t.unfinished[status.Transfer] = expected, true
		go func() {
			defer options.Receiver.Forget(expected)
			select {
			case <-expected.Complete():
				t.send(signal{complete: expected, attempt: status.Transfer})
			case <-t.over:
			}
		}()
	}
	if status.Error != nil && t.unfinished[status.Transfer] {
		go t.send(signal{unsent: status.Error})
	}
	if givenUp || status.Error != nil {
		delete(t.unfinished, status.Transfer)
	}
	if t.progress != nil && status.Total > 0 {
		t.progress(status.Done, status.Total)
	}
	t.job.notify(status.Notices)
}

// runTask has a worker do a task, and returns the result.
func (j *remoteJob) runTask(ctx context.Context, spec taskSpec, large bool, progress func(done, total int64)) (Result, error) {
	c, id := j.coordinator, transfer.NewID()
	parcel, err := c.board.Pack(ctx, func(w io.Writer) error { return json.NewEncoder(w).Encode(spec) })
	if err != nil {
		return Result{}, err
	}
	ref, err := json.Marshal(taskRef{Task: id, Large: large, Spec: parcel})
	if err != nil {
		return Result{}, err
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	t := &task{
		job: j, progress: progress, signals: make(chan signal), over: ctx.Done(), giveUp: cancel,
		attempts: map[string]*transfer.Transfer{}, unfinished: map[string]bool{},
	}
	c.locked(func() { c.tasks[id] = t })
	defer c.locked(func() { delete(c.tasks, id) })
	result, err := t.await(ctx, ref)
	if err != nil && errors.Is(context.Cause(ctx), ErrUnserved) {
		return Result{}, ErrUnserved
	}
	return result, err
}

// await posts the task until an attempt succeeds, or too many have failed.
func (t *task) await(ctx context.Context, ref []byte) (Result, error) {
	c := t.job.coordinator
	for failures := 0; ; {
		if err := c.board.Post(ctx, t.job.Stage, ref); err != nil {
			return Result{}, err
		}
		s, err := t.next(ctx, t.postings.Add(1))
		if err != nil {
			return Result{}, err
		}
		if s.complete == nil && s.unsent == nil {
			continue // NATS lost the task
		}
		status := taskStatus{Error: s.unsent}
		if s.complete != nil {
			c.locked(func() { delete(t.unfinished, s.attempt) })
			if status, err = unpack(s.complete, c.options.Spool); err != nil {
				return Result{}, err
			}
		}
		t.job.notify(status.Notices)
		if status.Error == nil {
			c.options.Observer.TaskDone(t.job.Stage, status.Elapsed)
			rows, declared, err := openEmitted(status.Emitted, c.get)
			return Result{Rows: rows, Declared: declared, Hints: status.Hints, Value: status.Result}, err
		}
		failures++
		if failures == maxFailures {
			return Result{}, status.Error
		}
		c.options.Observer.TaskRetried(t.job.Stage, "trying again: "+status.Error.Error())
	}
}

// next waits for the end of an attempt, or for word that this posting is lost.
func (t *task) next(ctx context.Context, posting int64) (signal, error) {
	for {
		select {
		case <-ctx.Done():
			return signal{}, ctx.Err()
		case s := <-t.signals:
			if s.tooManyLosses {
				return s, fmt.Errorf("%d workers vanished while doing one task, most likely for lack of memory; see their logs, and set --memory to what each may use", maxLosses)
			}
			if s.complete != nil || s.unsent != nil || s.lostPosting == posting {
				return s, nil
			}
		}
	}
}

// unpack returns the status that a worker's transfer carries.
func unpack(complete *transfer.Transfer, spool *batches.Spool) (status taskStatus, err error) {
	rows, _, err := complete.Unpack(spool)
	if err != nil {
		return status, err
	}
	statuses := rows[statusTable][0]
	if len(statuses.Added) != 1 {
		return status, fmt.Errorf("%w: a worker's transfer has %d outcomes", schemas.ErrDamaged, len(statuses.Added))
	}
	text, err := statuses.Added[0].Bytes()
	if err != nil {
		return status, err
	}
	inMemory, _ := statuses.Bytes()
	spool.Release(inMemory)
	return status, json.Unmarshal(text, &status)
}
