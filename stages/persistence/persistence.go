// Package persistence is the stage that computes persistent homology over the truss filtration.
//
// It needs the trussness of every simplex from the edges up. Package topology builds the filtration in
// memory, and package homology reduces its matrix over Z/2, which is cubic at worst. Any change recomputes
// it.
package persistence

import (
	"cmp"
	"context"
	"slices"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/stageutil"
	"github.com/joistflow/joist/stages/internal/topology/homology"
)

// sizeLimit is larger than any simplex whose faces could all be peeled, so a larger max_size changes nothing.
const sizeLimit = 40

// Spec declares the stage.
func Spec() pipeline.Spec {
	return pipeline.Spec{
		Type:    "persistence",
		Summary: "Follow components, loops and voids from the tightest truss outwards.",
		Doc: "Simplices enter from the highest trussness down. Coefficients are Z/2, and the dimensions run from 0 " +
			"to the support stage's `max_size` less 2. Bars of zero length are left out.",
		Inputs: stageutil.DecompositionPorts(),
		Output: schemas.Bars(),
		Sides:  []schemas.Schema{schemas.Betti()},
		New:    newStage,
	}
}

type stage struct{ maxSize int }

func newStage(node *pipeline.Node) (pipeline.Stage, error) {
	support, err := stageutil.RequireComplex(node)
	if err != nil {
		return pipeline.Stage{}, err
	}
	options := stageutil.ReadSupportOptions(support)
	if options.MinSize != 2 {
		return pipeline.Stage{}, node.Errorf("from", "persistence needs every size from the edges up, but %s has min_size: %d; remove that option",
			support.ID, options.MinSize)
	}
	s := stage{maxSize: min(options.MaxSize, sizeLimit)}
	return pipeline.Stage{Run: s.run, Sides: []schemas.Schema{schemas.Betti()}}, nil
}

func (s stage) run(ctx context.Context, job *pipeline.Job) error {
	decomposition, err := stageutil.ReadDecomposition(job, func(layers []stageutil.Layer) (need stageutil.Need) {
		for _, l := range layers {
			need.Now += l.Simplices * (24 + 8*l.Size)
			need.Later += l.Simplices * 8 // for the reduced columns, as a rule
		}
		return need
	})
	if err != nil {
		return err
	}
	bars, err := decomposition.Persistence(ctx, parallel.Pool(job.Resources), s.maxSize)
	if err != nil {
		return err
	}
	numbers := schemas.NewTable(schemas.Betti())
	dimension, betti := numbers.Column("dimension"), numbers.Column("betti")
	for d, count := range homology.Betti(bars, s.maxSize-1) {
		dimension.Ints, betti.Ints = append(dimension.Ints, int64(d)), append(betti.Ints, int64(count))
	}
	if err := job.Emit(ctx, numbers); err != nil {
		return err
	}
	const batchRows = 1 << 14
	sortBars(bars)
	for batch := range slices.Chunk(bars, batchRows) {
		if err := job.Emit(ctx, table(batch)); err != nil {
			return err
		}
	}
	return nil
}

// sortBars orders the bars by dimension, the longest first.
func sortBars(bars []homology.Bar) {
	length := func(bar homology.Bar) int64 {
		if bar.Essential {
			return bar.Birth + 1
		}
		return bar.Birth - bar.Death
	}
	slices.SortFunc(bars, func(a, b homology.Bar) int {
		return cmp.Or(cmp.Compare(a.Dimension, b.Dimension), cmp.Compare(length(b), length(a)), cmp.Compare(b.Birth, a.Birth))
	})
}

func table(bars []homology.Bar) *schemas.Table {
	rows := schemas.NewTable(schemas.Bars())
	dimension, birth, death := rows.Column("dimension"), rows.Column("birth"), rows.Column("death")
	for i, bar := range bars {
		dimension.Ints = append(dimension.Ints, int64(bar.Dimension))
		birth.Ints, death.Ints = append(birth.Ints, bar.Birth), append(death.Ints, bar.Death)
		if bar.Essential {
			death.SetNull(i)
		}
	}
	return rows
}
