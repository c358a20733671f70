package support

import (
	"context"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/projection"
	"github.com/joistflow/joist/stages/internal/base/shard"
	"github.com/joistflow/joist/stages/internal/stageutil"
	"github.com/joistflow/joist/stages/internal/truss/measure"
)

// graphStage is the stage for the triangle, rectangle and hop measures.
type graphStage struct {
	measure measure.Measure
	output  schemas.Schema
}

func newGraphStage(node *pipeline.Node, options stageutil.SupportOptions) (pipeline.Stage, error) {
	s := graphStage{measure: options.Measure, output: schemas.Supports()}
	if err := checkGraphOptions(node, options); err != nil {
		return pipeline.Stage{}, err
	}
	if s.measure.Weighted {
		s.output = s.output.With(schemas.EdgeWeight())
	}
	return pipeline.Stage{Run: s.run, Divide: s.divide, Output: s.output}, nil
}

func checkGraphOptions(node *pipeline.Node, options stageutil.SupportOptions) error {
	name, weighted, source := options.MeasureName, options.Measure.Weighted, node.Inputs[0]
	for _, option := range []string{stageutil.OptionMinSize, stageutil.OptionMaxSize} {
		if node.Has(option) && node.Int(option) != 2 {
			return node.Errorf(option, "the %s measure is on edges, which have size 2; remove %s", name, option)
		}
	}
	switch {
	case node.Has(stageutil.OptionHops) && name != measure.Hop:
		return node.Errorf(stageutil.OptionHops, "hops does not apply to the %s measure; remove it, or set measure: hop", name)
	case weighted && name == measure.Hop:
		return node.Errorf(stageutil.OptionWeighting, "the hop measure has no weights; weighting needs measure triangle or rectangle")
	case weighted && source.Output().Name != schemas.Graph().Name:
		return node.Errorf(stageutil.OptionWeighting, "the facets of %s have no weights; read a graph stage in its place", source.ID)
	case node.Has(stageutil.OptionAlpha) && !weighted:
		return node.Errorf(stageutil.OptionAlpha, "alpha scales weights; remove it, or set weighting to min or harmonic")
	case node.Float(stageutil.OptionAlpha) == 0:
		return node.Errorf(stageutil.OptionAlpha, "alpha must be above 0")
	}
	return nil
}

func (s graphStage) run(ctx context.Context, job *pipeline.Job) error {
	if counted, err := s.countElsewhere(ctx, job); counted || err != nil {
		return err
	}
	g, err := s.count(ctx, job)
	if err != nil {
		return err
	}
	if s.measure.Weighted && g.Edges() > 0 && g.Supports.AllZero() {
		job.Noticef("no edge has any support; if the weights are small, a larger alpha keeps them from rounding down to 0")
	}
	for table := range stageutil.EdgeTables(g, s.output, nil) {
		if err := job.Emit(ctx, table); err != nil {
			return err
		}
	}
	stageutil.ShareGraph(job, g)
	return nil
}

// count returns the graph with its supports.
func (s graphStage) count(ctx context.Context, job *pipeline.Job) (*measure.Graph, error) {
	if job.Workers() == 0 {
		g, err := s.build(ctx, job, nil)
		if err != nil {
			return nil, err
		}
		return g, g.Count(ctx, parallel.Pool(job.Resources))
	}
	parts, err := shard.Gather[[]int64](ctx, job.Scatter, job.Workers()+1)
	if err != nil {
		return nil, err
	}
	g, err := s.build(ctx, job, job.Ranks())
	if err != nil {
		return nil, err
	}
	return g, g.AddParts(parts)
}

func (s graphStage) build(ctx context.Context, job *pipeline.Job, ranks []uint32) (*measure.Graph, error) {
	edges, err := s.read(ctx, job)
	if err != nil {
		return nil, err
	}
	return s.measure.Build(ctx, parallel.Pool(job.Resources), edges, ranks)
}

// read returns the edges of a graph, or those of the facets' clique graph.
func (s graphStage) read(ctx context.Context, job *pipeline.Job) (measure.Rows, error) {
	input := job.Inputs[0]
	if input.Schema().Name == schemas.Graph().Name {
		if err := stageutil.ReserveGraph(job, s.measure, input.Len()); err != nil {
			return measure.Rows{}, err
		}
		return stageutil.ReadEdges(input, s.measure.Weighted, nil)
	}
	facets, err := stageutil.ReadSimplices(input)
	if err != nil {
		return measure.Rows{}, err
	}
	clique, err := projection.NewClique(ctx, parallel.Pool(job.Resources).Quiet(), facets, nil)
	if err != nil {
		return measure.Rows{}, projection.Explain(err, job.Hint)
	}
	if err := stageutil.ReserveGraph(job, s.measure, clique.Len()); err != nil {
		return measure.Rows{}, err
	}
	return measure.Rows{Pairs: clique.Pairs()}, nil
}

func (s graphStage) divide(ctx context.Context, job *pipeline.Job) (pipeline.Piece, error) {
	if s.measure.Sharded() {
		return s.shardCounter().piece(s.run), nil
	}
	g, err := s.build(ctx, job, job.Ranks())
	if err != nil {
		return nil, err
	}
	return func(ctx context.Context, job *pipeline.Job, task []byte) ([]byte, error) {
		return shard.Answer(task, func(part shard.Part) ([]int64, error) {
			return g.CountPart(ctx, parallel.Pool(job.Resources), part)
		})
	}, nil
}
