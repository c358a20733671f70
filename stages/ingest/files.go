package ingest

import (
	"context"

	"github.com/joistflow/joist/connectors/formats"
	"github.com/joistflow/joist/connectors/lake"
	"github.com/joistflow/joist/pipeline"
)

// fileSource reads what a path stands for.
type fileSource struct {
	path    string
	options formats.Options
	reporter

	source *formats.Source
	folder string // the one above the path, in case that is a lake
	holder *lake.Lake
	table  string
}

// Read returns all that an ingest stage would read from its path, without running the pipeline.
func Read(ctx context.Context, node *pipeline.Node) (formats.Batch, error) {
	arrival, err := (&fileSource{path: node.Path("path"), options: readingOptions(node)}).arrivals(ctx, formats.Request{})
	return arrival.Batch, err
}

func (s *fileSource) poll(ctx context.Context, job *pipeline.Job, request pipeline.PollRequest) (pipeline.Arrival, error) {
	arrival, err := s.arrivals(ctx, formats.Request{Cursor: request.Cursor, Follow: request.Follow, MaxRows: request.MaxRows, Memory: job.Resources.Memory})
	if err != nil {
		return pipeline.Arrival{}, err
	}
	if arrival.Restart != "" {
		job.Noticef("%s; reading all the input again", arrival.Restart)
	}
	s.report(job, arrival.Readings, arrival.Notices)
	return pipeline.Arrival{Cursor: arrival.Cursor, Restart: arrival.Restart != "", Done: arrival.Done}, emit(ctx, job, arrival.Batch)
}

func (s *fileSource) arrivals(ctx context.Context, request formats.Request) (formats.Arrival, error) {
	if s.holder == nil {
		var err error
		if s.folder, s.table, err = holderOf(s.path); err != nil {
			return formats.Arrival{}, err
		}
		if s.holder, err = lake.Open(s.folder); err != nil {
			return formats.Arrival{}, err
		}
	}
	if saved, err := s.findSaved(ctx, request.Cursor); err != nil {
		return formats.Arrival{}, err
	} else if saved != nil {
		return saved.poll(ctx, request.Cursor, s.options)
	}
	if s.source == nil {
		var err error
		if s.source, err = formats.At(s.path, s.options); err != nil {
			return formats.Arrival{}, err
		}
	}
	arrival, err := s.source.Poll(ctx, request)
	if savedState(request.Cursor).Saved != "" {
		arrival.Restart = s.path + " is no longer a table of a lake"
	}
	return arrival, err
}
