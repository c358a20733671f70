package ingest

import (
	"context"
	"slices"

	"github.com/joistflow/joist/connectors/formats"
	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/stages/internal/base/hint"
)

// reporter tells the user how the input was read.
type reporter struct {
	rejects     string   // the name of the table
	lastNotices []string // those of the previous poll, which are not repeated
}

func (r *reporter) report(job *pipeline.Job, readings []formats.Reading, notices []string) {
	for _, reading := range readings {
		if reading.Skipped > 0 {
			job.Noticef("%s (see the table %s)", reading, r.rejects)
		} else {
			job.Noticef("%s", reading)
		}
	}
	for _, notice := range notices {
		if !slices.Contains(r.lastNotices, notice) { // a follower polls several times a second
			job.Noticef("%s", notice)
		}
	}
	r.lastNotices = notices
}

// emit sends a batch's rejects and rows, and records where its large groups were read and what its times are.
func emit(ctx context.Context, job *pipeline.Job, batch formats.Batch) error {
	for size, place := range batch.LargeGroups {
		job.SetHint(hint.GroupKey(size), place)
	}
	if batch.Dated {
		job.DeclareTimes(pipeline.TimesAreDates)
	}
	if batch.Numbered {
		job.DeclareTimes(pipeline.TimesAreNumbers)
	}
	if batch.Rejects != nil && batch.Rejects.Len() > 0 {
		if err := job.Emit(ctx, batch.Rejects); err != nil {
			return err
		}
	}
	if batch.Rows.Len() == 0 {
		return nil
	}
	first, err := job.Declare(ctx, batch.Rows.Labels)
	if err != nil {
		return err
	}
	for piece := range batch.Rows.Pieces() {
		vertices := piece.Column("members").Sets.Vertices
		for i := range vertices {
			vertices[i] += first
		}
		if err := job.Emit(ctx, piece); err != nil {
			return err
		}
	}
	return nil
}
