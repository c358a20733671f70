package ingest

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/dustin/go-humanize/english"

	"github.com/joistflow/joist/connectors/formats"
	"github.com/joistflow/joist/pipeline"
)

func filePlace(span formats.Span) place {
	return place{input: strings.ToValidUTF8(span.Name, "\ufffd"), origin: origin{number: span.Origin}}
}

// keep polls files whose rows outlive them.
func (s *fileSource) keep(ctx context.Context, w *writer) (_ pipeline.Arrival, err error) {
	request, stored := w.request, w.request.Stored
	if s.catalog == nil {
		if s.catalog, err = loadCatalog(ctx, stored); err != nil {
			return pipeline.Arrival{}, err
		}
	}
	migrates := !stored.HasHistory && formats.Summarize(stored.Cursor).HasRows
	ask := readingRequest(request, w.destination(ctx, stored.Stale && !stored.HasHistory && !migrates))
	ask.Cursor, ask.Catalog, ask.Forget = stored.Cursor, s.catalog, request.Forget
	ask.Reread, ask.Reconfigured = stored.Reconfigured, stored.Reconfigured
	if migrates {
		return s.beginHistory(ctx, w, ask)
	}
	if wasSaved := isTableCursor(stored.Cursor); wasSaved || isSubjectCursor(stored.Cursor) {
		ask.Cursor, w.restarted = nil, wasSaved
	}
	// What has expired from the history can come back only from the input.
	ask.Reread = ask.Reread || stored.Stale && stored.ExpiredBefore != nil
	arrival, err := s.source.Poll(ctx, ask)
	if err == nil && !ask.Reread && stored.ExpiredBefore != nil && len(arrival.Replaced)+len(arrival.Forgotten) > 0 {
		ask.Reread = true
		arrival, err = s.source.Poll(ctx, ask)
	}
	if err != nil {
		return pipeline.Arrival{}, err
	}
	if w.restarted && !formats.Summarize(arrival.Cursor).HasRows {
		return s.refuseEmpty(w)
	}
	if stored.Stale || len(arrival.Replaced)+len(arrival.Forgotten) > 0 {
		if err := s.restore(ctx, w, arrival.Replaced, arrival.Forgotten); err != nil {
			return pipeline.Arrival{}, err
		}
	}
	return s.deliver(ctx, w, arrival)
}

// refuseLostHistory fails if a source is about to give up a history that has more than its input.
func (s *fileSource) refuseLostHistory(ctx context.Context, job *pipeline.Job, request pipeline.PollRequest, isTable bool) error {
	stored := request.Stored
	if !stored.HasHistory {
		return nil
	}
	summary := formats.Summarize(stored.Cursor)
	loses := summary.HasRemoved || isSubjectCursor(stored.Cursor) || isTable && stored.Reconfigured && summary.HasRows
	if !loses && !isTable && summary.HasRows { // a file may have gone since the last run
		ask := readingRequest(request, destinationIn(job, formats.Discard{}))
		ask.Cursor, ask.Catalog, ask.Follow, ask.MaxRows = stored.Cursor, &formats.Catalog{}, false, 0
		ask.Reread, ask.Reconfigured = stored.Reconfigured, stored.Reconfigured
		arrival, err := s.source.Poll(ctx, ask)
		if err != nil {
			return err
		}
		loses = formats.Summarize(arrival.Cursor).HasRemoved
	}
	if loses {
		return fmt.Errorf("its history has rows that %s does not hold, and they would be lost; "+
			"keep them with history: keep and a path of files, or drop them with --rebuild", s.path)
	}
	return nil
}

// restore restarts the source from its history, without the rows of some files.
func (s *fileSource) restore(ctx context.Context, w *writer, replaced, forgotten []int64) error {
	dropped := slices.Sorted(slices.Values(slices.Concat(replaced, forgotten)))
	_, gone, err := w.restore(ctx, func(from origin) bool {
		_, found := slices.BinarySearch(dropped, from.number)
		return found && from.stored == 0
	})
	if len(forgotten) > 0 {
		rows := 0
		for _, number := range forgotten {
			rows += gone[origin{number: number}]
		}
		w.job.Noticef("forgot %s of %s", english.Plural(rows, "row", ""), w.request.Forget)
	}
	w.noteExpired()
	s.catalog = nil
	return err
}

// beginHistory moves a source from history: mirror to history: keep. The first read finds the files that
// are gone and the rows that are new, and the second reads all that is there.
func (s *fileSource) beginHistory(ctx context.Context, w *writer, ask formats.Request) (pipeline.Arrival, error) {
	stored := w.request.Stored
	if ask.Forget != "" {
		return pipeline.Arrival{}, fmt.Errorf("the history has not begun; run the pipeline once, and then forget %s", ask.Forget)
	}
	ask.MaxRows, ask.Follow, w.restarted = 0, false, true
	m := newMigration(stored.Reconfigured)
	newRows := m.log(w.job, ask.Sink)
	defer newRows.hashes.Close()
	ask.Sink = newRows
	news, err := s.source.Poll(ctx, ask)
	if err != nil {
		return pipeline.Arrival{}, err
	}
	if news.Upgrade != "" {
		w.job.Noticef("%s; reading all the input again", news.Upgrade)
	}
	all, allRows := news, newRows
	if formats.Summarize(news.Cursor).HasRows && !ask.Reread {
		allRows = m.log(w.job, newRows.Sink)
		defer allRows.hashes.Close()
		ask.Cursor, ask.Reread, ask.Sink = news.Cursor, true, allRows
		if all, err = s.source.Poll(ctx, ask); err != nil {
			return pipeline.Arrival{}, err
		}
		all.Removed = append(news.Removed, all.Removed...)
	}
	if len(all.Removed) == 0 {
		w.job.Noticef("the history of %s begins with all of the input, which was read again", s.path)
		return s.deliver(ctx, w, all)
	}
	isNew := func(origin int64) bool { return !slices.Contains(news.Replaced, origin) }
	if err := cmp.Or(allRows.count(1, func(int64) bool { return true }), newRows.count(-1, isNew)); err != nil {
		return pipeline.Arrival{}, err
	}
	from := place{input: all.Removed[0].Name, origin: origin{number: all.Removed[0].Origin}}
	if len(all.Removed) > 1 { // nothing tells which row is whose
		from = place{input: "files removed before the history began"}
		for i := range all.Removed {
			all.Removed[i] = all.Removed[i].Pinned()
		}
	}
	rows, err := m.adopt(ctx, w, from, formats.Summarize(stored.Cursor).Partial, func(source string, _ int64) bool {
		return slices.ContainsFunc(all.Removed, func(file formats.RemovedFile) bool { return strings.HasSuffix("/"+source, "/"+file.Name) })
	})
	if err != nil {
		return pipeline.Arrival{}, err
	}
	w.job.Noticef("the history of %s begins with the input, which was read again, and with %s of the lake that the input no longer holds",
		s.path, english.Plural(rows, "row", ""))
	return s.deliver(ctx, w, all)
}
