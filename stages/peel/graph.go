package peel

import (
	"cmp"
	"context"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/stageutil"
	"github.com/joistflow/joist/stages/internal/truss/community"
	"github.com/joistflow/joist/stages/internal/truss/measure"
	"github.com/joistflow/joist/stages/internal/truss/triangle"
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
	switch {
	case job.Workers() == 0:
		return s.peelHere(ctx, job)
	case s.measure.Sharded():
		return s.shardPeeler().onWorkers(ctx, job)
	default:
		return s.scatterComponents(ctx, job)
	}
}

func (s graphStage) divide(context.Context, *pipeline.Job) (pipeline.Piece, error) {
	s.ShareIndex = false // no reader gets what a worker shares
	if !s.measure.Sharded() {
		return s.peelComponents, nil
	}
	return s.shardPeeler().piece(func(ctx context.Context, job *pipeline.Job, _ sizeSummary) error { return s.peelHere(ctx, job) }), nil
}

func (s graphStage) shardPeeler() shardPeeler {
	return shardPeeler{PeelOptions: s.PeelOptions, base: s.measure.Base(), whole: true}
}

func (s graphStage) peelHere(ctx context.Context, job *pipeline.Job) error {
	if err := stageutil.ReserveGraph(job, s.measure, job.Inputs[0].Len()); err != nil {
		return err
	}
	if g := stageutil.TakeGraph(job.Inputs[0]); g != nil {
		return s.peel(ctx, job, g)
	}
	if edges := job.Inputs[0].Len(); s.measure.Sharded() && edges > triangle.Capacity(job.Resources.Memory) {
		return s.shardPeeler().onDisk(ctx, job, 2, edges)
	}
	return s.peelRows(ctx, job, nil)
}

// peelRows builds the graph from the input: all of it if chosen is nil, or else the edges of those vertices.
func (s graphStage) peelRows(ctx context.Context, job *pipeline.Job, chosen []bool) error {
	edges, err := stageutil.ReadEdges(job.Inputs[0], s.measure.Weighted, chosen)
	if err != nil {
		return err
	}
	g, err := s.measure.Build(ctx, parallel.Pool(job.Resources), edges, nil)
	if err != nil {
		return err
	}
	return s.peel(ctx, job, g)
}

func (s graphStage) peel(ctx context.Context, job *pipeline.Job, g *measure.Graph) (err error) {
	pool, columns := parallel.Pool(job.Resources), map[string]measure.Values{}
	if s.ballBound {
		if columns[schemas.BallBound().Name], err = g.BallBounds(ctx, pool); err != nil {
			return err
		}
	}
	handOnGraph(job, s.PeelOptions, g)
	// The top n rows lie within the top n levels.
	if columns["trussness"], err = g.Trussness(ctx, pool, cmp.Or(s.TopLevels, s.Top)); err != nil {
		return err
	}
	selector := newSelector(s.PeelOptions, job)
	for table := range stageutil.EdgeTables(g, s.output, columns) {
		if err := selector.add(ctx, table); err != nil {
			return err
		}
	}
	return selector.finish(ctx)
}

// handOnGraph offers a graph, unless it is nil, to the strong communities that want it.
func handOnGraph(job *pipeline.Job, options stageutil.PeelOptions, g *measure.Graph) {
	if g != nil && options.ShareIndex && parallel.Pool(job.Resources).Fits(float64(g.Edges())*measure.IndexedEdgeBytes) {
		job.Share(community.Indexes{2: g.Index()})
	}
}
