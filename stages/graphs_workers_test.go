package stages_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/joistflow/joist/pipeline"
)

func TestGraphMeasuresOnAWorker(t *testing.T) {
	// Without mixing, each planted group is a component, and there are enough edges to divide.
	stages := `
- {id: input, type: generate, model: planted, groups: 200, group_size: 8, max_group_size: 16, mixing: 0}
- {id: edges, type: graph, from: input}
`
	measures := []string{"triangle", "triangle, weighting: harmonic, alpha: 7", "rectangle", "rectangle, weighting: min", "hop"}
	for i, measure := range measures {
		stages += fmt.Sprintf("- {id: supports%d, type: support, from: edges, measure: %s}\n- {id: trussness%[1]d, type: peel, from: supports%[1]d}\n", i, measure)
	}
	alone := newProject(t).run(stages)

	bus, err := server.NewServer(&server.Options{Host: "127.0.0.1", Port: server.RANDOM_PORT, NoSigs: true, JetStream: true, StoreDir: t.TempDir()})
	if err != nil {
		t.Fatal(err)
	}
	bus.Start()
	defer bus.WaitForShutdown()
	defer bus.Shutdown()
	if !bus.ReadyForConnections(time.Minute) {
		t.Fatal("the server did not start")
	}
	stages += fmt.Sprintf("name: graphs\nnats: {url: %q, workers: true}\n", bus.ClientURL())
	worker, err := newProject(t).build(stages)
	if err != nil {
		t.Fatal(err)
	}
	ctx, stop := context.WithCancel(t.Context())
	starting, started := context.WithCancel(ctx)
	stopped := make(chan error, 1)
	var counted, peeled atomic.Bool
	go func() {
		defer started()
		stopped <- worker.Work(ctx, pipeline.WorkOptions{Threads: 1, Observe: func(event pipeline.Event) {
			started()
			if event.Kind == pipeline.TaskDone {
				counted.CompareAndSwap(false, strings.HasPrefix(event.Stage, "supports"))
				peeled.CompareAndSwap(false, strings.HasPrefix(event.Stage, "trussness"))
			}
		}})
	}()
	defer func() {
		stop()
		if err := <-stopped; err != nil && !errors.Is(err, context.Canceled) {
			t.Error(err)
		}
	}()
	<-starting.Done()

	shared := newProject(t).run(stages)
	for i := range measures {
		sameRows(t, shared.rows(fmt.Sprint("trussness", i)), alone.rows(fmt.Sprint("trussness", i)))
	}
	if !counted.Load() || !peeled.Load() {
		t.Errorf("the worker counted: %v, and peeled: %v", counted.Load(), peeled.Load())
	}
}
