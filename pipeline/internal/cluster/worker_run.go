package cluster

import (
	"context"
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/joistflow/joist/connectors/bus"
	"github.com/joistflow/joist/pipeline/internal/transfer"
)

var errTaskOver = errors.New("the task is no longer needed")

// workerRun is a worker's part in one run.
type workerRun struct {
	*worker
	run      string
	queue    *bus.Queue
	board    *bus.Board
	threads  *semaphore.Weighted
	routines sync.WaitGroup
	newCache func() *inputCache // whose fetches end with the work

	mutex    sync.Mutex
	claimed  int           // threads that attempts use or wait for
	freed    chan struct{} // closed, and replaced, when some are given back
	attempts map[*Attempt]bool
	caches   map[string]*inputCache  // by epoch id
	pieces   map[string]*memo[Piece] // by job id
}

func newWorkerRun(w *worker, run string) *workerRun {
	queue := w.options.Bus.JoinQueue(w.options.Pipeline.Name, run)
	return &workerRun{
		worker: w, run: run, queue: queue, board: queue.Board(), threads: semaphore.NewWeighted(int64(w.options.Threads)),
		freed: make(chan struct{}), attempts: map[*Attempt]bool{}, caches: map[string]*inputCache{}, pieces: map[string]*memo[Piece]{},
	}
}

// work takes tasks until the run or ctx ends.
func (r *workerRun) work(ctx context.Context) error {
	working, stop := context.WithCancel(context.WithoutCancel(ctx))
	defer r.routines.Wait()
	defer stop()
	r.newCache = func() *inputCache { return newInputCache(working, r.board) }
	for _, stage := range r.options.Stages {
		r.routines.Go(func() { r.serve(working, stage) })
	}
	for heard := time.Now(); time.Since(heard) < coordinatorTimeout && sleep(ctx, heartbeatEvery) == nil; {
		reply, err := r.heartbeat(ctx, false)
		if err != nil || reply.Run != "" && reply.Run != r.run {
			return err
		}
		if reply.Run != "" {
			heard = time.Now()
		} else if r.board.Gone(ctx) {
			break
		}
	}
	if ctx.Err() != nil {
		_, _ = r.heartbeat(working, true) // optional: the coordinator would notice by itself
	}
	return ctx.Err()
}

// heartbeat tells the coordinator how the attempts are doing, and drops what it no longer needs.
func (r *workerRun) heartbeat(ctx context.Context, leaving bool) (heartbeatReply, error) {
	in := r.info
	r.mutex.Lock()
	for a := range r.attempts {
		in.Attempts = append(in.Attempts, a.status())
	}
	in.Leaving, in.Cached = leaving, slices.AppendSeq(slices.Collect(maps.Keys(r.caches)), maps.Keys(r.pieces))
	r.mutex.Unlock()

	reply, err := r.send(ctx, in)
	r.mutex.Lock()
	defer r.mutex.Unlock()
	for _, id := range reply.Finished {
		if cache := r.caches[id]; cache != nil {
			cache.close()
		}
		delete(r.caches, id)
		delete(r.pieces, id)
		for a := range r.attempts {
			if a.ref.Task == id {
				a.cancel(errTaskOver)
			}
		}
	}
	return reply, err
}

// serve asks for a stage's tasks whenever a thread is free.
func (r *workerRun) serve(ctx context.Context, stage string) {
	tasks := r.board.Tasks(stage)
	for r.awaitThread(ctx) == nil {
		lease := tasks.Take(ctx)
		if lease == nil {
			continue
		}
		a := &Attempt{workerRun: r, Stage: stage, transfer: transfer.NewID(), Threads: 1}
		if err := json.Unmarshal(lease.Task(), &a.ref); err != nil {
			lease.Finish() // no coordinator posted it
			continue
		}
		if a.ref.Large {
			a.Threads = r.options.Threads
		}
		attemptCtx, cancel := context.WithCancelCause(ctx)
		a.cancel = cancel
		claimed := r.claim(a)
		if !claimed {
			cancel(nil)
			lease.Return() // a task of another stage came first
			continue
		}
		r.routines.Go(func() {
			defer r.release(a)
			if err := a.run(attemptCtx); err == nil || errors.Is(context.Cause(attemptCtx), errTaskOver) {
				lease.Finish()
			} else {
				r.options.Observer.TaskRetried(stage, "handing a task back: "+err.Error())
				lease.Return()
			}
		})
	}
}

func (r *workerRun) awaitThread(ctx context.Context) error {
	for {
		r.mutex.Lock()
		free, freed := r.claimed < r.options.Threads, r.freed
		r.mutex.Unlock()
		if free {
			return ctx.Err()
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-freed:
		}
	}
}

// claim reserves threads for an attempt if any thread is free. A large one then waits for the small ones to end.
func (r *workerRun) claim(a *Attempt) bool {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if r.claimed >= r.options.Threads {
		return false
	}
	r.claimed += a.Threads
	r.attempts[a] = true
	return true
}

func (r *workerRun) release(a *Attempt) {
	a.cancel(nil)
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.claimed -= a.Threads
	delete(r.attempts, a)
	close(r.freed)
	r.freed = make(chan struct{})
}

func (r *workerRun) cache(epochID string) *inputCache {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if r.caches[epochID] == nil {
		r.caches[epochID] = r.newCache()
	}
	return r.caches[epochID]
}

// piece calls divide for the first of a job's tasks that comes here, and keeps the result for the others.
func (r *workerRun) piece(jobID string, divide func() (Piece, error)) (Piece, error) {
	r.mutex.Lock()
	if r.pieces[jobID] == nil {
		r.pieces[jobID] = &memo[Piece]{}
	}
	kept := r.pieces[jobID]
	r.mutex.Unlock()
	return kept.get(jobID, divide)
}
