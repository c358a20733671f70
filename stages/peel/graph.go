package peel

import (
	"cmp"
	"context"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/shard"
	"github.com/joistflow/joist/stages/internal/stageutil"
	"github.com/joistflow/joist/stages/internal/truss/community"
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
	g := stageutil.TakeGraph(job.Inputs[0])
	// The top rows are chosen among all components, so they are found in one place.
	if parts := min(job.Workers()+1, job.Inputs[0].Len()/minPartRows); parts > 1 && !s.Ranked() {
		_, err := shard.Gather[int](ctx, job.Scatter, parts)
		return err
	}
	if g == nil && s.needsShards(job) {
		return s.peelInShards(ctx, job, job.Inputs[0].Len(), nil)
	}
	if g == nil {
		return s.peelRows(ctx, job, nil)
	}
	return s.peel(ctx, job, g)
}

// divide peels the graph's components in separate parts, as no triangle, rectangle or path joins two.
func (s graphStage) divide(context.Context, *pipeline.Job) (pipeline.Piece, error) {
	s.ShareIndex = false // a part has only some rows
	return func(ctx context.Context, job *pipeline.Job, encoded []byte) ([]byte, error) {
		return shard.Answer(encoded, func(part shard.Part) (int, error) {
			inPart, count, err := task{Size: 2, Part: part.Index, Parts: part.Of}.vertices(ctx, job)
			if err != nil || count == 0 {
				return 0, err
			}
			if s.needsShards(job) {
				return count, s.peelInShards(ctx, job, count, func(v uint32) bool { return inPart[v] })
			}
			return count, s.peelRows(ctx, job, inPart)
		})
	}, nil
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
