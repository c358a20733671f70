package pipeline

import (
	"cmp"
	"context"
	"os"
	"runtime"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/joistflow/joist/connectors/bus"
	"github.com/joistflow/joist/connectors/lake"
	"github.com/joistflow/joist/pipeline/internal/batches"
	"github.com/joistflow/joist/pipeline/internal/state"
	"github.com/joistflow/joist/pipeline/internal/transfer"
)

// RunOptions are the choices that do not change a pipeline's rows.
type RunOptions struct {
	Threads int   // zero for all cores
	Memory  int64 // a budget in bytes; zero for none
	// SoftMemory says that Memory is only what the machine has. Work is then refused only if it surely
	// does not fit in all of that, and not if it may not fit in its share. A budget below 32 MB is always soft.
	SoftMemory bool
	// Follow keeps the run going, an epoch for each batch of arrivals, until the context ends or every
	// source is done.
	Follow bool
	// Rebuild starts again from the input that is there now, and drops every source's history.
	Rebuild bool
	// Forget is the path of a file whose rows are to be taken out of a source's history.
	Forget string
	// Observe, if set, is called with one event at a time.
	Observe func(Event)
	// Results, if set, gets every saved table at first, and those that changed after each later epoch.
	// Run closes it.
	Results chan<- Result

	// tamper lets tests stand between the stages and the bus.
	tamper func(transfer.Publisher) transfer.Publisher
}

// run is the state of one call of Pipeline.Run.
type run struct {
	config  *Config
	options RunOptions
	stages  []*stageRun // each after those that it reads
	sinks   []*Node
	epoch   int64 // the number of the epoch in the making

	bus       *bus.Bus
	queue     *bus.Queue
	publisher transfer.Publisher
	receiver  *transfer.Receiver
	workers   workerPool // nil unless other processes do the stages' work
	// writesAlone is set once a worker could not write to the lake.
	writesAlone atomic.Bool
	threads     *semaphore.Weighted
	observer    observer
	// trackerBytes is the memory of the trackers that are kept, if the budget is firm.
	trackerBytes atomic.Int64

	scratch  string
	spool    *batches.Spool
	labels   *state.Labels
	writer   *lake.Writer // nil if there is no lake
	identity string       // the lake's, if the pipeline has a server on which it may keep something
	// orphans are the histories of sources that the pipeline no longer has.
	orphans []lake.History
	// reconfigured is set while the lake's newest commit is of another pipeline than this.
	reconfigured bool
	sinksFedAt   time.Time
}

// Run brings the pipeline's tables up to date with its sources, as one new epoch, or as none if
// nothing is new. A run that fails or is cancelled leaves the lake at its last whole epoch.
func (p *Pipeline) Run(ctx context.Context, options RunOptions) error {
	if options.Results != nil {
		defer close(options.Results)
	}
	options.Threads = cmp.Or(max(options.Threads, 0), runtime.GOMAXPROCS(0))
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)

	r := &run{
		config: &p.config, options: options, stages: newStageRuns(p.nodes, p.config.Output != ""), sinks: p.sinks, epoch: 1,
		threads: semaphore.NewWeighted(int64(options.Threads)),
		labels:  state.NewLabels(), observer: observer{observe: options.Observe},
	}
	for _, s := range r.stages {
		s.labels = r.labels
	}
	defer r.close(ctx)
	err := r.open(ctx, fail)
	if err == nil {
		err = r.loop(ctx)
	}
	if err != nil && ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}

func (r *run) open(ctx context.Context, fail context.CancelCauseFunc) (err error) {
	parent := ""
	if r.config.Output != "" {
		output, err := lake.Open(r.config.resolve(r.config.Output))
		if err != nil {
			return err
		}
		if r.writer, err = r.lock(ctx, output); err != nil {
			return err
		}
		if r.config.NATS.URL != "" {
			if r.identity, err = r.writer.Identity(ctx); err != nil {
				return err
			}
		}
		parent = r.writer.Scratch() // which the next writer clears, if this one is killed
	}
	if r.scratch, err = makeScratch(parent); err != nil {
		return err
	}
	r.spool = r.newSpool()
	r.receiver = transfer.NewReceiver(r.spool, fail)
	if r.bus, err = r.config.connect(ctx, r.scratch, r.observer.emit); err != nil {
		return err
	}
	if r.writer != nil {
		if err := r.resume(ctx); err != nil {
			return err
		}
	}
	r.reportResumed()
	if r.queue, err = r.bus.OpenQueue(ctx, r.config.Name, r.receiver.Receive); err != nil {
		return err
	}
	r.publisher = r.queue
	if r.options.tamper != nil {
		r.publisher = r.options.tamper(r.queue)
	}
	if r.config.NATS.Workers {
		return r.openCoordinator(ctx, fail)
	}
	return nil
}

func (r *run) close(ctx context.Context) {
	if r.workers != nil {
		r.workers.Close(ctx)
	}
	if r.queue != nil {
		r.queue.Close(ctx)
	}
	if r.bus != nil {
		r.bus.Close()
	}
	r.closeIndexes()
	if r.spool != nil {
		r.spool.Close()
	}
	if r.scratch != "" {
		_ = os.RemoveAll(r.scratch)
	}
	if r.writer != nil {
		r.writer.Close()
	}
}

func (r *run) loop(ctx context.Context) error {
	if err := r.feedSinks(ctx, false); err != nil { // the last run may have been killed before it had
		return err
	}
	for first := true; ; first = false {
		arrivals, err := r.awaitEpoch(ctx, first)
		if err != nil {
			return err
		}
		if first && r.options.Forget != "" {
			if err := arrivals.checkForgotten(r.options.Forget); err != nil {
				return err
			}
		}
		if r.hasWork(arrivals) {
			err = r.runEpoch(ctx, arrivals)
		} else if first {
			r.report(Event{Kind: UpToDate, Epoch: r.epoch - 1})
		}
		if err == nil {
			err = cmp.Or(arrivals.acknowledge(ctx), r.deliver(ctx, first), r.feedSinks(ctx, false))
		}
		if err != nil || !r.options.Follow || arrivals.done {
			return err
		}
		if r.workers != nil {
			if err := r.endRemoteEpoch(ctx); err != nil {
				return err
			}
		}
		if err := r.compact(); err != nil {
			return err
		}
	}
}
