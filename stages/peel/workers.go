package peel

import (
	"context"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/stages/internal/base/shard"
	"github.com/joistflow/joist/stages/internal/stageutil"
	"github.com/joistflow/joist/stages/internal/truss/joist"
	"github.com/joistflow/joist/stages/internal/truss/sharded"
	"github.com/joistflow/joist/stages/internal/truss/triangle"
)

const (
	surveyCall shard.Call[shard.Part, []sizeSummary] = "survey"
	// sizeCall has one worker peel all cells of a size.
	sizeCall shard.Call[sizeSummary, bool] = "size"
)

// denseSupport is the mean support from which a worker's share of the stored joists would take more memory
// than all the cells do.
const denseSupport = 32

// onWorkers peels each size in shards, unless one worker does it better.
func (p shardPeeler) onWorkers(ctx context.Context, job *pipeline.Job) error {
	parts, err := surveyCall.Send(ctx, job.Scatter, shard.Parts(job.Workers())...)
	if err != nil {
		return err
	}
	var atOnce, inShards []sizeSummary
	for _, size := range mergeSummaries(parts) {
		if p.suitsOneWorker(size, job.PieceResources().Memory) {
			atOnce = append(atOnce, size)
		} else {
			inShards = append(inShards, size)
		}
	}
	if _, err := sizeCall.Send(ctx, job.Scatter, atOnce...); err != nil {
		return err
	}
	for _, size := range inShards {
		if err := sharded.Peel(ctx, stageutil.ShardSite(job, sharded.Rows{}), size.Size, p.whole); err != nil {
			return stageutil.ExplainShards(job, err)
		}
	}
	return nil
}

// suitsOneWorker holds for the top rows too, which are chosen among all of a size.
func (p shardPeeler) suitsOneWorker(size sizeSummary, memory int64) bool {
	capacity := joist.Capacity(memory, size.Size)
	if size.Size == 2 {
		capacity = triangle.Capacity(memory)
	}
	return p.Ranked() || size.Rows <= capacity && (size.Rows < stageutil.MinShardCells || size.Joists > denseSupport*int64(size.Rows))
}

// piece does the tasks of onWorkers, and those of a whole size by peel.
func (p shardPeeler) piece(peel func(context.Context, *pipeline.Job, sizeSummary) error) pipeline.Piece {
	rows := func(ctx context.Context, job *pipeline.Job) sharded.Rows {
		return p.rows(ctx, job, newSelector(p.PeelOptions, job))
	}
	return stageutil.ShardPiece(rows, func(ctx context.Context, job *pipeline.Job, task []byte) ([]byte, error) {
		if sizeCall.Is(task) {
			return sizeCall.Answer(task, func(size sizeSummary) (bool, error) { return true, peel(ctx, job, size) })
		}
		return surveyCall.Answer(task, func(part shard.Part) ([]sizeSummary, error) {
			return summarize(ctx, job.Inputs[0].Slice(part.Index, part.Of), true)
		})
	})
}
