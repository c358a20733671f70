package support

import (
	"cmp"
	"context"
	"slices"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/base/facets"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/stageutil"
	"github.com/joistflow/joist/stages/internal/truss/joist"
	"github.com/joistflow/joist/stages/internal/truss/sharded"
	"github.com/joistflow/joist/stages/internal/truss/triangle"
)

// countInShards counts the triangles of a graph that does not fit in the job's memory. It reports false, and
// emits nothing, for any other graph or measure.
func (s graphStage) countInShards(ctx context.Context, job *pipeline.Job) (counted bool, err error) {
	if !s.measure.Sharded() {
		return false, nil
	}
	input, pool, capacity := job.Inputs[0], parallel.Pool(job.Resources), triangle.Capacity(job.Resources.Memory)
	var bounds []int64
	emit := func(cells joist.Cells) error {
		if len(bounds) < cells.Len() {
			bounds = slices.Repeat([]int64{s.measure.Base()}, cells.Len())
		}
		cells.Bounds = bounds[:cells.Len()]
		return cellEmitter(ctx, job)(cells)
	}
	if input.Schema().Name == schemas.Graph().Name {
		if input.Len() <= capacity {
			return false, nil
		}
		return true, sharded.Count(ctx, pool, stageutil.Disk(job), 2, edgeSource(ctx, input), func(cells sharded.Cells) error {
			return emit(joist.Cells(cells))
		})
	}
	maximal, err := stageutil.ReadSimplices(input)
	if err != nil {
		return false, err
	}
	pairs := 0.0
	for i := range maximal.Len() {
		pairs += facets.Binomial(maximal.Size(i), 2)
	}
	if pairs <= float64(capacity) {
		return false, nil
	}
	shape := facets.New(maximal)
	if joist.Check(ctx, pool.Quiet(), shape, joist.Sizes{Min: 2, Max: 2}) != nil {
		return false, ctx.Err() // building the graph refuses it too, and names the largest group
	}
	if edges, err := shape.Count(ctx, pool.Quiet(), 2, int64(capacity)); err != nil || edges <= int64(capacity) {
		return false, err
	}
	return true, joist.SupportsInShards(ctx, pool, stageutil.Disk(job), shape, 2, emit)
}

// edgeSource reads a graph's edges as cells without support.
func edgeSource(ctx context.Context, input pipeline.Input) sharded.Source {
	return func(visit func(sharded.Cells) error) error {
		var zeros []int64
		for batch, err := range input.Batches("simplex") {
			if err = cmp.Or(err, ctx.Err()); err != nil {
				return err
			}
			zeros = append(zeros[:0], make([]int64, batch.Len())...)
			if err := visit(sharded.Cells{Size: 2, Vertices: stageutil.Simplices(batch).Vertices, Supports: zeros, Bounds: zeros}); err != nil {
				return err
			}
		}
		return nil
	}
}
