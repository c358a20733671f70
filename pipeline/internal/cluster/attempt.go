package cluster

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/joistflow/joist/connectors/bus"
	"github.com/joistflow/joist/pipeline/internal/state"
	"github.com/joistflow/joist/pipeline/internal/transfer"
	"github.com/joistflow/joist/schemas"
)

// heartbeatNotices bounds a heartbeat. Further notices wait for the task's status.
const heartbeatNotices = 8

// Attempt is a worker's try at a task. Its methods are safe for concurrent use.
type Attempt struct {
	Stage   string
	Threads int
	Inputs  [][]state.Partition // in the order of the job's
	Outbox  *transfer.Outbox    // for the job's rows
	// Board is set for a piece of a sharded job, and has what the pieces share.
	Board *bus.Board

	workerRun *workerRun
	ref       taskRef
	transfer  string
	cancel    context.CancelCauseFunc
	spec      taskSpec
	labels    *labelSet

	mutex       sync.Mutex
	done, total int64
	final       taskStatus
	unsent      *TaskError // why final did not go out
}

// run does the task and sends its status, which includes any error of the stage. An error from run
// means that the coordinator has not been told.
func (a *Attempt) run(ctx context.Context) error {
	r := a.workerRun
	if err := a.announce(ctx); err != nil {
		return err
	}
	if err := r.threads.Acquire(ctx, int64(a.Threads)); err != nil {
		return err
	}
	defer r.threads.Release(int64(a.Threads))
	start := time.Now()
	var emitted func() []emittedBatch
	a.Outbox, emitted = newStoringOutbox(ctx, r.board)
	result, failure := a.compute(ctx)
	failure = cmp.Or(failure, a.Outbox.End(a.Stage))
	if err := ctx.Err(); err != nil {
		return err
	}
	a.mutex.Lock()
	final := a.final
	a.mutex.Unlock()
	final.Result, final.Elapsed = result, time.Since(start)
	if failure == nil {
		final.Emitted = emitted()
		r.options.Observer.TaskDone(a.Stage, final.Elapsed)
	} else {
		final.Error = newTaskError(failure, r.info.Worker)
		r.options.Observer.TaskRetried(a.Stage, "a task failed: "+final.Error.Text)
	}
	err := a.send(ctx, final)
	if err == nil || ctx.Err() != nil {
		return err
	}
	return a.reportUnsent(ctx, err)
}

func (a *Attempt) send(ctx context.Context, final taskStatus) error {
	outbox, envelope := transfer.NewOutbox(ctx, a.workerRun.queue, a.spec.Epoch, a.transfer), schemas.Envelope{Op: schemas.Add, Table: statusTable}
	if err := outbox.Post(ctx, envelope, func(*schemas.Encoder) ([]byte, error) { return json.Marshal(final) }); err != nil {
		return err
	}
	return outbox.End(a.Stage)
}

// reportUnsent fails the attempt by a heartbeat, which needs no JetStream. Otherwise the coordinator would
// take the worker for dead. It returns cause if no answer comes.
func (a *Attempt) reportUnsent(ctx context.Context, cause error) error {
	r := a.workerRun
	a.mutex.Lock()
	a.unsent = newTaskError(cause, r.info.Worker)
	a.mutex.Unlock()
	if reply, err := r.heartbeat(ctx, false); err != nil || reply.Run != r.run {
		return cause
	}
	return nil
}

func newTaskError(err error, worker string) *TaskError {
	if given, ok := errors.AsType[*TaskError](err); ok {
		return &TaskError{Text: given.Text, Worker: worker, Config: given.Config}
	}
	return &TaskError{Text: cmp.Or(err.Error(), "the stage failed"), Worker: worker}
}

// announce returns once the coordinator expects the transfer. If the task is over, that cancels ctx.
func (a *Attempt) announce(ctx context.Context) error {
	for {
		reply, err := a.workerRun.heartbeat(ctx, false)
		if err != nil || reply.Run == a.workerRun.run {
			return cmp.Or(err, ctx.Err())
		}
		if err := sleep(ctx, heartbeatEvery); err != nil {
			return err
		}
	}
}

// compute opens the task's inputs, and runs the job, its piece or the writing of a file.
func (a *Attempt) compute(ctx context.Context) (result []byte, err error) {
	r := a.workerRun
	if err := json.NewDecoder(r.board.Unpack(ctx, a.ref.Spec)).Decode(&a.spec); err != nil {
		return nil, err
	}
	cache := r.cache(a.spec.EpochID)
	if a.labels, err = cache.labelSet(ctx, a.spec); err != nil {
		return nil, err
	}
	if a.Inputs, err = cache.inputs(ctx, a.spec); err != nil {
		return nil, err
	}
	if a.spec.Write != nil {
		return r.options.Executor.Write(ctx, a, a.spec.Write)
	}
	if a.spec.JobID == "" {
		return nil, r.options.Executor.Run(ctx, a)
	}
	a.Board = r.board
	piece, err := r.piece(a.spec.JobID, func() (Piece, error) { return r.options.Executor.Divide(ctx, a) })
	if err != nil {
		return nil, err
	}
	return piece(ctx, a, a.spec.Piece)
}

func (a *Attempt) status() attemptStatus {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	notices := slices.Clone(a.final.Notices[:min(len(a.final.Notices), heartbeatNotices)])
	return attemptStatus{Task: a.ref.Task, Transfer: a.transfer, Done: a.done, Total: a.total, Notices: notices, Error: a.unsent}
}

// Labels names the vertices of the inputs.
func (a *Attempt) Labels() []string { return a.labels.labels }

// Ranks gives each vertex's place in the bytewise order of Labels.
func (a *Attempt) Ranks() []uint32 { return a.labels.ranks() }

// Progress records how far the work is, for the next heartbeat.
func (a *Attempt) Progress(done, total int64) {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	a.done, a.total = done, total
}

// Notice passes a message for the user to the coordinator.
func (a *Attempt) Notice(text string) {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	a.final.Notices = append(a.final.Notices, text)
}

// SetHint sets a hint of the stage, unless the attempt has set that key already.
func (a *Attempt) SetHint(key, value string) {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	if a.final.Hints == nil {
		a.final.Hints = map[string]string{}
	}
	if _, set := a.final.Hints[key]; !set {
		a.final.Hints[key] = value
	}
}

// Hint returns a hint of this attempt, or else one that came with the job.
func (a *Attempt) Hint(key string) string {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	return cmp.Or(a.final.Hints[key], a.spec.Hints[key])
}
