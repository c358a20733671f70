package support

import (
	"context"
	"errors"
	"fmt"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/stages/internal/base/facets"
	"github.com/joistflow/joist/stages/internal/base/hint"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/stageutil"
	"github.com/joistflow/joist/stages/internal/truss/joist"
)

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
	counts, err := survey(ctx, job)
	if err != nil {
		return err
	}
	// The search for nontrivial cells needs all the facets in one place.
	undivided := s.nontrivial || counts.subsets(s.sizes) < stageutil.MinShardCells
	switch fits := counts.fit(parallel.Pool(job.PieceResources())); {
	case fits && job.Workers() == 0:
		return s.countHere(ctx, job)
	case fits && undivided:
		_, err := wholeCall.Send(ctx, job.Scatter, true)
		return err
	default:
		return s.shardCounter().count(ctx, job, counts, s.sizes)
	}
}

// countHere holds all the facets.
func (s joistStage) countHere(ctx context.Context, job *pipeline.Job) error {
	maximal, err := stageutil.ReadSimplices(job.Inputs[0])
	if err != nil {
		return err
	}
	indexed := facets.New(maximal)
	pool, largest := parallel.Pool(job.Resources).Holding(float64(indexed.Bytes())), indexed.MaxSize()
	if s.nontrivial {
		err = joist.NontrivialSupports(ctx, pool, job.Blobs(), indexed, s.sizes, cellEmitter(ctx, job))
	} else {
		var cores joist.Cores
		cores, err = joist.Supports(ctx, pool, job.Blobs(), indexed, s.sizes, s.indexAll, cellEmitter(ctx, job))
		job.Share(cores)
	}
	return s.explain(job, largest, stageutil.ExplainShards(job, err))
}

func (s joistStage) shardCounter() shardCounter {
	return shardCounter{bound: func(bound int64) int64 { return bound }, explain: s.explain}
}

func (s joistStage) divide(context.Context, *pipeline.Job) (pipeline.Piece, error) {
	return s.shardCounter().piece(s.run), nil
}

func (s joistStage) explain(job *pipeline.Job, largest int, cause error) error {
	err, ok := errors.AsType[*joist.TooLargeError](cause)
	if !ok {
		return cause
	}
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
