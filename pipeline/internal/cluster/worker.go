package cluster

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/joistflow/joist/connectors/bus"
	"github.com/joistflow/joist/pipeline/internal/transfer"
)

// ErrRefused says that the coordinator has another version or pipeline than this worker.
var ErrRefused = errors.New("this worker was refused")

// Executor runs stages for a worker. An error of type *TaskError reaches the coordinator whole.
type Executor interface {
	// Run does a whole job.
	Run(ctx context.Context, attempt *Attempt) error
	// Divide prepares for the pieces of a sharded job. A worker calls it once for each job.
	Divide(ctx context.Context, attempt *Attempt) (Piece, error)
	// Write writes the attempt's input to the lake, as Job.Write says.
	Write(ctx context.Context, attempt *Attempt, task []byte) ([]byte, error)
}

// Piece does one task of a sharded job.
type Piece func(ctx context.Context, attempt *Attempt, task []byte) ([]byte, error)

// WorkerOptions say what a worker does, and with what.
type WorkerOptions struct {
	Pipeline Pipeline
	Stages   []string // the ids of those whose tasks it takes
	Threads  int
	Memory   int64
	Bus      *bus.Bus
	Executor Executor
	Observer Observer
}

type worker struct {
	options WorkerOptions
	info    heartbeat // the fields that never change
}

// Work does tasks for the pipeline's runs, one run after another, until ctx ends or it is refused.
func Work(ctx context.Context, options WorkerOptions) error {
	machine, _ := os.Hostname() // only to help people tell workers apart
	w := &worker{options: options, info: heartbeat{
		Worker:   machine + "-" + strings.ToLower(transfer.NewID()[:6]),
		Identity: identify(options.Pipeline.Stages), Serves: options.Stages, Threads: options.Threads, Memory: options.Memory,
	}}
	options.Observer.WorkersChanged("worker "+w.info.Worker+" is waiting for a run", 0)
	for {
		reply, err := w.send(ctx, w.info)
		if err != nil {
			return err
		}
		if reply.Run == "" {
			err = sleep(ctx, heartbeatEvery)
		} else {
			options.Observer.WorkersChanged("joined run "+reply.Run, 1)
			err = newWorkerRun(w, reply.Run).work(ctx)
			options.Observer.WorkersChanged("left run "+reply.Run, 0)
		}
		if err != nil {
			return err
		}
	}
}

// send sends a heartbeat. The reply is empty if no coordinator answered.
func (w *worker) send(ctx context.Context, in heartbeat) (reply heartbeatReply, err error) {
	question, err := json.Marshal(in)
	if err != nil {
		return reply, err
	}
	answer, err := w.options.Bus.AskCoordinator(ctx, w.options.Pipeline.Name, question)
	if err != nil || len(answer) == 0 {
		return reply, err
	}
	if err := json.Unmarshal(answer, &reply); err != nil {
		reply.Refusal = "the coordinator is of another version; run one version everywhere"
	}
	if reply.Refusal != "" {
		return reply, fmt.Errorf("%w: %s", ErrRefused, reply.Refusal)
	}
	return reply, nil
}
