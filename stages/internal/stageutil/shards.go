package stageutil

import (
	"context"
	"errors"
	"fmt"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/shard"
	"github.com/joistflow/joist/stages/internal/truss/sharded"
)

// MinShardCells is the least that is worth sharing out among workers. Fewer take one of them less time than
// the shards' messages would.
const MinShardCells = 1 << 15

const shardCall shard.Call[sharded.Task, []sharded.Outcome] = "shards"

// ShardSite is where a job's shards are worked: on its workers if it has any, and else here, with these rows.
func ShardSite(job *pipeline.Job, rows sharded.Rows) sharded.Site {
	send := func(ctx context.Context, task sharded.Task) ([]sharded.Outcome, error) {
		results, err := shardCall.Send(ctx, job.Scatter, task)
		if err != nil {
			return nil, err
		}
		return results[0], nil
	}
	return sharded.Site{Pool: parallel.Pool(job.PieceResources()), Store: job.Blobs(), Rows: rows, Workers: job.Workers(), Send: send}
}

// ShardPiece does the tasks that a ShardSite sends, each with the rows of its own job, and leaves any other to
// the other piece.
func ShardPiece(rows func(context.Context, *pipeline.Job) sharded.Rows, other pipeline.Piece) pipeline.Piece {
	var worker sharded.Worker
	return func(ctx context.Context, job *pipeline.Job, encoded []byte) ([]byte, error) {
		if !shardCall.Is(encoded) {
			return other(ctx, job, encoded)
		}
		return shardCall.Answer(encoded, func(task sharded.Task) ([]sharded.Outcome, error) {
			outcomes, err := worker.Do(ctx, ShardSite(job, rows(ctx, job)), task)
			return outcomes, ExplainShards(job, err)
		})
	}
}

// ExplainShards adds the remedies to a refusal of shards.
func ExplainShards(job *pipeline.Job, err error) error {
	if _, ok := errors.AsType[*sharded.TooLargeError](err); !ok {
		return err
	}
	holder := "this job"
	if job.Workers() > 0 {
		holder = "a job on the smallest worker"
	}
	return fmt.Errorf("%w, and %s has %d MB of --memory; raise that, or leave large groups out with a filter stage's max_size",
		err, holder, job.PieceResources().Memory>>20)
}
