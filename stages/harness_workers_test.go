package stages_test

import (
	"context"
	"fmt"
	"maps"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/joistflow/joist/pipeline"
)

// runOnWorkers runs a YAML list of stages on workers that each have so much memory, or no limit if that is
// zero. It also returns the number of tasks that they did, by stage.
func runOnWorkers(t *testing.T, stageList string, workers int, memory int64) (got outcome, tasks map[string]int) {
	t.Helper()
	tasks = newProject(t).withWorkers(stageList, workers, memory, func(stageList string) { got = newProject(t).run(stageList) })
	return got, tasks
}

// withWorkers calls run with the list and a server's settings, while workers in the project's folder serve it.
// It returns the number of tasks that they did, by stage.
func (p *project) withWorkers(stageList string, workers int, memory int64, run func(stageList string)) map[string]int {
	t := p.t
	t.Helper()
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
	stageList += fmt.Sprintf("name: shared\nnats: {url: %q, workers: true}\n", bus.ClientURL())

	var running sync.WaitGroup
	defer running.Wait()
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	var mutex sync.Mutex
	tasks := map[string]int{}
	for range workers {
		worker, err := p.build(stageList)
		if err != nil {
			t.Fatal(err)
		}
		starting, started := context.WithCancel(ctx)
		observe := func(event pipeline.Event) {
			started()
			mutex.Lock()
			defer mutex.Unlock()
			if event.Kind == pipeline.TaskDone {
				tasks[event.Stage]++
			}
		}
		running.Go(func() {
			defer started()
			if err := worker.Work(ctx, pipeline.WorkOptions{Threads: 1, Memory: memory, Observe: observe}); err != nil {
				t.Error(err)
			}
		})
		<-starting.Done()
	}
	run(stageList)
	mutex.Lock()
	defer mutex.Unlock()
	return maps.Clone(tasks)
}
