package pipeline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"runtime"
	"slices"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/joistflow/joist/connectors/bus"
	"github.com/joistflow/joist/pipeline/internal/batches"
	"github.com/joistflow/joist/pipeline/internal/cluster"
	"github.com/joistflow/joist/pipeline/internal/state"
)

// WorkOptions say what a worker does, and with how much.
type WorkOptions struct {
	Threads int      // zero for all cores
	Memory  int64    // a budget in bytes; zero for none
	Stages  []string // the ids of the stages to work on; none for all
	// SoftMemory is as in RunOptions.
	SoftMemory bool
	// Observe, if set, is called with one event at a time.
	Observe func(Event)
}

// Work does tasks for the pipeline's runs, one run after another, until ctx ends; it then hands back
// what it holds and returns nil. It returns a *ConfigError if a run has another config or version.
func (p *Pipeline) Work(ctx context.Context, options WorkOptions) error {
	options.Threads = cmp.Or(max(options.Threads, 0), runtime.GOMAXPROCS(0))
	stages, err := p.served(options.Stages)
	if err != nil {
		return err
	}
	events := &observer{observe: options.Observe}
	connection, err := p.config.connect(ctx, "", events.emit)
	if err == nil {
		defer connection.Close()
		err = cluster.Work(ctx, cluster.WorkerOptions{
			Pipeline: clusterPipeline(&p.config, p.nodes), Stages: stages, Threads: options.Threads, Bus: connection, Observer: clusterObserver{events},
			Memory: options.Memory, Executor: executor{config: &p.config, nodes: p.nodes, options: options, bus: connection},
		})
	}
	switch {
	case ctx.Err() != nil:
		return nil
	case errors.Is(err, cluster.ErrRefused):
		return p.config.errorAt(0, err.Error())
	}
	return err
}

// served checks that the pipeline has work for a worker, and returns the ids of its stages.
func (p *Pipeline) served(wanted []string) ([]string, error) {
	if !p.config.NATS.Workers {
		return nil, p.config.errorAt(p.config.lines["nats"], `this pipeline uses no workers; add "nats: {url: nats://HOST:4222, workers: true}"`)
	}
	all := clusterPipeline(&p.config, p.nodes).RemoteStages()
	for _, id := range wanted {
		if !slices.Contains(all, id) {
			return nil, p.config.errorAt(0, fmt.Sprintf("workers run no stage with the id %q; %s", id, suggest(id, all)))
		}
	}
	return slices.DeleteFunc(all, func(id string) bool { return len(wanted) > 0 && !slices.Contains(wanted, id) }), nil
}

// executor runs stages on a worker.
type executor struct {
	config  *Config
	nodes   []*Node
	options WorkOptions
	bus     *bus.Bus
}

func (e executor) Run(ctx context.Context, attempt *cluster.Attempt) error {
	return e.call(ctx, attempt, func(job *Job) error { return job.node.stage.Run(ctx, job) })
}

func (e executor) Divide(ctx context.Context, attempt *cluster.Attempt) (cluster.Piece, error) {
	var piece Piece
	err := e.call(ctx, attempt, func(job *Job) (err error) {
		piece, err = job.piece()
		return err
	})
	return func(ctx context.Context, attempt *cluster.Attempt, task []byte) (result []byte, err error) {
		err = e.call(ctx, attempt, func(job *Job) (err error) {
			result, err = piece(ctx, job, task)
			return err
		})
		return result, err
	}, err
}

func (e executor) node(attempt *cluster.Attempt) *Node {
	return e.nodes[slices.IndexFunc(e.nodes, func(node *Node) bool { return node.ID == attempt.Stage })]
}

// call runs body with the attempt as a Job. A ConfigError keeps its place on the way to the coordinator.
func (e executor) call(ctx context.Context, attempt *cluster.Attempt, body func(*Job) error) error {
	node, labels := e.node(attempt), attempt.Labels()
	inputs := make([]Input, len(attempt.Inputs))
	for i, partitions := range attempt.Inputs {
		inputs[i] = Input{schema: node.Inputs[i].Output(), labels: labels, columns: node.Inputs[i].Partitions(), node: node.Inputs[i], names: &state.Names{}}
		for _, part := range partitions {
			inputs[i].parts = append(inputs[i].parts, inputPart{key: part.Key, rows: part.Rows})
		}
	}
	limits := budget{memory: e.options.Memory, soft: e.options.SoftMemory, threads: e.options.Threads}
	resources := limits.share(attempt.Threads, batches.LabelBytes(len(labels), 0))
	resources.Progress = attempt.Progress
	out := &sender{node: node, vertices: len(labels), outbox: attempt.Outbox}
	job := newJob(ctx, workerHost{attempt, e.bus, limits}, node, out, inputs, labels, resources)
	defer job.close()
	if attempt.Board != nil {
		job.blobs = boardBlobs{attempt.Board}
	}
	err := recoverPanic(func() error { return body(job) })
	if placed, ok := errors.AsType[*ConfigError](err); ok {
		return &cluster.TaskError{Text: err.Error(), Config: (*cluster.ConfigFault)(placed)}
	}
	return err
}

// workerHost is the host of a job on a worker.
type workerHost struct {
	attempt *cluster.Attempt
	bus     *bus.Bus
	limits  budget
}

func (h workerHost) budget() budget                     { return h.limits }
func (h workerHost) ranks(int) []uint32                 { return h.attempt.Ranks() }
func (h workerHost) notice(_ *Node, text string)        { h.attempt.Notice(text) }
func (h workerHost) setHint(_ *Node, key, value string) { h.attempt.SetHint(key, value) }
func (h workerHost) hint(_ *Node, key string) string    { return h.attempt.Hint(key) }
func (h workerHost) jetStream() jetstream.JetStream     { return h.bus.JetStream() }
func (h workerHost) scratchFolder() string              { return os.TempDir() }
