package pipeline

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/joistflow/joist/connectors/bus"
	"github.com/joistflow/joist/pipeline/internal/cluster"
	"github.com/joistflow/joist/pipeline/internal/state"
	"github.com/joistflow/joist/pipeline/internal/transfer"
)

// workerPool is all that the runner asks of a cluster. *cluster.Coordinator is one.
type workerPool interface {
	AwaitWorkers(ctx context.Context, stage string) (cluster.Capacity, error)
	Run(ctx context.Context, job cluster.Job, large bool) (cluster.Result, error)
	Shard(job cluster.Job) *cluster.ShardedJob
	Board() *bus.Board
	EndEpoch(ctx context.Context) error
	Close(ctx context.Context)
}

func (r *run) openCoordinator(ctx context.Context, fail context.CancelCauseFunc) error {
	nodes := make([]*Node, len(r.stages))
	for i, s := range r.stages {
		nodes[i] = s.Node
	}
	coordinator, err := cluster.Coordinate(ctx, cluster.CoordinatorOptions{
		Pipeline: clusterPipeline(r.config, nodes), Bus: r.bus, Queue: r.queue, Receiver: r.receiver, Spool: r.spool,
		Observer: clusterObserver{&r.observer}, Fail: fail, WorkerWait: cmp.Or(r.config.NATS.WorkerWait, defaultWorkerWait),
	})
	if err != nil {
		return err
	}
	r.workers = coordinator
	return nil
}

func clusterPipeline(config *Config, nodes []*Node) cluster.Pipeline {
	described := cluster.Pipeline{Name: config.Name}
	for _, node := range nodes {
		described.Stages = append(described.Stages, cluster.Stage{ID: node.ID, Fingerprint: node.fingerprint, Remote: node.stage.Run != nil})
	}
	return described
}

// runRemoteJobs is runJobs for a run with workers. Updates stay here, where the trackers are.
func (r *run) runRemoteJobs(ctx context.Context, s *stageRun, plans map[state.Key]*jobPlan, totalRows int) error {
	if len(plans) == 0 {
		return nil
	}
	start := time.Now()
	r.report(Event{Kind: Progress, Stage: s.ID})
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(cluster.MaxOpenTasks)
	capacity := sync.OnceValues(func() (cluster.Capacity, error) {
		available, err := r.workers.AwaitWorkers(ctx, s.ID)
		s.remoteThreads = available.Threads
		return available, err
	})
	runJob := func(p *jobPlan) error {
		updated, err := r.updateOnFreeThreads(ctx, s, p, totalRows)
		if updated || err != nil {
			return err
		}
		available, err := capacity()
		if err != nil {
			return err
		}
		return r.runRemoteJob(ctx, s, p, available, len(plans), totalRows)
	}
	var finished atomic.Int64
	for _, key := range state.SortedKeys(plans) {
		group.Go(func() error {
			err := runJob(plans[key])
			if len(plans) > 1 && err == nil {
				r.report(Event{Kind: Progress, Stage: s.ID, Done: finished.Add(1), Total: int64(len(plans))})
			}
			return s.wrapError(key, err)
		})
	}
	err := group.Wait()
	s.elapsed = time.Since(start)
	return err
}

func (r *run) updateOnFreeThreads(ctx context.Context, s *stageRun, p *jobPlan, totalRows int) (updated bool, err error) {
	threads := p.threads(totalRows, r.options.Threads)
	if err := r.threads.Acquire(ctx, int64(threads)); err != nil {
		return false, err
	}
	defer r.threads.Release(int64(threads))
	return r.update(ctx, s, p, r.resources(s, threads, false))
}

// runRemoteJob makes a job one task, or shards it if there are too few jobs to keep the workers busy.
func (r *run) runRemoteJob(ctx context.Context, s *stageRun, p *jobPlan, available cluster.Capacity, jobs, totalRows int) error {
	resources := r.resources(s, r.options.Threads, jobs == 1)
	job := cluster.Job{Stage: s.ID, Epoch: r.epoch, Labels: labelsOf(p.inputs), Hints: s.visibleHints(), Progress: resources.Progress}
	for i, input := range p.inputs {
		job.Inputs = append(job.Inputs, cluster.Input{Stage: s.inputs[i].ID})
		for _, part := range input.parts {
			job.Inputs[i].Partitions = append(job.Inputs[i].Partitions, state.Partition{Key: part.key, Rows: part.rows})
		}
	}
	if s.stage.Divide != nil && jobs < available.Workers {
		sharded := &shardedJob{run: r, stage: s, remote: r.workers.Shard(job), labels: len(job.Labels), available: available, rows: transfer.Rows{}}
		defer sharded.remote.Close()
		return sharded.compute(ctx, p, resources)
	}
	result, err := r.workers.Run(ctx, job, p.threads(totalRows, available.Threads) == available.Threads)
	if err != nil {
		return restoreConfigError(err)
	}
	if err := r.takeResult(s, result, len(job.Labels)); err != nil {
		return err
	}
	return s.accept(p.key, result.Rows, false)
}

// endRemoteEpoch clears JetStream for the next epoch. Updates run here, so the rows that it holds come here first.
func (r *run) endRemoteEpoch(ctx context.Context) (err error) {
	for _, table := range r.tables() {
		for key, rows := range table.Parts {
			if table.Parts[key], err = cluster.Fetch(rows, r.spool); err != nil {
				return err
			}
		}
	}
	return r.workers.EndEpoch(ctx)
}

// takeResult makes a task's hints and new labels the run's.
func (r *run) takeResult(s *stageRun, result cluster.Result, knownLabels int) error {
	for key, value := range result.Hints {
		r.setHint(s.Node, key, value)
	}
	return r.internLabels(s, result.Rows, knownLabels, result.Declared)
}

// restoreConfigError returns the ConfigError that a task ended with, or else err.
func restoreConfigError(err error) error {
	if failed, ok := errors.AsType[*cluster.TaskError](err); ok && failed.Config != nil {
		return (*ConfigError)(failed.Config)
	}
	return err
}

// shardedJob is a job whose Run is called here, and whose pieces go to workers.
type shardedJob struct {
	run       *run
	stage     *stageRun
	remote    *cluster.ShardedJob
	labels    int
	available cluster.Capacity

	mutex sync.Mutex
	rows  transfer.Rows // that pieces have emitted
}

// compute takes none of the run's threads, as a sharded Run mostly waits.
func (j *shardedJob) compute(ctx context.Context, p *jobPlan, resources Resources) error {
	got, err := j.run.call(ctx, j.stage, p.inputs, resources, false, func(ctx context.Context, job *Job) error {
		job.sharded, job.blobs = j, boardBlobs{j.run.workers.Board()}
		return j.stage.stage.Run(ctx, job)
	})
	if err != nil {
		return err
	}
	j.rows.Merge(got)
	return j.stage.accept(p.key, j.rows, false)
}

func (j *shardedJob) scatter(ctx context.Context, pieces [][]byte) ([][]byte, error) {
	results, err := j.remote.Scatter(ctx, pieces, j.stage.visibleHints())
	if err != nil {
		return nil, restoreConfigError(err)
	}
	j.mutex.Lock()
	defer j.mutex.Unlock()
	values := make([][]byte, len(pieces))
	for i, result := range results {
		if err := j.run.takeResult(j.stage, result, j.labels); err != nil {
			return nil, err
		}
		j.rows.Merge(result.Rows)
		values[i] = result.Value
	}
	return values, nil
}
