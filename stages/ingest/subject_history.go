package ingest

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/dustin/go-humanize/english"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/joistflow/joist/connectors/formats"
	"github.com/joistflow/joist/pipeline"
)

// pollMessages reads what is new. A subject always has a history, since its stream may drop any message.
func (s *subjectSource) pollMessages(ctx context.Context, job *pipeline.Job, request pipeline.PollRequest) (arrival pipeline.Arrival, err error) {
	stored := request.Stored
	w := s.begin(job, request)
	defer w.close()
	s.writer, s.written = w, nil
	defer func() { s.writer, s.written = nil, nil }()
	request.Cursor = stored.Cursor
	migrates := !stored.HasHistory && isSubjectCursor(stored.Cursor)
	rereads := migrates || stored.Reconfigured || stored.Stale && stored.ExpiredBefore != nil
	if rereads {
		s.written = map[origin]bool{}
	}
	if arrival, err = s.pollNew(ctx, job, request); err != nil {
		return arrival, err
	}
	for rereads && s.consumer == nil { // a follower waits out an outage by being polled again, but this cannot wait
		request.Cursor = arrival.Cursor
		if err := pauseBeforeRetry(ctx); err != nil {
			return arrival, err
		}
		if arrival, err = s.pollNew(ctx, job, request); err != nil {
			return arrival, err
		}
	}
	switch {
	case migrates:
		err = s.beginHistory(ctx, w)
	case rereads:
		err = s.applyOptions(ctx, w)
	case stored.Stale:
		_, _, err = w.restore(ctx, func(origin) bool { return false })
	}
	if err != nil {
		return arrival, err
	}
	arrival.Restart, err = w.finish(ctx)
	return arrival, err
}

// decode emits the rows of some messages.
func (s *subjectSource) decode(ctx context.Context, messages []message, newest formats.Watermark) (formats.Batch, error) {
	payloads, stored := make([]formats.Message, len(messages)), make(map[int64]int64, len(messages))
	for i, m := range messages {
		payloads[i], stored[int64(m.sequence)] = formats.Message{Sequence: m.sequence, Payload: m.payload}, m.time
		if s.written != nil {
			s.written[m.origin()] = true
		}
	}
	const entryBytes = 96 // twice its size, which leaves room for the labels
	if err := checkFits(s.writer.job, entryBytes*int64(len(s.written)), "to read a stream again, the number of each message"); err != nil {
		return formats.Batch{}, err
	}
	s.options.Times.Newest, s.options.Earlier = newest, string(s.cursor.Reading)
	batch, err := formats.DecodeMessages(ctx, s.subject, payloads, s.options)
	if err != nil {
		return batch, err
	}
	s.cursor.Reading, s.cursor.ReadingKey, s.cursor.ReadFrom = json.RawMessage(batch.Settled), s.options.ReadingKey(), s.subject
	return batch, s.writer.write(ctx, batch, func(span formats.Span) place {
		return place{input: s.subject, origin: origin{number: span.Origin, stored: stored[span.Origin]}}
	})
}

func (m message) origin() origin { return origin{number: int64(m.sequence), stored: m.time} }

// applyOptions reads again the messages that the stream still holds, and keeps the rows of the others.
func (s *subjectSource) applyOptions(ctx context.Context, w *writer) error {
	if err := s.reread(ctx, w, nil); err != nil {
		return err
	}
	stay, _, err := w.restore(ctx, func(from origin) bool { return s.written[from] })
	if err != nil {
		return err
	}
	if stay > 0 {
		w.job.Noticef("%s came from messages that the stream of %s no longer holds, and could not be read again; those stay as they were first read",
			english.Plural(stay, "row", ""), s.subject)
	}
	w.noteExpired()
	if files := formats.Summarize(w.request.Stored.Cursor).Files; len(files) > 0 { // the source was a path before
		return w.job.Emit(ctx, filesTable(files))
	}
	return nil
}

