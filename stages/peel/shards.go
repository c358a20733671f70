package peel

import (
	"cmp"
	"context"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/stageutil"
	"github.com/joistflow/joist/stages/internal/truss/joist"
	"github.com/joistflow/joist/stages/internal/truss/sharded"
	"github.com/joistflow/joist/stages/internal/truss/triangle"
)

// peelInShards gives the selector the rows of cells that do not fit in memory. The stream's bounds, like
// the trussness, count from base.
func peelInShards(ctx context.Context, job *pipeline.Job, stream joist.Stream, base int64, selector *selector) error {
	job.Noticef("the %d simplices of size %d do not fit in memory at once, and are peeled in shards on disk; more --memory is faster",
		stream.Len, stream.Size)
	var bounds, emittedBounds, trussness []int64
	source := func(visit func(sharded.Cells) error) error {
		for batch, err := range stream.Batches {
			if err = cmp.Or(err, ctx.Err()); err != nil {
				return err
			}
			bounds = shifted(bounds, batch.Bounds, -base)
			if err := visit(sharded.Cells{Size: batch.Size, Vertices: batch.Vertices, Supports: batch.Supports, Bounds: bounds}); err != nil {
				return err
			}
		}
		return nil
	}
	input := sharded.Input{Size: stream.Size, Source: source, Whole: stream.Whole}
	return sharded.Peel(ctx, parallel.Pool(job.Resources), stageutil.Disk(job), input, func(cells sharded.Cells, levels []int64) error {
		emittedBounds, trussness = shifted(emittedBounds, cells.Bounds, base), shifted(trussness, levels, base)
		cells.Bounds = emittedBounds
		return selector.addCells(ctx, joist.Cells(cells), trussness)
	})
}

// needsShards reports whether the edges exceed the job's memory, and have a measure that can do without.
func (s graphStage) needsShards(job *pipeline.Job) bool {
	return s.measure.Sharded() && !s.ballBound && job.Inputs[0].Len() > triangle.Capacity(job.Resources.Memory)
}

// peelInShards peels the edges that readCells yields for count and wanted.
func (s graphStage) peelInShards(ctx context.Context, job *pipeline.Job, count int, wanted func(least uint32) bool) error {
	stream := joist.Stream{Size: 2, Len: count, Whole: true, Batches: readCells(job.Inputs[0], 2, count, wanted)}
	selector := newSelector(s.PeelOptions, job)
	if err := peelInShards(ctx, job, stream, s.measure.Base(), selector); err != nil {
		return err
	}
	return selector.finish(ctx)
}

// shifted returns the values plus a number, in the memory of a buffer.
func shifted(buffer, values []int64, by int64) []int64 {
	buffer = buffer[:0]
	for _, value := range values {
		buffer = append(buffer, value+by)
	}
	return buffer
}
