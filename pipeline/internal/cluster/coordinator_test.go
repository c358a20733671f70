package cluster

import (
	"context"
	"encoding/json"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/joistflow/joist/connectors/bus"
	"github.com/joistflow/joist/pipeline/internal/batches"
	"github.com/joistflow/joist/pipeline/internal/transfer"
)

type silentObserver struct{}

func (silentObserver) Notice(string, string)          {}
func (silentObserver) WorkersChanged(string, int)     {}
func (silentObserver) TaskDone(string, time.Duration) {}
func (silentObserver) TaskRetried(string, string)     {}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// coordinate starts the coordinator of a pipeline with one stage, "out", and no workers.
func coordinate(running context.Context, t *testing.T, end context.CancelCauseFunc) *Coordinator {
	t.Helper()
	cleaning := context.WithoutCancel(running)
	connection, err := bus.Connect(running, bus.Options{Dir: t.TempDir()})
	must(t, err)
	t.Cleanup(connection.Close)
	pipeline := Pipeline{Name: "p", Stages: []Stage{{ID: "out", Remote: true}}}
	spool := batches.NewSpool(t.TempDir(), 1<<20)
	receiver := transfer.NewReceiver(spool, end)
	queue, err := connection.OpenQueue(running, pipeline.Name, receiver.Receive)
	must(t, err)
	t.Cleanup(func() { queue.Close(cleaning) })
	c, err := Coordinate(running, CoordinatorOptions{
		Pipeline: pipeline, Bus: connection, Queue: queue, Receiver: receiver, Spool: spool, Observer: silentObserver{}, Fail: end, WorkerWait: time.Minute,
	})
	must(t, err)
	t.Cleanup(func() { c.Close(cleaning) })
	return c
}

func TestWritingWaitsForNoWorker(t *testing.T) {
	running, end := context.WithCancelCause(t.Context())
	defer end(nil)
	if _, err := coordinate(running, t, end).Run(running, Job{Stage: "out", Write: []byte("a file")}, false); !errors.Is(err, ErrUnserved) {
		t.Errorf("got %v", err)
	}
}

func TestTaskThatKillsItsWorkersStopsTheRun(t *testing.T) {
	running, end := context.WithCancelCause(t.Context())
	c := coordinate(running, t, end)
	pipeline, connection := c.options.Pipeline, c.options.Bus
	go func() {
		_, err := c.Run(running, Job{Stage: "out"}, false)
		end(err)
	}()

	// Each turn is a worker that begins the task, and is not heard of again.
	w := &worker{options: WorkerOptions{Pipeline: pipeline, Bus: connection}}
	in := heartbeat{Identity: identify(pipeline.Stages), Serves: []string{"out"}, Threads: 1}
	for running.Err() == nil {
		reply, err := w.send(t.Context(), in)
		must(t, err)
		if lease := connection.JoinQueue(pipeline.Name, reply.Run).Board().Tasks("out").Take(running); lease != nil {
			var taken taskRef
			must(t, json.Unmarshal(lease.Task(), &taken))
			in.Attempts = []attemptStatus{{Task: taken.Task, Transfer: transfer.NewID()}}
			lease.Return()
		}
	}
	if err := context.Cause(running); !strings.Contains(err.Error(), "5 workers vanished") {
		t.Errorf("got %v", err)
	}
}

// Workers of every version must be able to read this exchange.
func TestWorkerOfAnotherVersionIsRefused(t *testing.T) {
	c := &Coordinator{options: CoordinatorOptions{Observer: silentObserver{}}, identity: identity{Version: "v2"}, refused: map[string]bool{}}
	answer := string(c.answer([]byte(`{"Identity": {"Version": "v1"}, "Threads": "of another type"}`)))
	if !strings.Contains(answer, `"Refusal":"the worker is version v1 and the coordinator v2`) {
		t.Errorf("the answer is %s", answer)
	}
}
