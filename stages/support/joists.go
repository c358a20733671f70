package support

import (
	"context"
	"errors"
	"fmt"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/stages/internal/base/facets"
	"github.com/joistflow/joist/stages/internal/base/hint"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/shard"
	"github.com/joistflow/joist/stages/internal/stageutil"
	"github.com/joistflow/joist/stages/internal/truss/joist"
)

// sharesPerWorker evens out shares that take longer than their size suggests.
const sharesPerWorker = 2

type joistStage struct {
	sizes      joist.Sizes
	nontrivial bool
	indexAll   bool
}

func newJoistStage(node *pipeline.Node, options stageutil.SupportOptions) (pipeline.Stage, error) {
	for _, option := range []string{stageutil.OptionHops, stageutil.OptionAlpha} {
		if node.Has(option) {
			return pipeline.Stage{}, node.Errorf(option, "%s does not apply to the joist measure; remove it, or set measure", option)
		}
	}
	if options.Measure.Weighted {
		return pipeline.Stage{}, node.Errorf(stageutil.OptionWeighting, "joists have no weights; weighting needs measure triangle or rectangle")
	}
	s := joistStage{sizes: joist.Sizes{Min: options.MinSize, Max: options.MaxSize}, nontrivial: stageutil.OnlyNontrivial(node)}
	s.indexAll = stageutil.IndexAll(node)
	if s.sizes.Min > s.sizes.Max {
		return pipeline.Stage{}, node.Errorf(stageutil.OptionMinSize, "min_size %d is above max_size %d; raise max_size", s.sizes.Min, s.sizes.Max)
	}
	stage := pipeline.Stage{Run: s.run, Divide: s.divide}
	if s.nontrivial {
		stage.Variant = "nontrivial" // part of the stored fingerprint
	}
	return stage, nil
}

func (s joistStage) run(ctx context.Context, job *pipeline.Job) error {
	maximal, err := stageutil.ReadSimplices(job.Inputs[0])
	if err != nil {
		return err
	}
	pool, indexed := parallel.Pool(job.Resources), facets.New(maximal)
	largest := indexed.MaxSize()
	switch {
	case s.nontrivial:
		err = joist.NontrivialSupports(ctx, pool, stageutil.Disk(job), indexed, s.sizes, cellEmitter(ctx, job))
	case job.Workers() > 0:
		err = s.scatter(ctx, job, indexed)
	default:
		var cores joist.Cores
		cores, err = joist.Supports(ctx, pool, stageutil.Disk(job), indexed, s.sizes, s.indexAll, cellEmitter(ctx, job))
		job.Share(cores)
	}
	if tooLarge, ok := errors.AsType[*joist.TooLargeError](err); ok {
		return s.explain(job, largest, tooLarge)
	}
	return err
}

func (s joistStage) explain(job *pipeline.Job, largest int, err *joist.TooLargeError) error {
	remedies := "leave large groups out with a filter stage's max_size"
	if err.Size > s.sizes.Min {
		remedies += fmt.Sprintf(", lower this stage's max_size to %d", err.Size-1)
	}
	if !s.nontrivial {
		remedies += ", ask only for keep: nontrivial (and do not save this stage)"
	}
	return fmt.Errorf("%w; %s alone holds %.3g. To go on, %s, or raise --memory",
		err, hint.LargestGroup(job.Hint, largest), facets.Binomial(largest, err.Size), remedies)
}

func (s joistStage) scatter(ctx context.Context, job *pipeline.Job, indexed *facets.Complex) error {
	if err := joist.Check(ctx, parallel.Pool(job.Resources), indexed, s.sizes); err != nil {
		return err
	}
	_, err := shard.Gather[int](ctx, job.Scatter, sharesPerWorker*(job.Workers()+1))
	return err
}

// divide computes ranges of the facets, which it puts in an order that does not depend on how the rows
// arrived. A part returns the number of its shares.
func (s joistStage) divide(_ context.Context, job *pipeline.Job) (pipeline.Piece, error) {
	maximal, err := stageutil.ReadSimplices(job.Inputs[0])
	if err != nil {
		return nil, err
	}
	dense, original := maximal.Canonical(job.Ranks())
	indexed := facets.New(dense.Map(original))
	return func(ctx context.Context, job *pipeline.Job, task []byte) ([]byte, error) {
		return shard.Answer(task, func(part shard.Part) (done int, err error) {
			for size := s.sizes.Min; size <= min(s.sizes.Max, indexed.MaxSize()); size++ {
				shares := joist.Share{Size: size, Hi: indexed.Facets.Len()}.Split(indexed, indexed.Subsets(size)/float64(part.Of))
				for i := part.Index; i < len(shares); i += part.Of {
					if err := shares[i].Supports(ctx, parallel.Pool(job.Resources), indexed, cellEmitter(ctx, job)); err != nil {
						return 0, err
					}
					done++
				}
			}
			return done, nil
		})
	}, nil
}

// cellEmitter returns a function that emits cells as rows of the supports table.
func cellEmitter(ctx context.Context, job *pipeline.Job) func(joist.Cells) error {
	return func(cells joist.Cells) error {
		for table := range stageutil.CellTables(cells, nil) {
			if err := job.Emit(ctx, table); err != nil {
				return err
			}
		}
		return nil
	}
}
