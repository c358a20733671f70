package peel

import (
	"cmp"
	"context"
	"errors"
	"iter"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/shard"
	"github.com/joistflow/joist/stages/internal/stageutil"
	"github.com/joistflow/joist/stages/internal/truss/joist"
)

// joistStage is the stage for the joist measure.
type joistStage struct {
	stageutil.PeelOptions
	whole bool // whether the input has the trivial rows too
}

func newJoistStage(options stageutil.PeelOptions, whole bool) pipeline.Stage {
	s := joistStage{options, whole}
	return pipeline.Stage{Run: s.run, Divide: s.divide, Output: schemas.Trussness()}
}

func (s joistStage) run(ctx context.Context, job *pipeline.Job) error {
	if parts := min(job.Workers()+1, job.Inputs[0].Len()/minPartRows); parts > 1 {
		_, err := shard.Gather[int](ctx, job.Scatter, parts)
		return err
	}
	streams, err := s.streams(ctx, job.Inputs[0])
	if err != nil {
		return err
	}
	cores := takeCores(job, s.PeelOptions)
	for _, stream := range streams {
		stream.Cores = cores
		if err := s.peel(ctx, job, stream); err != nil {
			return err
		}
	}
	return nil
}

// takeCores returns the cores that came with a job's input, if any, and hands their indexes on where those are wanted.
func takeCores(job *pipeline.Job, options stageutil.PeelOptions) joist.Cores {
	cores, ok := pipeline.Shared[joist.Cores](job.Inputs[0])
	if ok && options.ShareIndex {
		job.Share(cores.Indexes())
	}
	return cores
}

// streams returns the cells of each size that has any.
func (s joistStage) streams(ctx context.Context, input pipeline.Input) ([]joist.Stream, error) {
	var bySize []boundCounts
	columns := []string{"size"}
	if s.Ranked() {
		columns = append(columns, "support", "lower_bound")
	}
	for batch, err := range input.Batches(columns...) {
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		supports, bounds := batch.Column("support"), batch.Column("lower_bound")
		for row, size := range batch.Column("size").Ints {
			for len(bySize) <= int(size) {
				bySize = append(bySize, boundCounts{})
			}
			bySize[size].rows++
			if bounds != nil {
				bySize[size].add(supports.Ints[row], bounds.Ints[row])
			}
		}
	}
	var streams []joist.Stream
	for size, counts := range bySize {
		if counts.rows > 0 {
			streams = append(streams, joist.Stream{
				Size: size, Len: counts.rows, Whole: s.whole, Floor: counts.floor(s.PeelOptions), Batches: readCells(input, size, counts.rows, nil),
			})
		}
	}
	return streams, nil
}

// boundCounts is what the supports table already says about the levels of one size.
type boundCounts struct {
	rows    int
	byBound []int  // the number of rows with each lower bound
	certain []bool // by bound: whether it is some row's level
}

func (c *boundCounts) add(support, bound int64) {
	for len(c.byBound) <= int(bound) {
		c.byBound, c.certain = append(c.byBound, 0), append(c.certain, false)
	}
	c.byBound[bound]++
	c.certain[bound] = c.certain[bound] || support == bound
}

// floor is a level that every row that the options keep reaches.
func (c boundCounts) floor(s stageutil.PeelOptions) int64 {
	rows, levels := 0, 0
	for bound := len(c.byBound) - 1; bound > 0 && !s.Nontrivial; bound-- {
		rows += c.byBound[bound]
		if c.certain[bound] {
			levels++
		}
		if s.Top > 0 && rows >= s.Top || s.TopLevels > 0 && levels >= s.TopLevels {
			return int64(bound)
		}
	}
	return 0
}

func (s joistStage) peel(ctx context.Context, job *pipeline.Job, stream joist.Stream) error {
	if stream.Len == 0 {
		return nil
	}
	stream.InPieces = func() {
		job.Noticef("the %d simplices of size %d do not fit in memory at once, and are read in pieces; those that need peeling fit",
			stream.Len, stream.Size)
	}
	selector := newSelector(s.PeelOptions, job)
	err := joist.PeelStream(ctx, parallel.Pool(job.Resources), stream, func(cells joist.Cells, levels []int64) error {
		return selector.addCells(ctx, cells, levels)
	})
	if errors.Is(err, joist.ErrNeedsShards) {
		err = peelInShards(ctx, job, stream, 0, selector)
	}
	if err != nil {
		return err
	}
	return selector.finish(ctx)
}

// readCells yields the rows that have the size and, unless wanted is nil, a least vertex that it accepts.
// It stops after count rows, which avoids reading the larger sizes, which tend to follow.
func readCells(input pipeline.Input, size, count int, wanted func(least uint32) bool) iter.Seq2[joist.Cells, error] {
	return func(yield func(joist.Cells, error) bool) {
		left := count
		for batch, err := range input.Batches("simplex", "support", "lower_bound") {
			if err != nil {
				yield(joist.Cells{}, err)
				return
			}
			simplices := stageutil.Simplices(batch)
			supports, bounds := batch.Column("support").Ints, batch.Column("lower_bound").Ints
			for hi := 0; hi < len(supports); hi++ {
				lo := hi
				for hi < len(supports) && simplices.Size(hi) == size && (wanted == nil || wanted(simplices.At(hi)[0])) {
					hi++
				}
				vertices := simplices.Vertices[simplices.Offsets[lo]:simplices.Offsets[hi]]
				if hi > lo && !yield(joist.Cells{Size: size, Vertices: vertices, Supports: supports[lo:hi], Bounds: bounds[lo:hi]}, nil) {
					return
				}
				left -= hi - lo
				if left == 0 {
					return
				}
			}
		}
	}
}
