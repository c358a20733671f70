// Package holes is the stage that ranks the open joists.
//
// It needs the trussness of every simplex, so it refuses a peel stage that leaves rows out. The whole
// decomposition is held in memory while package topology lists the joists, and any change recomputes it.
package holes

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
		Type:    "holes",
		Summary: "Rank the groups that never met though all of their subgroups did.",
		Doc: "A hole is an open joist, ranked by the least trussness of its members. It has one vertex more than " +
			"they do, so the support stage's `min_size` and `max_size` choose the sizes.",
		Inputs: stageutil.DecompositionPorts(),
		Options: []pipeline.Option{
			{Name: "top", Kind: pipeline.Int, Min: new(1.0), Doc: "Keep so many holes, of highest trussness whatever their size; ties go by label."},
		},
		Output: schemas.Holes(),
		New:    newStage,
	}
}

type stage struct{ top int }

func newStage(node *pipeline.Node) (pipeline.Stage, error) {
	_, err := stageutil.RequireComplex(node)
	return pipeline.Stage{Run: stage{top: node.Int("top")}.run}, err
}

func (s stage) run(ctx context.Context, job *pipeline.Job) error {
	decomposition, err := stageutil.ReadDecomposition(job, func(layers []stageutil.Layer) stageutil.Need {
		need := stageutil.Need{Now: stageutil.OpenJoistBytes(layers)}
		for size, l := range layers {
			holes := l.Beyond / (l.Size + 1) // at most
			if s.top > 0 {
				holes = min(holes, float64(s.top))
			}
			need.Later += holes * topology.HoleBytes(size)
		}
		return need
	})
	if err != nil {
		return err
	}
	holes, err := decomposition.Holes(ctx, parallel.Pool(job.Resources), job.Ranks(), s.top)
	if err != nil {
		return err
	}
	table := stageutil.SimplexTable(schemas.Holes(), holes.Simplices)
	table.Column("trussness").Ints = holes.Trussness
	return job.Emit(ctx, table)
}
