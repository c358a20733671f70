package support

import (
	"cmp"
	"context"
	"slices"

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
	edges, err := s.read(ctx, job)
	if err != nil {
		return err
	}
	parts := make([][]int64, 1)
	if job.Workers() > 0 {
		edges = byLabel(edges, job.Ranks())
		parts, err = shard.Gather[[]int64](ctx, job.Scatter, job.Workers()+1)
	} else {
		parts[0], err = s.measure.Supports(ctx, parallel.Pool(job.Resources), edges, shard.Part{Of: 1})
	}
	if err != nil {
		return err
	}
	supports, err := measure.AddSupports(parts)
	if err != nil {
		return err
	}
	if s.measure.Weighted && len(supports) > 0 && slices.Max(supports) == 0 {
		job.Noticef("no edge has any support; if the weights are small, a larger alpha keeps them from rounding down to 0")
	}
	return s.emit(ctx, job, edges, supports)
}

// read returns the edges of a graph, or those of the facets' clique graph.
func (s graphStage) read(ctx context.Context, job *pipeline.Job) (edges measure.Edges, err error) {
	table, err := job.Inputs[0].Table()
	if err != nil {
		return edges, err
	}
	edges.List = stageutil.Simplices(table)
	if table.Schema.Name != schemas.Graph().Name {
		edges.List, _, err = projection.Clique(ctx, parallel.Pool(job.Resources).Quiet(), edges.List, nil)
	} else if s.measure.Weighted {
		edges.Weights = table.Column("weight").Floats
	}
	return edges, projection.Explain(err, job.Hint)
}

func (s graphStage) emit(ctx context.Context, job *pipeline.Job, edges measure.Edges, supports []int64) error {
	const batchRows = 1 << 16
	rows := min(len(supports), batchRows)
	sizes, bounds := slices.Repeat([]int64{2}, rows), slices.Repeat([]int64{s.measure.Base()}, rows)
	for lo := 0; lo < len(supports); lo += rows {
		n := min(rows, len(supports)-lo)
		// Every set is a pair, so the first offsets serve each batch.
		pairs := schemas.Sets{Offsets: edges.Offsets[:n+1], Vertices: edges.Vertices[2*lo : 2*(lo+n)]}
		columns := []schemas.Column{{Sets: pairs}, {Ints: sizes[:n]}, {Ints: supports[lo : lo+n]}, {Ints: bounds[:n]}}
		if s.measure.Weighted {
			columns = append(columns, schemas.Column{Floats: edges.Weights[lo : lo+n]})
		}
		if err := job.Emit(ctx, &schemas.Table{Schema: s.output, Columns: columns}); err != nil {
			return err
		}
	}
	return nil
}

func (s graphStage) divide(ctx context.Context, job *pipeline.Job) (pipeline.Piece, error) {
	edges, err := s.read(ctx, job)
	if err != nil {
		return nil, err
	}
	edges = byLabel(edges, job.Ranks())
	edges.List = edges.Map(job.Ranks())
	return func(ctx context.Context, job *pipeline.Job, task []byte) ([]byte, error) {
		return shard.Answer(task, func(part shard.Part) ([]int64, error) {
			return s.measure.Supports(ctx, parallel.Pool(job.Resources), edges, part)
		})
	}, nil
}

// byLabel puts the edges in an order that is the same on every machine.
func byLabel(edges measure.Edges, ranks []uint32) measure.Edges {
	keys, order := make([]uint64, edges.Len()), make([]uint32, edges.Len())
	for e := range keys {
		u, v := ranks[edges.At(e)[0]], ranks[edges.At(e)[1]]
		keys[e], order[e] = uint64(min(u, v))<<32|uint64(max(u, v)), uint32(e)
	}
	slices.SortFunc(order, func(a, b uint32) int { return cmp.Compare(keys[a], keys[b]) })
	sorted := measure.Edges{List: edges.Select(order)}
	if edges.Weights != nil {
		for _, e := range order {
			sorted.Weights = append(sorted.Weights, edges.Weights[e])
		}
	}
	return sorted
}
