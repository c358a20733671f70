package cluster

import (
	"context"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/joistflow/joist/pipeline/internal/state"
	"github.com/joistflow/joist/pipeline/internal/transfer"
)

// MaxOpenTasks bounds the tasks that a stage, or a sharded job, has in the queue.
const MaxOpenTasks = 1024

// Job is one partition of one stage, for workers to compute.
type Job struct {
	Stage    string
	Epoch    int64
	Labels   []string
	Inputs   []Input
	Hints    map[string]string
	Progress func(done, total int64) // may be nil
	// Write, if set, goes to Executor.Write in place of computing anything. The inputs must all be Stored.
	Write []byte
}

// Input is the partitions of a stage's main table that a job reads.
type Input struct {
	Stage      string
	Partitions []state.Partition
}

// Result is what a task's one successful attempt sent.
type Result struct {
	Rows transfer.Rows // which stay in JetStream until the epoch ends
	// Declared names the vertices of Rows that come after the job's labels.
	Declared []string
	Hints    map[string]string
	Value    []byte // what a piece or a write returned
}

// remoteJob is a Job under way.
type remoteJob struct {
	Job
	coordinator *Coordinator
	noticed     sync.Map // notices come again with every heartbeat, and from every attempt
}

func (j *remoteJob) notify(notices []string) {
	for _, text := range notices {
		if _, repeated := j.noticed.LoadOrStore(text, true); !repeated {
			j.coordinator.options.Observer.Notice(j.Stage, text)
		}
	}
}

// Run has one worker do a whole job. A large job gets all of that worker's threads.
func (c *Coordinator) Run(ctx context.Context, job Job, large bool) (Result, error) {
	spec, err := c.upload(ctx, job)
	if err != nil {
		return Result{}, err
	}
	remote := &remoteJob{Job: job, coordinator: c}
	return remote.runTask(ctx, spec, large, job.Progress)
}

// ShardedJob is a job whose pieces are tasks. Workers keep what they prepared for it until Close.
type ShardedJob struct {
	remote *remoteJob
	id     string
	spec   memo[taskSpec] // what its tasks have in common
}

// Shard starts a sharded job.
func (c *Coordinator) Shard(job Job) *ShardedJob {
	sharded := &ShardedJob{remote: &remoteJob{Job: job, coordinator: c}, id: transfer.NewID()}
	c.locked(func() { c.jobs[sharded.id] = true })
	return sharded
}

// Close lets the workers drop what they keep for the job.
func (j *ShardedJob) Close() {
	c := j.remote.coordinator
	c.locked(func() { delete(c.jobs, j.id) })
}

// Scatter has workers do the pieces, and returns their results in the same order. The hints replace
// those that the job began with.
func (j *ShardedJob) Scatter(ctx context.Context, pieces [][]byte, hints map[string]string) ([]Result, error) {
	common, err := j.spec.get(j.id, func() (taskSpec, error) { return j.remote.coordinator.upload(ctx, j.remote.Job) })
	if err != nil {
		return nil, err
	}
	common.JobID, common.Hints = j.id, hints
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(MaxOpenTasks)
	results := make([]Result, len(pieces))
	var finished atomic.Int64
	for i, piece := range pieces {
		group.Go(func() (err error) {
			spec := common
			spec.Piece = piece
			results[i], err = j.remote.runTask(ctx, spec, true, nil)
			if err == nil && j.remote.Progress != nil && len(pieces) > 1 {
				j.remote.Progress(finished.Add(1), int64(len(pieces)))
			}
			return err
		})
	}
	return results, group.Wait()
}
