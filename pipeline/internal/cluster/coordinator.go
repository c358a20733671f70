package cluster

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/joistflow/joist/connectors/bus"
	"github.com/joistflow/joist/pipeline/internal/batches"
	"github.com/joistflow/joist/pipeline/internal/transfer"
)

const waitingNotice = `waiting for a worker; start one with "joist worker" and this pipeline file`

// CoordinatorOptions are the parts of a run that its coordinator uses.
type CoordinatorOptions struct {
	Pipeline Pipeline
	Bus      *bus.Bus
	Queue    *bus.Queue
	Receiver *transfer.Receiver
	Spool    *batches.Spool
	Observer Observer
	// WorkerWait is how long a stage that has work may be without a worker.
	WorkerWait time.Duration
	// Fail ends the run. It is called if NATS or a stage's workers are gone for good.
	Fail context.CancelCauseFunc
}

// Coordinator keeps track of a run's workers and their tasks.
type Coordinator struct {
	options  CoordinatorOptions
	identity identity
	board    *bus.Board
	// discoveryDeadline is when every worker that was waiting for the run has had time to send a heartbeat.
	discoveryDeadline time.Time
	uploaded          *uploads
	get               fetchFunc
	stop              func()

	mutex   sync.Mutex
	closed  bool
	epochID string
	workers map[string]*workerState
	refused map[string]bool
	tasks   map[string]*task
	jobs    map[string]bool // the sharded ones that are under way
}

type workerState struct {
	serves  []string
	threads int
	memory  int64
	seen    time.Time
}

// Coordinate makes this process the pipeline's coordinator, until Close.
func Coordinate(ctx context.Context, options CoordinatorOptions) (*Coordinator, error) {
	c := &Coordinator{
		options: options, identity: identify(options.Pipeline.Stages), board: options.Queue.Board(),
		uploaded: &uploads{}, epochID: transfer.NewID(),
		workers: map[string]*workerState{}, refused: map[string]bool{}, tasks: map[string]*task{}, jobs: map[string]bool{},
	}
	c.get = fetcher(ctx, c.board)
	stopAnswering, err := options.Bus.Coordinate(ctx, options.Pipeline.Name, c.answer)
	if errors.Is(err, bus.ErrTaken) {
		return nil, fmt.Errorf("%w; wait for it to end, or give this pipeline another name", err)
	} else if err != nil {
		return nil, err
	}
	c.discoveryDeadline = time.Now().Add(heartbeatEvery * 3 / 2)
	watching, stopWatching := context.WithCancel(ctx)
	var watcher sync.WaitGroup
	watcher.Go(func() {
		err := c.watch(watching)
		if watching.Err() == nil {
			options.Fail(err)
		}
	})
	c.stop = func() {
		stopWatching()
		watcher.Wait()
		stopAnswering()
		c.locked(func() { c.closed = true }) // one last heartbeat may be on its way to answer
	}
	if err := c.board.Create(ctx, options.Pipeline.RemoteStages()); err != nil {
		c.Close(ctx)
		return nil, err
	}
	return c, nil
}

// Close stops answering workers, and deletes the task queue.
func (c *Coordinator) Close(ctx context.Context) {
	c.stop()
	c.board.Delete(ctx)
}

func (c *Coordinator) locked(do func()) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	do()
}

// Board has the blobs that a sharded job shares with its pieces.
func (c *Coordinator) Board() *bus.Board { return c.board }

// EndEpoch frees what the epoch's tasks read and wrote, in NATS and on the workers. Fetch the rows that are
// still needed first.
func (c *Coordinator) EndEpoch(ctx context.Context) error {
	if len(c.uploaded.labels.entries) == 0 {
		return nil
	}
	c.locked(func() { c.epochID, c.uploaded = transfer.NewID(), &uploads{} })
	return c.board.Clear(ctx)
}

// answer takes a worker's heartbeat, and returns the reply.
func (c *Coordinator) answer(question []byte) []byte {
	var in heartbeat
	if err := json.Unmarshal(question, &in); err != nil && in.Identity.Version == "" {
		return nil
	}
	reply := heartbeatReply{Refusal: c.identity.refusal(c.options.Pipeline.Stages, in.Identity)}
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if c.closed {
		return nil
	}
	if reply.Refusal == "" {
		c.register(in)
		reply.Run, reply.Finished = c.options.Queue.Run(), c.updateTasks(in)
	} else if !c.refused[reply.Refusal] { // a supervisor may start it again and again
		c.refused[reply.Refusal] = true
		c.options.Observer.Notice("", fmt.Sprintf("refused worker %s: %s", in.Worker, reply.Refusal))
	}
	answer, _ := json.Marshal(reply) // only text
	return answer
}

func (c *Coordinator) register(in heartbeat) {
	if in.Leaving {
		c.remove(in.Worker, "left")
		return
	}
	_, known := c.workers[in.Worker]
	c.workers[in.Worker] = &workerState{serves: in.Serves, threads: in.Threads, memory: in.Memory, seen: time.Now()}
	if !known {
		c.options.Observer.WorkersChanged("worker "+in.Worker+" joined", len(c.workers))
	}
}