// beginHistory carries over the rows of a lake that was written without a history.
func (s *subjectSource) beginHistory(ctx context.Context, w *writer) error {
	m := newMigration(w.request.Stored.Reconfigured)
	w.restarted = true
	if err := s.reread(ctx, w, m); err != nil {
		return err
	}
	if state := s.stream.info.State; state.FirstSeq <= 1 && state.NumDeleted == 0 && s.cursor.Generation == 0 {
		if m.revised {
			w.job.Noticef("this version of Joist may read some messages of %s differently from the one that wrote the lake, so all were read again", s.subject)
		}
		return nil // the stream has lost nothing
	}
	reread := map[int64]bool{}
	for from := range s.written {
		reread[from.number] = true
	}
	rows, err := m.adopt(ctx, w, place{input: s.subject}, false, func(_ string, line int64) bool { return !reread[line] })
	if err == nil && rows > 0 && m.hasSecondReading() {
		return fmt.Errorf("this version of Joist reads some messages of %s differently from the one that wrote the lake, and the stream no longer holds all "+
			"the others, so the lake would have two readings; set members and separator to read them as before, or start from what the stream holds with --rebuild", s.subject)
	}
	if rows > 0 {
		w.job.Noticef("the history of %s begins with the messages that its stream holds, and with %s of the lake that it no longer does",
			s.subject, english.Plural(rows, "row", ""))
	}
	return err
}

// reread emits the messages up to the cursor that this poll has not, and counts their rows for m, if
// that is not nil. It uses a consumer of its own, which takes nothing out of the stream. A work queue
// allows none, and has dropped what was committed.
func (s *subjectSource) reread(ctx context.Context, w *writer, m *migration) error {
	if s.stream.info.Config.Retention == jetstream.WorkQueuePolicy || s.cursor.Sequence == 0 {
		return nil
	}
	reader, err := s.stream.readerFromStart(ctx)
	if err != nil {
		return fmt.Errorf("read %s again: %w", s.subject, err)
	}
	defer func() { _ = s.stream.deleteConsumer(context.WithoutCancel(ctx), reader.config.Name) }()
	var read tally
	var newest formats.Watermark
	for through := uint64(0); through < s.cursor.Sequence && reader.pending > 0; {
		fetched, err := reader.fetch(ctx, 0, w.job.Resources.Memory)
		if err = cmp.Or(err, ctx.Err(), reader.refresh(ctx)); err != nil {
			return fmt.Errorf("read %s again: %w; nothing was committed, so run again", s.subject, err)
		}
		if len(fetched) > 0 {
			through = fetched[len(fetched)-1].sequence
		}
		fetched = slices.DeleteFunc(fetched, func(old message) bool { return old.sequence > s.cursor.Sequence || s.written[old.origin()] })
		if slices.ContainsFunc(fetched, message.isPublished) {
			return fmt.Errorf("read %s: %w", s.subject, errPublished)
		}
		batch, err := s.decode(ctx, fetched, newest)
		if err != nil {
			return err
		}
		newest = batch.Newest
		if m != nil {
			if err := m.count(w.job, batch); err != nil {
				return err
			}
		}
		read.add(batch)
	}
	if read.rows+read.rejects > 0 {
		s.report(w.job, []formats.Reading{{Source: s.subject, Manner: "the earlier messages again", Rows: read.rows, Skipped: read.rejects}}, read.notices)
	}
	return nil
}

// readerFromStart makes a consumer of all the subject's messages, which the server removes once it is idle.
func (s *subjectStream) readerFromStart(ctx context.Context) (*subjectConsumer, error) {
	config := jetstream.ConsumerConfig{AckPolicy: jetstream.AckNonePolicy, InactiveThreshold: time.Minute, FilterSubject: s.filters[0]}
	if len(s.filters) > 1 {
		config.FilterSubject, config.FilterSubjects = "", s.filters
	}
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	consumer, err := s.stream.CreateConsumer(ctx, config)
	if err != nil {
		return nil, err
	}
	info := consumer.CachedInfo()
	info.Config.Name = info.Name
	return &subjectConsumer{conn: s.conn, consumer: consumer, config: info.Config, pending: info.NumPending, reconnects: s.conn.Stats().Reconnects}, nil
}
