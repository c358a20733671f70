package cluster

import (
	"context"
	"encoding/json"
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

func TestTaskThatKillsItsWorkersStopsTheRun(t *testing.T) {
	running, end := context.WithCancelCause(t.Context())
	connection, err := bus.Connect(running, bus.Options{Dir: t.TempDir()})
	must(t, err)
	defer connection.Close()
	pipeline := Pipeline{Name: "p", Stages: []Stage{{ID: "out", Remote: true}}}
	spool := batches.NewSpool(t.TempDir(), 1<<20)
	receiver := transfer.NewReceiver(spool, end)
	queue, err := connection.OpenQueue(running, pipeline.Name, receiver.Receive)
	must(t, err)
	defer queue.Close(t.Context())
	c, err := Coordinate(running, CoordinatorOptions{
		Pipeline: pipeline, Bus: connection, Queue: queue, Receiver: receiver, Spool: spool, Observer: silentObserver{}, Fail: end, WorkerWait: time.Minute,
	})
	must(t, err)
	defer c.Close(t.Context())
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