func (c *Coordinator) remove(worker, why string) {
	gone, known := c.workers[worker]
	if !known {
		return
	}
	delete(c.workers, worker)
	c.options.Observer.WorkersChanged("worker "+worker+" "+why, len(c.workers))
	waiting := map[string]bool{}
	for _, t := range c.tasks {
		waiting[t.job.Stage] = true
	}
	for _, stage := range gone.serves {
		if waiting[stage] && c.capacity(stage).Workers == 0 {
			c.options.Observer.Notice(stage, waitingNotice)
		}
	}
}

// updateTasks passes on the status of a worker's attempts, and returns the ids of what it can drop.
func (c *Coordinator) updateTasks(in heartbeat) (finished []string) {
	for _, status := range in.Attempts {
		if t, wanted := c.tasks[status.Task]; wanted {
			t.handleStatus(in.Worker, status, in.Leaving)
		} else {
			finished = append(finished, status.Task)
		}
	}
	for _, id := range in.Cached {
		if id != c.epochID && !c.jobs[id] {
			finished = append(finished, id)
		}
	}
	return finished
}

// Capacity counts the workers that take a stage's tasks, and their threads.
type Capacity struct {
	Workers, Threads int
	// LeastThreads and LeastMemory are what each of them has. The latter is zero if none has a limit.
	LeastThreads int
	LeastMemory  int64
}

// capacity needs the mutex held.
func (c *Coordinator) capacity(stage string) (total Capacity) {
	for _, worker := range c.workers {
		if slices.Contains(worker.serves, stage) {
			total.Workers++
			total.Threads += worker.threads
			total.LeastThreads, total.LeastMemory = leastSet(total.LeastThreads, worker.threads), leastSet(total.LeastMemory, worker.memory)
		}
	}
	return total
}

// leastSet returns the lesser of two limits, of which zero is none.
func leastSet[T int | int64](a, b T) T { return min(cmp.Or(a, b), cmp.Or(b, a)) }

// AwaitWorkers waits until a stage has a worker, for up to WorkerWait.
func (c *Coordinator) AwaitWorkers(ctx context.Context, stage string) (Capacity, error) {
	for told, start := false, time.Now(); ; {
		var available Capacity
		c.locked(func() { available = c.capacity(stage) })
		if available.Workers > 0 && time.Now().After(c.discoveryDeadline) {
			return available, nil
		}
		if time.Since(start) > c.options.WorkerWait && time.Now().After(c.discoveryDeadline) {
			return Capacity{}, c.noWorkerError()
		}
		if !told && time.Since(c.discoveryDeadline) > time.Second {
			c.options.Observer.Notice(stage, waitingNotice)
			told = true
		}
		if err := sleep(ctx, 10*time.Millisecond); err != nil {
			return Capacity{}, err
		}
	}
}

func (c *Coordinator) noWorkerError() error {
	return fmt.Errorf(`no worker came in %s; start one with "joist worker" and this pipeline file, or raise nats.worker_wait`, c.options.WorkerWait)
}

// unservedStages returns the stages that have open tasks and no worker, and since when. It takes its last result.
// Tasks that only write a file do not wait.
func (c *Coordinator) unservedStages(before map[string]time.Time) map[string]time.Time {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	unserved := map[string]time.Time{}
	for _, t := range c.tasks {
		switch stage := t.job.Stage; {
		case c.capacity(stage).Workers > 0:
		case t.job.Write != nil:
			t.giveUp(ErrUnserved)
		default:
			unserved[stage] = cmp.Or(before[stage], time.Now())
		}
	}
	return unserved
}

// watch drops workers that have fallen silent, and finds tasks that NATS has lost, as a server with the
// only replica does when it loses power. It returns when NATS or a stage's workers are gone for good.
func (c *Coordinator) watch(ctx context.Context) error {
	var unserved map[string]time.Time
	for sleep(ctx, time.Second) == nil {
		c.removeSilent()
		unserved = c.unservedStages(unserved)
		for stage, since := range unserved {
			if time.Since(since) > c.options.WorkerWait {
				return fmt.Errorf("stage %s: %w", stage, c.noWorkerError())
			}
		}
		posted := c.postedTasks()
		if len(posted) == 0 {
			continue
		}
		// A worker finishes a task after its transfer is published, so the order of these two matters.
		drained, err := c.board.Idle(ctx)
		if drained {
			drained, err = c.options.Queue.Drained(ctx)
		}
		if err != nil {
			return fmt.Errorf("%w; nothing was committed, so run again", err)
		}
		if drained {
			for t, posting := range posted {
				t.send(signal{lostPosting: posting})
			}
		}
	}
	return ctx.Err()
}

func (c *Coordinator) removeSilent() {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	for name, worker := range c.workers {
		if time.Since(worker.seen) > workerTimeout {
			c.remove(name, "fell silent")
		}
	}
}

// postedTasks returns the open tasks that have been posted, and how often.
func (c *Coordinator) postedTasks() map[*task]int64 {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	posted := map[*task]int64{}
	for _, t := range c.tasks {
		if postings := t.postings.Load(); postings > 0 {
			posted[t] = postings
		}
	}
	return posted
}
