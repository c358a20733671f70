package ingest

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/joistflow/joist/connectors/formats"
	"github.com/joistflow/joist/connectors/lake"
	"github.com/joistflow/joist/pipeline"
)

// fileSource reads a file, a folder, a pattern, standard input, a table of a lake or a Delta table.
type fileSource struct {
	path    string
	options formats.Options
	reporter
	*output

	source *formats.Source
	folder string // the path's parent, which may be a lake
	lake   *lake.Lake
	table  string
}

// Read returns all that an ingest stage would read from its path, without running the pipeline.
func Read(ctx context.Context, node *pipeline.Node) (formats.Batch, error) {
	s := &fileSource{path: node.Path("path"), options: readingOptions(node)}
	saved, err := s.open(ctx, nil)
	if err != nil {
		return formats.Batch{}, err
	}
	if saved != nil {
		return readWhole(ctx, s.path, saved, s.options, formats.Destination{})
	}
	arrival, err := s.source.Poll(ctx, formats.Request{})
	return arrival.Batch, err
}

// open returns the table that the path is. If it is none, s.source reads it.
func (s *fileSource) open(ctx context.Context, cursor json.RawMessage) (saved versionedTable, err error) {
	if s.lake == nil {
		if s.folder, s.table, err = splitTablePath(s.path); err != nil {
			return nil, err
		}
		if s.lake, err = lake.Open(s.folder); err != nil {
			return nil, err
		}
	}
	if saved, err = s.findSaved(ctx, cursor); saved != nil || err != nil {
		return saved, err
	}
	if s.source == nil {
		if s.source, err = formats.At(s.path, s.options); err != nil {
			return nil, err
		}
	}
	return s.findDelta(ctx, cursor)
}

func (s *fileSource) poll(ctx context.Context, job *pipeline.Job, request pipeline.PollRequest) (pipeline.Arrival, error) {
	saved, err := s.open(ctx, request.Cursor)
	if err != nil {
		return pipeline.Arrival{}, err
	}
	if saved == nil && isTableCursor(request.Stored.Cursor) && s.mayBeTable() {
		if holds, err := s.holdsEpochs(ctx); err != nil {
			return pipeline.Arrival{}, err
		} else if holds {
			return s.refuseOrWait(job, request, s.path+" was a table of a lake, but that lake has no commits now; bring its _commits back, or run its pipeline again")
		}
	}
	w := s.begin(job, request)
	defer w.close()
	if s.keeps && saved == nil {
		return s.keep(ctx, w)
	}
	if err := s.refuseLostHistory(ctx, job, request, saved != nil); err != nil {
		return pipeline.Arrival{}, err
	}
	w.keeps = false
	if saved == nil {
		return s.mirror(ctx, w)
	}
	update, err := w.readUpdate(ctx, s.path, saved, request, s.options)
	if err != nil {
		return pipeline.Arrival{}, err
	}
	s.report(job, update.added.Readings, update.added.Notices)
	return w.deliverUpdate(ctx, update)
}

func readingRequest(request pipeline.PollRequest, to formats.Destination) formats.Request {
	return formats.Request{
		Cursor: request.Cursor, Follow: request.Follow, MaxRows: request.MaxRows,
		Sink: to.Sink, Memory: to.Memory, Exceed: to.Exceed, Scratch: to.Scratch,
	}
}

// mirror polls files whose rows leave when they do.
func (s *fileSource) mirror(ctx context.Context, w *writer) (pipeline.Arrival, error) {
	job, stored := w.job, w.request.Stored
	wasSaved := isTableCursor(stored.Cursor)
	ask := readingRequest(w.request, w.destination(ctx, stored.Stale || wasSaved || stored.Transient))
	ask.Partial = !stored.Transient // otherwise nothing holds the groups that new rows would join
	arrival, err := s.source.Poll(ctx, ask)
	if wasSaved && !stored.Stale {
		arrival.Restart = s.path + " is no longer a table of a lake"
	}
	if err != nil {
		return pipeline.Arrival{}, err
	}
	restarts := arrival.Restart != "" || stored.Stale
	if restarts && (wasSaved || formats.Summarize(stored.Cursor).HasRows) && !formats.Summarize(arrival.Cursor).HasRows {
		return s.refuseEmpty(w)
	}
	if arrival.Restart != "" {
		job.Noticef("%s; reading all the input again", arrival.Restart)
	}
	w.restarted = restarts
	return s.deliver(ctx, w, arrival)
}

// refuseEmpty keeps a lost mount from emptying the lake.
func (s *fileSource) refuseEmpty(w *writer) (pipeline.Arrival, error) {
	if err := w.discard(); err != nil {
		return pipeline.Arrival{}, err
	}
	return s.refuseOrWait(w.job, w.request,
		fmt.Sprintf("all the input of %s has vanished, and the lake was left as it is; bring the input back, or empty the tables with --rebuild", s.path))
}

// refuseOrWait fails a single run. A follower waits for the input to come back.
func (s *fileSource) refuseOrWait(job *pipeline.Job, request pipeline.PollRequest, text string) (pipeline.Arrival, error) {
	if !request.Follow || request.Stored.Stale {
		return pipeline.Arrival{}, errors.New(text)
	}
	s.report(job, nil, []string{text})
	return pipeline.Arrival{Cursor: request.Cursor}, nil
}

// deliver ends a poll of the files, whose rows have been emitted.
func (s *fileSource) deliver(ctx context.Context, w *writer, arrival formats.Arrival) (_ pipeline.Arrival, err error) {
	s.report(w.job, arrival.Readings, arrival.Notices)
	result := pipeline.Arrival{
		Cursor: arrival.Cursor, Done: arrival.Done, Backlog: arrival.Backlog, MustCommit: arrival.Changed, Forgot: arrival.ForgottenPaths,
	}
	setHints(w.job, arrival.Batch)
	if len(arrival.Removed) > 0 {
		if err := w.job.Emit(ctx, filesTable(arrival.Removed)); err != nil {
			return result, err
		}
	}
	for i := 0; s.catalog != nil && i < len(arrival.Removed); i++ {
		if err := s.catalog.Add(arrival.Removed[i]); err != nil {
			return result, err
		}
	}
	result.Restart, err = w.finish(ctx)
	return result, err
}
