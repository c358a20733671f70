// Package stats is the stage that summarises a complex in one row.
//
// Package facets counts exactly, with the facets in memory. An update adjusts the counts for the changed
// facets and replaces the row, or falls back to a full pass.
package stats

import (
	"context"
	"errors"
	"fmt"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/base/facets"
	"github.com/joistflow/joist/stages/internal/base/hint"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/stageutil"
)

// Spec declares the stage.
func Spec() pipeline.Spec {
	return pipeline.Spec{
		Type:    "stats",
		Summary: "Count the vertices, edges, triangles, facets and components of a complex.",
		Inputs:  []pipeline.Port{{Accepts: []string{schemas.Facets().Name}}},
		Output:  schemas.Stats(),
		New: func(*pipeline.Node) (pipeline.Stage, error) {
			return pipeline.Stage{Run: run, Track: track}, nil
		},
	}
}

func run(ctx context.Context, job *pipeline.Job) error {
	maximal, err := stageutil.ReadFacets(job, func(n stageutil.Size) stageutil.Need {
		return stageutil.Need{Now: 12*n.Sets + 12*n.Members + (20+4*n.Threads)*n.Bound}
	})
	if err != nil {
		return err
	}
	indexed := facets.New(maximal)
	summary, err := indexed.Summarize(ctx, parallel.Pool(job.Resources))
	if errors.Is(err, facets.ErrTooWide) {
		return fmt.Errorf("%w; the largest is %s; leave them out with a filter stage's max_size",
			err, hint.LargestGroup(job.Hint, indexed.MaxSize()))
	}
	if err != nil {
		return err
	}
	return job.Emit(ctx, summaryTable(summary))
}

func summaryTable(s facets.Summary) *schemas.Table {
	table := schemas.NewTable(schemas.Stats())
	for i, value := range []int64{s.Vertices, s.Edges, s.Triangles, s.Facets, s.MaxSize, s.Components} {
		table.Columns[i].Ints = []int64{value}
	}
	return table
}
