// Package overlap is the stage that measures how much the groups of each component overlap.
//
// Package facets compares every two distinct groups that share a vertex, so the work follows the squares of
// the numbers of groups at each vertex. It is refused if it exceeds max_work. Any change recomputes the row.
package overlap

import (
	"context"
	"fmt"
	"slices"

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
		Type:    "overlap",
		Summary: "Measure how much the groups of each component overlap, by Jaccard similarity.",
		Doc: "A component's figure is the mean Jaccard similarity over all ordered pairs of its distinct groups, " +
			"each group with itself included. The row sums up the components that have two or more.",
		Inputs: []pipeline.Port{{Accepts: []string{schemas.Interactions().Name, schemas.Facets().Name}}},
		Options: []pipeline.Option{
			{Name: "max_work", Kind: pipeline.Float, Default: "1e11", Min: new(1.0), Doc: "Refuse to start if it would take more steps than this."},
		},
		Output: schemas.Overlap(),
		New: func(node *pipeline.Node) (pipeline.Stage, error) {
			return pipeline.Stage{Run: stage{maxWork: node.Float("max_work")}.run}, nil
		},
	}
}

type stage struct{ maxWork float64 }

func (s stage) run(ctx context.Context, job *pipeline.Job) error {
	column := job.Inputs[0].Schema().Fields[0].Name // members, or simplex
	n, err := stageutil.Measure(job, job.Inputs[0], column)
	if err != nil {
		return err
	}
	if err := stageutil.Reserve(job, stageutil.Need{Now: 20*n.Sets + 10*n.Members + 32*n.Vertices + 8*n.Bound}, n.Sets, "groups"); err != nil {
		return err
	}
	rows, err := job.Inputs[0].Table(column)
	if err != nil {
		return err
	}
	indexed := facets.New(distinct(sets.List(rows.Column(column).Sets), job.Ranks()))
	if steps := indexed.JaccardSteps(); steps > s.maxWork {
		return fmt.Errorf("comparing the groups would take about %.1e steps, and max_work is %g: "+
			"raise it, or drop the commonest members with a filter stage and max_share", steps, s.maxWork)
	}
	means, err := indexed.MeanJaccards(ctx, parallel.Pool(job.Resources))
	if err != nil {
		return err
	}
	return job.Emit(ctx, table(means))
}

// distinct drops repeats. It orders the groups by label, so that sums round alike for any order of the input.
func distinct(groups sets.List, ranks []uint32) sets.List {
	sorted, _ := groups.Canonical(ranks)
	kept := make([]uint32, 0, sorted.Len())
	for i := range sorted.Len() {
		if sorted.Size(i) > 0 && (i == 0 || !slices.Equal(sorted.At(i), sorted.At(i-1))) {
			kept = append(kept, uint32(i))
		}
	}
	return sorted.Select(kept)
}

// table sums up the components' figures, which ascend.
func table(means []float64) *schemas.Table {
	row, n := schemas.NewTable(schemas.Overlap()), len(means)
	row.Columns[0].Ints = []int64{int64(n)}
	figures := make([]float64, 4)
	if n > 0 {
		sum := 0.0
		for _, mean := range means {
			sum += mean
		}
		figures = []float64{means[0], (means[(n-1)/2] + means[n/2]) / 2, sum / float64(n), means[n-1]}
	}
	for i, figure := range figures {
		row.Columns[1+i].Floats, row.Columns[1+i].Nulls = []float64{figure}, []bool{n == 0}
	}
	return row
}
