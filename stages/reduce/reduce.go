// Package reduce is the stage that turns interactions into the facets of their complex.
//
// Package facets drops the repeats and every group that another contains, so no row of the output contains
// another. A process holds the distinct groups, or a part of them at a time, and workers take a part each. An
// update keeps every distinct group, since removing a facet can uncover those inside it.
package reduce

import (
	"context"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/base/facets"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/base/shard"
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
			stage := stageutil.InParts(reducePart)
			stage.Track = track
			return stage, nil
		},
	}
}

func reducePart(ctx context.Context, job *pipeline.Job, part shard.Part) error {
	groups := stageutil.StreamSets(ctx, job.Inputs[0], "members")
	return facets.Reduce(ctx, parallel.Pool(job.Resources), groups, part, func(maximal sets.List) error {
		return job.Emit(ctx, facetTable(maximal))
	})
}

func facetTable(list sets.List) *schemas.Table { return stageutil.SimplexTable(schemas.Facets(), list) }
