// Package manifold is the stage that measures how close a complex is to a manifold.
//
// It needs the trussness of every simplex, and also reads the facets that were peeled. The whole
// decomposition is held in memory while package topology counts the joists, and any change recomputes it.
package manifold

import (
	"context"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/stageutil"
	"github.com/joistflow/joist/stages/internal/topology"
)

// Spec declares the stage.
func Spec() pipeline.Spec {
	return pipeline.Spec{
		Type:    "manifold",
		Summary: "Measure how evenly trussness is spread, and how many joists are open.",
		Doc:     "In a manifold all simplices of one size have the same trussness, and manifoldness is 1.",
		Inputs:  []pipeline.Port{{Accepts: []string{schemas.Trussness().Name}}},
		Output:  schemas.Manifoldness(),
		Sides:   []schemas.Schema{schemas.Shares()},
		New:     newStage,
	}
}

func newStage(node *pipeline.Node) (pipeline.Stage, error) {
	support, err := stageutil.RequireComplex(node)
	if err != nil {
		return pipeline.Stage{}, err
	}
	// Only the facets can tell which joists of the largest size are closed.
	return pipeline.Stage{Run: run, Sides: []schemas.Schema{schemas.Shares()}, AlsoReads: support.Inputs}, nil
}

func run(ctx context.Context, job *pipeline.Job) error {
	decomposition, err := stageutil.ReadDecomposition(job, func(layers []stageutil.Layer) stageutil.Need {
		return stageutil.Need{Now: stageutil.OpenJoistBytes(layers[max(len(layers)-1, 0):])}
	})
	if err != nil {
		return err
	}
	summaries, err := decomposition.Summaries(ctx, parallel.Pool(job.Resources))
	if err != nil {
		return err
	}
	if err := job.Emit(ctx, shares(summaries)); err != nil {
		return err
	}
	return job.Emit(ctx, table(summaries))
}

func table(summaries []topology.Summary) *schemas.Table {
	rows := schemas.NewTable(schemas.Manifoldness())
	manifoldness := rows.Column("manifoldness")
	for _, s := range summaries {
		manifoldness.Floats = append(manifoldness.Floats, float64(s.CommonestCount)/float64(s.Simplices))
		for name, value := range map[string]int64{
			"size": int64(s.Size), "simplices": s.Simplices, "nontrivial": s.Nontrivial,
			"commonest": s.Commonest, "joists": s.Joists, "open_joists": s.Open,
		} {
			column := rows.Column(name)
			column.Ints = append(column.Ints, value)
		}
	}
	return rows
}

func shares(summaries []topology.Summary) *schemas.Table {
	var total topology.Summary
	for _, s := range summaries {
		total.Simplices += s.Simplices
		total.Nontrivial += s.Nontrivial
		total.Joists += s.Joists
		total.Open += s.Open
	}
	row := schemas.NewTable(schemas.Shares())
	set := func(name string, part, whole int64) {
		column := row.Column(name)
		column.Floats = []float64{float64(part) / float64(max(whole, 1))}
		if whole == 0 {
			column.SetNull(0)
		}
	}
	set("open_joists", total.Open, total.Joists)
	set("nontrivial", total.Nontrivial, total.Simplices)
	if len(summaries) > 0 && summaries[0].Size == 2 {
		set("open_triangles", summaries[0].Open, total.Open)
	} else {
		set("open_triangles", 0, 0)
	}
	return row
}
