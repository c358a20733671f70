// Package holes is the stage that ranks the open joists.
package holes

import (
	"context"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/sets"
	"github.com/joistflow/joist/stages/internal/topology"
	"github.com/joistflow/joist/stages/internal/work"
	"github.com/joistflow/joist/stages/peel"
)

// Spec declares the stage.
func Spec() pipeline.Spec {
	return pipeline.Spec{
		Type:    "holes",
		Summary: "Rank the groups that never met though all of their subgroups did.",
		Doc: "A hole is an open joist, ranked by the least trussness of its members. It has one vertex more than " +
			"they do, so the support stage's `min_size` and `max_size` choose the sizes.",
		Inputs: []pipeline.Port{{Accepts: []string{schemas.Facets().Name}}, {Accepts: []string{schemas.Trussness().Name}}},
		Options: []pipeline.Option{
			{Name: "top", Kind: pipeline.Int, Min: new(1.0), Doc: "Keep so many holes, of highest trussness whatever their size; ties go by label."},
		},
		Output: schemas.Holes(),
		New: func(node *pipeline.Node) (pipeline.Stage, error) {
			_, err := peel.RequireComplex(node)
			return pipeline.Stage{Run: stage{top: node.Int("top")}.run}, err
		},
	}
}

type stage struct{ top int }

func (s stage) run(ctx context.Context, job *pipeline.Job) error {
	facets, err := job.Inputs[0].Table()
	if err != nil {
		return err
	}
	rows, err := job.Inputs[1].Table()
	if err != nil {
		return err
	}
	decomposition := topology.New(sets.List(rows.Column("simplex").Sets),
		rows.Column("support").Ints, rows.Column("lower_bound").Ints, rows.Column("trussness").Ints)
	holes, err := decomposition.Holes(ctx, work.Pool(job.Resources), sets.List(facets.Column("simplex").Sets), job.Ranks(), s.top)
	if err != nil {
		return err
	}
	table := schemas.NewTable(schemas.Holes())
	table.Column("simplex").Sets, table.Column("trussness").Ints = schemas.Sets(holes.Simplices), holes.Trussness
	size := table.Column("size")
	for i := range holes.Trussness {
		size.Ints = append(size.Ints, int64(holes.Simplices.Size(i)))
	}
	return job.Emit(ctx, table)
}
