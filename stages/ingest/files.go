package ingest

import (
	"context"
	"fmt"
	"slices"

	"github.com/joistflow/joist/connectors/formats"
	"github.com/joistflow/joist/pipeline"
)

// fileSource reads what a path stands for.
type fileSource struct {
	path    string
	options formats.Options

	source  *formats.Source
	noticed []string // by the last poll
}

func (s *fileSource) poll(ctx context.Context, job *pipeline.Job, request pipeline.PollRequest) (pipeline.Arrival, error) {
	if s.source == nil {
		s.source = formats.Local(s.path, s.options)
	}
	arrival, err := s.source.Poll(ctx, formats.Request{Cursor: request.Cursor, Follow: request.Follow, MaxRows: request.MaxRows})
	if err != nil {
		return pipeline.Arrival{}, err
	}
	if arrival.Restart != "" {
		job.Noticef("%s; reading all the input again", arrival.Restart)
	}
	for _, reading := range arrival.Readings {
		job.Noticef("%s", reading)
	}
	for _, notice := range arrival.Notices {
		if !slices.Contains(s.noticed, notice) { // a follower polls several times a second
			job.Noticef("%s", notice)
		}
	}
	s.noticed = arrival.Notices
	return pipeline.Arrival{Cursor: arrival.Cursor, Restart: arrival.Restart != "", Done: arrival.Done}, emit(ctx, job, arrival.Batch)
}

func emit(ctx context.Context, job *pipeline.Job, batch formats.Batch) error {
	for size, place := range batch.LargeGroups {
		job.SetHint(fmt.Sprintf("group of %d", size), place)
	}
	if batch.Rejects.Len() > 0 {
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
	if vertices := batch.Rows.Column("members").Sets.Vertices; first != 0 {
		for i := range vertices {
			vertices[i] += first
		}
	}
	return job.Emit(ctx, batch.Rows)
}
