package peel

import (
	"cmp"
	"context"
	"slices"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/shard"
	"github.com/joistflow/joist/stages/internal/stageutil"
	"github.com/joistflow/joist/stages/internal/truss/measure"
)

// graphStage is the stage for the triangle, rectangle and hop measures.
type graphStage struct {
	stageutil.PeelOptions
	measure   measure.Measure
	ballBound bool
	output    schemas.Schema
}

func newGraphStage(options stageutil.PeelOptions, m measure.Measure, ballBound bool) pipeline.Stage {
	s := graphStage{PeelOptions: options, measure: m, ballBound: ballBound, output: schemas.Trussness()}
	if s.measure.Weighted {
		s.output = s.output.With(schemas.EdgeWeight())
	}
	if ballBound {
		s.output = s.output.With(schemas.BallBound())
	}
	return pipeline.Stage{Run: s.run, Divide: s.divide, Output: s.output}
}

func (s graphStage) run(ctx context.Context, job *pipeline.Job) error {
	// The top rows are chosen among all components, so they are found in one place.
	if parts := min(job.Workers()+1, job.Inputs[0].Len()/minPartRows); parts > 1 && !s.Ranked() {
		_, err := shard.Gather[int](ctx, job.Scatter, parts)
		return err
	}
	supports, err := job.Inputs[0].Table()
	if err != nil {
		return err
	}
	return s.peel(ctx, job, supports)
}

// divide peels the graph's components in separate parts, as no triangle, rectangle or path joins two.
func (s graphStage) divide(context.Context, *pipeline.Job) (pipeline.Piece, error) {
	return func(ctx context.Context, job *pipeline.Job, encoded []byte) ([]byte, error) {
		return shard.Answer(encoded, func(part shard.Part) (int, error) {
			inPart, count, err := task{Size: 2, Part: part.Index, Parts: part.Of}.vertices(ctx, job)
			if err != nil || count == 0 {
				return 0, err
			}
			supports, err := job.Inputs[0].Table()
			if err != nil {
				return 0, err
			}
			edges := supports.Column("simplex").Sets
			return count, s.peel(ctx, job, supports.Filter(func(row int) bool { return inPart[edges.At(row)[0]] }))
		})
	}, nil
}

func (s graphStage) peel(ctx context.Context, job *pipeline.Job, supports *schemas.Table) error {
	edges := measure.Edges{List: stageutil.Simplices(supports)}
	if s.measure.Weighted {
		edges.Weights = supports.Column("weight").Floats
	}
	// The top n rows lie within the top n levels.
	levels := cmp.Or(s.TopLevels, s.Top)
	trussness, err := s.measure.Trussness(ctx, parallel.Pool(job.Resources), edges, supports.Column("support").Ints, levels)
	if err != nil {
		return err
	}
	columns := slices.Insert(supports.Columns, s.output.Index("trussness"), schemas.Column{Ints: trussness})
	if s.ballBound {
		bounds, err := s.measure.BallBounds(ctx, parallel.Pool(job.Resources), edges)
		if err != nil {
			return err
		}
		columns = append(columns, schemas.Column{Ints: bounds})
	}
	selector := newSelector(s.PeelOptions, job)
	if err := selector.add(ctx, &schemas.Table{Schema: s.output, Columns: columns}); err != nil {
		return err
	}
	return selector.finish(ctx)
}
