package support

import (
	"context"
	"math"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/base/facets"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/base/shard"
	"github.com/joistflow/joist/stages/internal/stageutil"
	"github.com/joistflow/joist/stages/internal/truss/joist"
	"github.com/joistflow/joist/stages/internal/truss/sharded"
)

// maxVertices is the most that the facets of one index may have in all.
const maxVertices = math.MaxUint32 / 2

// wholeCall has one worker do a job that is not worth dividing.
const wholeCall shard.Call[bool, bool] = "whole"

// shardCounter counts supports in shards, and holds only some of the facets at a time.
type shardCounter struct {
	// bound gives a row's lower bound, from that of a joist's.
	bound func(int64) int64
	// explain adds the remedies to a joist.TooLargeError. It takes the size of the largest facet.
	explain func(job *pipeline.Job, largest int, err error) error
}

func (c shardCounter) count(ctx context.Context, job *pipeline.Job, counts facetCounts, sizes joist.Sizes) error {
	if err := check(ctx, job, counts, sizes); err != nil {
		return c.explain(job, counts.largest(), err)
	}
	site := stageutil.ShardSite(job, c.rows(ctx, job))
	for size := sizes.Min; size <= min(sizes.Max, counts.largest()); size++ {
		if err := sharded.Count(ctx, site, size); err != nil {
			return stageutil.ExplainShards(job, err)
		}
	}
	return nil
}

// piece does the tasks of survey, check and count, and those of wholeCall by run.
func (c shardCounter) piece(run func(context.Context, *pipeline.Job) error) pipeline.Piece {
	return stageutil.ShardPiece(c.rows, func(ctx context.Context, job *pipeline.Job, task []byte) ([]byte, error) {
		if wholeCall.Is(task) {
			return wholeCall.Answer(task, func(bool) (bool, error) { return true, run(ctx, job) })
		}
		if checkCall.Is(task) {
			return checkCall.Answer(task, func(t checkTask) (refusal, error) { return t.do(ctx, job) })
		}
		return surveyCall.Answer(task, func(part shard.Part) (facetCounts, error) {
			return countFacets(ctx, job.Inputs[0].Slice(part.Index, part.Of))
		})
	})
}

func (c shardCounter) rows(ctx context.Context, job *pipeline.Job) sharded.Rows {
	pool := parallel.Pool(job.Resources).Quiet()
	read := func(size int, part shard.Part, visit func(sharded.Cells) error) error {
		input := job.Inputs[0].Slice(part.Index, part.Of)
		if input.Schema().Name == schemas.Graph().Name {
			return readEdges(ctx, input, visit)
		}
		return eachComplex(ctx, pool, input, size, func(shape *facets.Complex) error {
			return joist.ListCells(ctx, pool, shape, size, visit)
		})
	}
	emit := func(cells sharded.Cells, _ []int64) error {
		for i, bound := range cells.Bounds {
			cells.Bounds[i] = c.bound(bound)
		}
		return cellEmitter(ctx, job)(joist.Cells(cells))
	}
	return sharded.Rows{Read: read, Emit: emit}
}

// eachComplex visits the facets that reach a size, as many at a time as fit in a third of the memory. A simplex
// may then be listed more than once, which the shards put right.
func eachComplex(ctx context.Context, pool parallel.Pool, input pipeline.Input, size int, visit func(*facets.Complex) error) error {
	var held sets.List
	err := stageutil.StreamSets(ctx, input, "simplex").Each(func(some sets.List) error {
		for i := range some.Len() {
			if some.Size(i) >= size {
				held.Append(some.At(i))
			}
		}
		if len(held.Vertices) <= maxVertices && pool.Fits(3*float64(indexBytes(int64(held.Len()), int64(len(held.Vertices))))) {
			return nil
		}
		full := held
		held = sets.List{}
		return visit(facets.New(full))
	})
	if err != nil || held.Len() == 0 {
		return err
	}
	return visit(facets.New(held))
}

// readEdges visits a graph's edges as cells without support.
func readEdges(ctx context.Context, input pipeline.Input, visit func(sharded.Cells) error) error {
	var zeros []int64
	return stageutil.StreamSets(ctx, input, "simplex").Each(func(edges sets.List) error {
		zeros = append(zeros[:0], make([]int64, edges.Len())...)
		return visit(sharded.Cells{Size: 2, Vertices: edges.Vertices, Supports: zeros, Bounds: zeros})
	})
}
