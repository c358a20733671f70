package ingest

import (
	"context"

	"github.com/joistflow/joist/connectors/formats"
	"github.com/joistflow/joist/connectors/lake"
	"github.com/joistflow/joist/pipeline"
)

// fileSource reads a file, a folder, a pattern, standard input or a table of a lake.
type fileSource struct {
	path    string
	options formats.Options
	reporter

	source *formats.Source
	folder string // the path's parent, which may be a lake
	lake   *lake.Lake
	table  string
}

// Read returns all that an ingest stage would read from its path, without running the pipeline.
func Read(ctx context.Context, node *pipeline.Node) (formats.Batch, error) {
	arrival, err := (&fileSource{path: node.Path("path"), options: readingOptions(node)}).read(ctx, formats.Request{})
	return arrival.Batch, err
}

func (s *fileSource) poll(ctx context.Context, job *pipeline.Job, request pipeline.PollRequest) (pipeline.Arrival, error) {
	arrival, err := s.read(ctx, formats.Request{Cursor: request.Cursor, Follow: request.Follow, MaxRows: request.MaxRows, Memory: job.Resources.Memory})
	if err != nil {
		return pipeline.Arrival{}, err
	}
	if arrival.Restart != "" {
		job.Noticef("%s; reading all the input again", arrival.Restart)
	}
	s.report(job, arrival.Readings, arrival.Notices)
	return pipeline.Arrival{Cursor: arrival.Cursor, Restart: arrival.Restart != "", Done: arrival.Done}, emit(ctx, job, arrival.Batch)
}

func (s *fileSource) read(ctx context.Context, request formats.Request) (formats.Arrival, error) {
	if s.lake == nil {
		var err error
		if s.folder, s.table, err = splitTablePath(s.path); err != nil {
			return formats.Arrival{}, err
		}
		if s.lake, err = lake.Open(s.folder); err != nil {
			return formats.Arrival{}, err
		}
	}
	saved, err := s.findSaved(ctx, request.Cursor)
	if err != nil {
		return formats.Arrival{}, err
	}
	if saved != nil {
		return saved.poll(ctx, request.Cursor, s.options)
	}
	if s.source == nil {
		if s.source, err = formats.At(s.path, s.options); err != nil {
			return formats.Arrival{}, err
		}
	}
	arrival, err := s.source.Poll(ctx, request)
	if parseSavedCursor(request.Cursor).Saved != "" {
		arrival.Restart = s.path + " is no longer a table of a lake"
	}
	return arrival, err
}
