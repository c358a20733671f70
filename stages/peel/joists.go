package peel

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/joist"
	"github.com/joistflow/joist/stages/internal/sets"
	"github.com/joistflow/joist/stages/internal/work"
)

type joistStage struct{ selection }

func newJoistStage(node *pipeline.Node) (pipeline.Stage, error) {
	s := joistStage{newSelection(node)}
	return pipeline.Stage{Run: s.run, Divide: s.divide}, nil
}

func (s joistStage) run(ctx context.Context, job *pipeline.Job) error {
	var counts []int // by size
	for batch, err := range job.Inputs[0].Batches() {
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		for _, size := range batch.Column("size").Ints {
			for len(counts) <= int(size) {
				counts = append(counts, 0)
			}
			counts[size]++
		}
	}
	if job.Workers() > 0 {
		return s.scatter(ctx, job, counts)
	}
	for size, count := range counts {
		if count == 0 {
			continue
		}
		if err := s.peel(ctx, job, readCells(job.Inputs[0], size, count, nil)); err != nil {
			return err
		}
	}
	return nil
}

func (s joistStage) peel(ctx context.Context, job *pipeline.Job, stream joist.Stream) error {
	if stream.Len > joist.Capacity(job.Resources.Memory, stream.Size) {
		job.Noticef("the %d simplices of size %d do not fit in memory at once, and are peeled in pieces; more --memory is faster",
			stream.Len, stream.Size)
	}
	selector := s.selector(job)
	err := joist.PeelStream(ctx, work.Pool(job.Resources), stream, func(cells joist.Cells, levels []int64) error {
		for batch := range cells.Batches(batchRows) {
			table := &schemas.Table{Schema: schemas.Trussness(), Columns: []schemas.Column{
				{Sets: schemas.Sets(batch.List())}, {Ints: slices.Repeat([]int64{int64(batch.Size)}, batch.Len())},
				{Ints: batch.Supports}, {Ints: batch.Bounds}, {Ints: levels[:batch.Len()]},
			}}
			if err := selector.add(ctx, table); err != nil {
				return err
			}
			levels = levels[batch.Len():]
		}
		return nil
	})
	if _, tooLarge := errors.AsType[*joist.TooLargeError](err); tooLarge {
		return fmt.Errorf("%w; leave large groups out with a filter stage's max_size, lower support's max_size, or raise --memory", err)
	}
	if err != nil {
		return err
	}
	return selector.finish(ctx)
}

// readCells streams the count rows that have the size and, unless wanted is nil, a least vertex that
// it accepts.
func readCells(input pipeline.Input, size, count int, wanted func(least uint32) bool) joist.Stream {
	return joist.Stream{Size: size, Len: count, Batches: func(yield func(joist.Cells, error) bool) {
		for batch, err := range input.Batches() {
			if err != nil {
				yield(joist.Cells{}, err)
				return
			}
			simplices := sets.List(batch.Column("simplex").Sets)
			supports, bounds := batch.Column("support").Ints, batch.Column("lower_bound").Ints
			for lo, hi := 0, 0; lo < len(supports); lo = hi + 1 {
				hi = lo
				for hi < len(supports) && simplices.Size(hi) == size && (wanted == nil || wanted(simplices.At(hi)[0])) {
					hi++
				}
				vertices := simplices.Vertices[simplices.Offsets[lo]:simplices.Offsets[hi]]
				if hi > lo && !yield(joist.Cells{Size: size, Vertices: vertices, Supports: supports[lo:hi], Bounds: bounds[lo:hi]}, nil) {
					return
				}
			}
		}
	}}
}
