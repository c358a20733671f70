// Package reduce is the stage that turns interactions into the facets of their complex.
//
// Package facets drops the repeats and every group that another contains, so no row of the output contains
// another. The groups are held in memory. An update keeps every distinct group, since removing a facet can
// uncover those inside it.
package reduce

import (
	"context"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/base/facets"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/stageutil"
)

// Spec declares the stage.
func Spec() pipeline.Spec {
	return pipeline.Spec{
		Type:    "reduce",
		Summary: "Keep the groups that no other contains: the facets of the complex.",
		Doc: "The complex holds every subset of every interaction, so its facets describe it fully. " +
			"Repeats, times and weights are dropped.",
		Inputs: []pipeline.Port{{Accepts: []string{schemas.Interactions().Name}}},
		Output: schemas.Facets(),
		New: func(*pipeline.Node) (pipeline.Stage, error) {
			return pipeline.Stage{Run: run, Track: track}, nil
		},
	}
}

func run(ctx context.Context, job *pipeline.Job) error {
	reducer := facets.Reducer{Expected: job.Inputs[0].Len()}
	for batch, err := range job.Inputs[0].Batches("members") {
		if err != nil {
			return err
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		reducer.Add(sets.List(batch.Column("members").Sets))
	}
	maximal, err := reducer.Facets(ctx, parallel.Pool(job.Resources))
	if err != nil {
		return err
	}
	return job.Emit(ctx, facetTable(maximal))
}

func facetTable(list sets.List) *schemas.Table { return stageutil.SimplexTable(schemas.Facets(), list) }
