package stageutil

import (
	"cmp"
	"context"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/base/shard"
)

// InParts returns a stage whose rows are those that emitPart emits for each part. There is a part for each
// worker, or only one. The coordinator reads no row, and each process fits its part to its own memory.
func InParts(emitPart func(context.Context, *pipeline.Job, shard.Part) error) pipeline.Stage {
	run := func(ctx context.Context, job *pipeline.Job) error {
		if job.Workers() == 0 {
			return emitPart(ctx, job, shard.Part{Of: 1})
		}
		_, err := shard.Gather[bool](ctx, job.Scatter, job.Workers())
		return err
	}
	piece := func(ctx context.Context, job *pipeline.Job, task []byte) ([]byte, error) {
		return shard.Answer(task, func(part shard.Part) (bool, error) { return true, emitPart(ctx, job, part) })
	}
	return pipeline.Stage{Run: run, Divide: func(context.Context, *pipeline.Job) (pipeline.Piece, error) { return piece, nil }}
}

// EachBatch visits some columns of an input in batches, until ctx ends.
func EachBatch(ctx context.Context, input pipeline.Input, columns []string, visit func(*schemas.Table) error) error {
	for batch, err := range input.Batches(columns...) {
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		if err := visit(batch); err != nil {
			return err
		}
	}
	return nil
}

// StreamSets returns a column of vertex sets.
func StreamSets(ctx context.Context, input pipeline.Input, column string) sets.Stream {
	return sets.Stream{Len: input.Len(), Each: func(visit func(sets.List) error) error {
		return EachBatch(ctx, input, []string{column}, func(batch *schemas.Table) error { return visit(sets.List(batch.Column(column).Sets)) })
	}}
}
