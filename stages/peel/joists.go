package peel

import (
	"context"
	"errors"
	"iter"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/stageutil"
	"github.com/joistflow/joist/stages/internal/truss/joist"
)

// joistStage is the stage for the joist measure.
type joistStage struct{ shardPeeler }

func newJoistStage(options stageutil.PeelOptions, whole bool) pipeline.Stage {
	s := joistStage{shardPeeler{PeelOptions: options, whole: whole}}
	divide := func(context.Context, *pipeline.Job) (pipeline.Piece, error) { return s.piece(s.peel), nil }
	return pipeline.Stage{Run: s.run, Divide: divide, Output: schemas.Trussness()}
}

func (s joistStage) run(ctx context.Context, job *pipeline.Job) error {
	if job.Workers() > 0 {
		return s.onWorkers(ctx, job)
	}
	sizes, err := summarize(ctx, job.Inputs[0], s.Ranked())
	if err != nil {
		return err
	}
	takeCores(job, s.PeelOptions)
	for _, size := range sizes {
		if err := s.peel(ctx, job, size); err != nil {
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

func (s joistStage) peel(ctx context.Context, job *pipeline.Job, size sizeSummary) error {
	stream := joist.Stream{
		Size: size.Size, Len: size.Rows, Whole: s.whole, Floor: size.floor(s.PeelOptions), Batches: readCells(job.Inputs[0], size.Size, size.Rows),
	}
	stream.Cores, _ = pipeline.Shared[joist.Cores](job.Inputs[0])
	stream.InPieces = func() {
		job.Noticef("the %d simplices of size %d do not fit in memory at once, and are read in pieces; those that need peeling fit",
			stream.Len, stream.Size)
	}
	selector := newSelector(s.PeelOptions, job)
	err := joist.PeelStream(ctx, parallel.Pool(job.Resources), stream, func(cells joist.Cells, levels []int64) error {
		return selector.addCells(ctx, cells, levels)
	})
	if errors.Is(err, joist.ErrNeedsShards) {
		return s.onDisk(ctx, job, size.Size, size.Rows)
	}
	if err != nil {
		return err
	}
	return selector.finish(ctx)
}

// readCells yields the rows that have the size. It stops after count rows, which avoids reading the larger
// sizes, which tend to follow.
func readCells(input pipeline.Input, size, count int) iter.Seq2[joist.Cells, error] {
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
				for hi < len(supports) && simplices.Size(hi) == size {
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
