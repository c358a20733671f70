package pipeline

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/joistflow/joist/connectors/lake"
	"github.com/joistflow/joist/pipeline/internal/state"
)

// sinkCheckEvery is how often an idle follower has its sinks check their destinations.
const sinkCheckEvery = 5 * time.Second

// Sink is a configured stage that passes a saved table on to another system. It takes no part in an
// epoch, and has no table and no state in the lake.
type Sink struct {
	// Destination names where the rows go. Two sinks of a pipeline may not have the same.
	Destination string
	// Send brings the destination up to date with the lake. It is called when a run starts, after each
	// commit, and now and then while a follower is idle. A run can be killed at any time, so Send must
	// learn from the destination what is missing there. The epoch before the newest is always kept.
	Send func(ctx context.Context, job *SinkJob) error
}

// SinkJob is one call of a sink.
type SinkJob struct {
	Lake      *lake.Lake
	Commit    *lake.Commit // the newest, which has the table of the stage that the sink reads
	JetStream jetstream.JetStream
	// Idle is set if this commit has been sent before. The sink then need not wait out an outage.
	Idle bool

	stage  string
	report func(Event)
	budget budget
	labels int64 // the bytes of the run's
}

// Reserve is Job.Reserve for a sink that reads a table from the lake, and holds so many bytes beside the
// table's labels.
func (j *SinkJob) Reserve(bytes float64) error {
	resources := j.budget.share(j.budget.threads, j.labels)
	return j.budget.reserve(&resources, bytes+float64(j.labels))
}

// Noticef tells the user something that is not an error.
func (j *SinkJob) Noticef(format string, args ...any) {
	j.report(Event{Kind: Notice, Epoch: j.Commit.Epoch, Stage: j.stage, Text: fmt.Sprintf(format, args...)})
}

// Sent reports that the destination has reached an epoch, and the rows and time that it took.
func (j *SinkJob) Sent(epoch, rows int64, elapsed time.Duration) {
	j.report(Event{Kind: Published, Epoch: epoch, Stage: j.stage, Rows: rows, Elapsed: elapsed})
}

func (n *Node) isSink() bool { return n.spec.NewSink != nil }

// detachSinks takes the sinks out of the graph of stages, and has the tables that they read saved.
func (p *Pipeline) detachSinks(nodes []*Node) (others []*Node, err error) {
	for _, node := range nodes {
		if !node.isSink() {
			others = append(others, node)
			continue
		}
		if len(node.Readers) > 0 {
			return nil, node.Readers[0].Errorf("from", "%s is of type %s, which has no table; read the stage before it", node.ID, node.Type)
		}
		if node.written.Save != "" {
			return nil, node.Errorf("save", `%s has no table of its own; remove "save"`, node.Type)
		}
		for _, input := range node.Inputs {
			if input.written.Save == SaveNothing {
				return nil, input.Errorf("save", `%s takes its rows from the lake; remove "save: false"`, node.ID)
			}
			input.Saved = true
			input.Readers = slices.DeleteFunc(input.Readers, func(reader *Node) bool { return reader == node })
		}
		node.Saved = false
		p.sinks = append(p.sinks, node)
	}
	if len(p.sinks) > 0 && p.config.Lake.KeepEpochs == 1 {
		p.config.Lake.KeepEpochs = 2 // an epoch's changes are found by comparing it with the one before
	}
	return others, nil
}

func (p *Pipeline) constructSinks(specs []Spec) (err error) {
	for i, node := range p.sinks {
		if err := node.checkPorts(specs); err != nil {
			return err
		}
		if node.sink, err = node.spec.NewSink(node); err != nil {
			return node.asConfigError(err)
		}
		if len(node.Inputs) != 1 || node.sink.Send == nil {
			return node.Errorf("type", "the stage type %s must have one input, and Send", node.Type)
		}
		for _, earlier := range p.sinks[:i] {
			if earlier.sink.Destination == node.sink.Destination {
				return node.Errorf("", "%s sends to %s too; give each its own", earlier.ID, node.sink.Destination)
			}
		}
	}
	return nil
}

// feedSinks calls each sink whose table is in the newest commit, as the pipeline has it now.
func (r *run) feedSinks(ctx context.Context, idle bool) error {
	if idle && time.Since(r.sinksFedAt) < sinkCheckEvery {
		return nil
	}
	for _, node := range r.sinks {
		if r.writer == nil {
			return node.Errorf("", `%s sends what has been committed, so it needs a lake; add "output" to the pipeline`, node.Type)
		}
		if r.stageOf(node.Inputs[0]).main().saved.Files == nil {
			continue
		}
		job := &SinkJob{
			Lake: r.writer.Lake, Commit: r.writer.Previous(), JetStream: r.bus.JetStream(), Idle: idle,
			stage: node.ID, report: r.report, budget: r.budget(), labels: r.labels.Bytes(),
		}
		if err := recoverPanic(func() error { return node.sink.Send(ctx, job) }); err != nil {
			return (&stageRun{Node: node}).wrapError(state.Key{}, err)
		}
	}
	r.sinksFedAt = time.Now()
	return nil
}
