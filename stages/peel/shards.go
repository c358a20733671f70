package peel

import (
	"cmp"
	"context"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/stages/internal/base/shard"
	"github.com/joistflow/joist/stages/internal/stageutil"
	"github.com/joistflow/joist/stages/internal/truss/joist"
	"github.com/joistflow/joist/stages/internal/truss/sharded"
)

// shardPeeler peels joists or unweighted triangles that no one process is to hold.
type shardPeeler struct {
	stageutil.PeelOptions
	base  int64 // from which the rows' bounds and trussness count
	whole bool  // whether the input has the trivial rows too
}

// onDisk peels a size that does not fit in the job's memory.
func (p shardPeeler) onDisk(ctx context.Context, job *pipeline.Job, size, count int) error {
	job.Noticef("the %d simplices of size %d do not fit in memory at once, and are peeled in shards on disk; more --memory is faster", count, size)
	selector := newSelector(p.PeelOptions, job)
	if err := sharded.Peel(ctx, stageutil.ShardSite(job, p.rows(ctx, job, selector)), size, p.whole); err != nil {
		return stageutil.ExplainShards(job, err)
	}
	return selector.finish(ctx)
}

func (p shardPeeler) rows(ctx context.Context, job *pipeline.Job, selector *selector) sharded.Rows {
	var bounds, emittedBounds, trussness []int64
	read := func(size int, part shard.Part, visit func(sharded.Cells) error) error {
		input := job.Inputs[0].Slice(part.Index, part.Of)
		for batch, err := range readCells(input, size, input.Len()) {
			if err = cmp.Or(err, ctx.Err()); err != nil {
				return err
			}
			bounds = shifted(bounds, batch.Bounds, -p.base)
			if err := visit(sharded.Cells{Size: size, Vertices: batch.Vertices, Supports: batch.Supports, Bounds: bounds}); err != nil {
				return err
			}
		}
		return nil
	}
	emit := func(cells sharded.Cells, levels []int64) error {
		emittedBounds, trussness = shifted(emittedBounds, cells.Bounds, p.base), shifted(trussness, levels, p.base)
		cells.Bounds = emittedBounds
		return selector.addCells(ctx, joist.Cells(cells), trussness)
	}
	return sharded.Rows{Read: read, Emit: emit}
}

// shifted returns the values plus a number, in the memory of a buffer.
func shifted(buffer, values []int64, by int64) []int64 {
	buffer = buffer[:0]
	for _, value := range values {
		buffer = append(buffer, value+by)
	}
	return buffer
}
