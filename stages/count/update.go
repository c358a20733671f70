package count

import (
	"context"
	"maps"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/incremental"
	"github.com/joistflow/joist/stages/internal/simplets/census"
	"github.com/joistflow/joist/stages/internal/simplets/simplet"
	"github.com/joistflow/joist/stages/internal/stageutil"
)

func (s stage) track(ctx context.Context, job *pipeline.Job, previous pipeline.Input) (pipeline.Update, error) {
	counts, err := readCounts(previous)
	if err != nil {
		return nil, err
	}
	facets, err := stageutil.ReadSimplices(job.Inputs[0])
	if err != nil {
		return nil, err
	}
	kernel, err := incremental.NewCensus(ctx, parallel.Pool(job.Resources), facets, s.size)
	if err != nil {
		return nil, incremental.Fallback(err, pipeline.ErrFullPass)
	}
	return stageutil.Update((&tracker{kernel: kernel, counts: counts}).step), nil
}

type tracker struct {
	kernel *incremental.Census
	counts map[simplet.Word]int64
}

func (t *tracker) step(ctx context.Context, _ *pipeline.Job, added, removed *schemas.Table) (*schemas.Table, *schemas.Table, error) {
	changes, err := t.kernel.Update(ctx, stageutil.Simplices(added), stageutil.Simplices(removed))
	if err != nil {
		return nil, nil, err
	}
	old := maps.Clone(t.counts)
	for word, change := range changes {
		t.counts[word] += change
		switch {
		case t.counts[word] < 0:
			return nil, nil, pipeline.ErrFullPass // it has overflowed, which a full pass reports
		case t.counts[word] == 0:
			delete(t.counts, word)
		}
	}
	if maps.Equal(old, t.counts) {
		return nil, nil, nil
	}
	// Every share changes with the total, so the few rows are replaced together.
	return tableOf(t.counts), tableOf(old), nil
}

func readCounts(input pipeline.Input) (map[simplet.Word]int64, error) {
	rows, err := input.Table()
	if err != nil {
		return nil, err
	}
	counts := map[simplet.Word]int64{}
	for i, name := range rows.Column("simplet").Texts {
		word, err := simplet.Parse(name)
		if err != nil {
			return nil, err
		}
		counts[word] = rows.Column("count").Ints[i]
	}
	return counts, nil
}

func tableOf(counts map[simplet.Word]int64) *schemas.Table {
	list := make([]census.Count, 0, len(counts))
	for word, count := range counts {
		list = append(list, census.Count{Simplet: word, Count: count})
	}
	return table(list)
}
