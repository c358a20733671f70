package count

import (
	"context"
	"slices"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/incremental"
	"github.com/joistflow/joist/stages/internal/simplets/census"
	"github.com/joistflow/joist/stages/internal/simplets/simplet"
	"github.com/joistflow/joist/stages/internal/stageutil"
)

func (s stage) track(ctx context.Context, job *pipeline.Job, previous pipeline.Input) (pipeline.Update, error) {
	tracker := incremental.NewCensus(parallel.Pool(job.Resources), s.size)
	err := stageutil.Resume(job, func() error {
		if err := stageutil.ReserveTracker(job, func(n stageutil.Size) float64 { return 48 * n.Edges() }); err != nil {
			return err
		}
		counts, err := readCounts(previous)
		if err != nil {
			return err
		}
		facets, err := stageutil.ReadSimplices(job.Inputs[0])
		if err != nil {
			return err
		}
		return tracker.Build(ctx, facets, counts)
	}, tracker)
	return stageutil.Update(func(ctx context.Context, _ *pipeline.Job, added, removed *schemas.Table) (*schemas.Table, *schemas.Table, error) {
		old := tracker.Counts()
		err := tracker.Update(ctx, stageutil.Simplices(added), stageutil.Simplices(removed))
		if err != nil || slices.Equal(tracker.Counts(), old) {
			return nil, nil, err
		}
		// Every share changes with the total, so the few rows are replaced together.
		return table(tracker.Counts()), table(old), nil
	}), err
}

func readCounts(input pipeline.Input) ([]census.Count, error) {
	rows, err := input.Table()
	if err != nil {
		return nil, err
	}
	var counts []census.Count
	for i, name := range rows.Column("simplet").Texts {
		word, err := simplet.Parse(name)
		if err != nil {
			return nil, err
		}
		counts = append(counts, census.Count{Simplet: word, Count: rows.Column("count").Ints[i]})
	}
	return counts, nil
}
