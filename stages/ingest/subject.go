package ingest

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/joistflow/joist/connectors/bus"
	"github.com/joistflow/joist/connectors/formats"
	"github.com/joistflow/joist/connectors/spill"
	"github.com/joistflow/joist/pipeline"
)

// subjectSource reads a JetStream subject. The lake's cursor, not the server, decides what has been
// read, so a crash between a commit and its acknowledgements repeats nothing. Rows
// that were committed stay, whatever becomes of the stream.
type subjectSource struct {
	subject   string
	stage     string // the stage's id
	placeName string // the consumer's name while the lake had no identity
	replicas  int    // of a stream that it creates
	failOnGap bool
	options   formats.Options
	reporter
	*output

	cursor    subjectCursor
	committed subjectCursor   // as far as is known
	returned  json.RawMessage // the cursor as the last poll gave it
	stream    *subjectStream
	consumer  *subjectConsumer // nil unless it is at the cursor

	// These last for one poll.
	writer  *writer
	written map[origin]bool // the messages that it has emitted, if it reads any again

	failingSince time.Time // zero unless the last attempt failed
	// These are the last attempt at a published table that found no epoch's end, and its outcome.
	unfinished    string
	unfinishedErr error
}

func newSubjectSource(node *pipeline.Node, options formats.Options, report reporter, out *output) *subjectSource {
	return &subjectSource{
		subject: node.Text("subject"), stage: node.ID, placeName: node.DurableName(), replicas: node.Replicas(),
		failOnGap: node.Text("on_gap") == "fail", options: options, reporter: report, output: out,
	}
}

// A consumer that has nothing to send, though its stream has, is asked again so often before it is replaced.
const (
	maxStalls  = 200
	stallPause = 10 * time.Millisecond
)

// tally is what one poll has read.
type tally struct {
	messages, rows, rejects int
	notices                 []string
}

func (t *tally) add(batch formats.Batch) {
	const most = 1000 // more would go unread
	t.rows, t.rejects = t.rows+batch.Rows.Len(), t.rejects+batch.Rejects.Len()
	if len(t.notices) < most {
		t.notices = append(t.notices, batch.Notices...)
	}
}

// pollNew emits the messages after the cursor.
func (s *subjectSource) pollNew(ctx context.Context, job *pipeline.Job, request pipeline.PollRequest) (arrival pipeline.Arrival, err error) {
	if !bytes.Equal(request.Cursor, s.returned) {
		s.cursor, s.consumer = subjectCursor{}, nil
		if request.Cursor != nil {
			if err := json.Unmarshal(request.Cursor, &s.cursor); err != nil {
				return arrival, fmt.Errorf("the stored position in %s is damaged: %w", s.subject, err)
			}
		}
		if request.Stored.Reconfigured {
			s.cursor.Newest = formats.Watermark{}
			if s.cursor.ReadingKey != s.options.ReadingKey() || s.cursor.ReadFrom != s.subject {
				s.cursor.Reading = nil
			}
		}
		s.committed = s.cursor
	}
	gapsBefore, read := s.cursor.GapCount, &tally{}
	if err := s.withRetries(ctx, job, request.Follow, func() error { return s.read(ctx, job, request, read) }); err != nil {
		return arrival, err
	}
	if read.messages > 0 {
		manner := fmt.Sprintf("messages up to number %d", s.cursor.Sequence)
		s.report(job, []formats.Reading{{Source: s.subject, Manner: manner, Rows: read.rows, Skipped: read.rejects}}, read.notices)
	}
	arrival = pipeline.Arrival{MustCommit: s.cursor.GapCount > gapsBefore, Gaps: s.cursor.GapCount, Missed: int64(s.cursor.Missed)}
	if s.consumer != nil {
		arrival.Backlog = int64(s.consumer.pending)
		arrival.Committed = s.settle(ctx, request.Follow, read)
	}
	s.returned, err = json.Marshal(s.cursor)
	arrival.Cursor = s.returned
	return arrival, err
}

// settle returns what tells the server of this poll's commit, or nil if that can be done without one.
func (s *subjectSource) settle(ctx context.Context, follow bool, read *tally) func(context.Context) error {
	consumer := s.consumer
	if read.messages == 0 && consumer.lastReply == "" {
		consumer.saveProgress(ctx, s.stream, s.cursor, !follow)
		return nil
	}
	return func(ctx context.Context) error {
		s.committed = s.cursor
		if consumer != s.consumer { // its successor starts after these messages, or gets them again
			return nil
		}
		consumer.saveProgress(ctx, s.stream, s.cursor, !follow || s.stream.removesAcknowledged())
		// The lake holds the position, so an acknowledgement that is lost costs nothing.
		if err := consumer.acknowledge(ctx); !isPassing(err, 0) {
			return err
		}
		return nil
	}
}

// read emits the messages that the stream holds beyond the cursor. The cursor moves with each batch
// that is emitted, so after an error it can be called again.
func (s *subjectSource) read(ctx context.Context, job *pipeline.Job, request pipeline.PollRequest, read *tally) error {
	if job.JetStream().Conn().IsReconnecting() {
		return nats.ErrDisconnected
	}
	if !s.isAtCursor(ctx) {
		if err := s.open(ctx, job, request); err != nil {
			return err
		}
	}
	end, began := s.stream.info.State.LastSeq, s.stream.info.TimeStamp
	stalls := 0
	// What is pending may lie before the cursor, if it is sent again.
	for due := s.consumer.pending > 0; due || s.cursor.checked() < end; due = false {
		most := 0
		if request.MaxRows > 0 { // estimated from the rows per message so far
			room := request.MaxRows - read.rows - read.rejects
			if room <= 0 {
				return nil
			}
			most = max(room*read.messages/max(read.rows+read.rejects, 1), 1)
		}
		received, checked := s.consumer.received, s.cursor.checked()
		if err := s.readBatch(ctx, job, most, end, read); err != nil {
			return err
		}
		// In a cluster, the consumer can be a moment behind its stream.
		if s.consumer.received == received && s.cursor.checked() == checked && checked < end {
			stalls++
			if stalls > maxStalls || s.consumer.sent != received {
				return errInterrupted
			}
			time.Sleep(stallPause)
		}
	}
	s.consumer.checkedAt = began
	return nil
}

// isAtCursor reports whether the stream and the consumer are as the last poll left them.
func (s *subjectSource) isAtCursor(ctx context.Context) bool {
	return s.consumer != nil && s.stream.refresh(ctx) == nil && s.stream.info.State.LastSeq >= s.cursor.checked() &&
		s.consumer.refresh(ctx) == nil && s.consumer.sent == s.consumer.received
}

// readBatch reads some messages, at most so many unless that is zero, and accounts for every sequence
// number that it passes. It goes no further than end, except to a message that it was given.
func (s *subjectSource) readBatch(ctx context.Context, job *pipeline.Job, most int, end uint64, read *tally) error {
	fetched, fetchErr := s.consumer.fetch(ctx, most, job.Resources.Memory)
	messages := s.cursor.unread(fetched)
	if slices.ContainsFunc(messages, message.isPublished) {
		return errPublished
	}
	through := s.cursor.Sequence
	if len(fetched) > 0 {
		through = max(through, fetched[len(fetched)-1].sequence)
	}
	// A consumer may lag, so only the stream can say that nothing of the subject follows.
	if through < end {
		next, err := s.stream.next(ctx, through+1)
		if err != nil {
			return err
		}
		through = next.before(end)
	}
	// Both are asked after the fetch: the stream for what it has removed since, and the consumer for proof
	// that the messages came from it, and not from a namesake at another position.
	if err := s.stream.refresh(ctx); err != nil {
		return err
	}
	if err := s.consumer.refresh(ctx); err != nil {
		return err
	}
	gaps, err := s.findGaps(ctx, fetched, through)
	if err != nil {
		return err
	}
	if len(messages) > 0 && messages[0].sequence <= s.cursor.Through { // a number that was another subject's
		gaps = append(gaps, gap{Cause: causeRolledBack, First: messages[0].sequence, Last: s.cursor.Through})
		s.cursor.Through = 0
	}
	if err := s.recordGaps(job, gaps...); err != nil {
		return err
	}
	if err := s.emitMessages(ctx, messages, read); err != nil {
		return err
	}
	s.cursor.Through, s.cursor.Delivered = max(s.cursor.Through, through), s.consumer.received
	return fetchErr
}

// emitMessages emits the messages' rows, and moves the cursor to the last of them.
func (s *subjectSource) emitMessages(ctx context.Context, messages []message, read *tally) error {
	if len(messages) == 0 {
		return nil
	}
	batch, err := s.decode(ctx, messages, s.cursor.Newest)
	if err != nil {
		return finalError{err} // some rows may be out, so the messages must not be read again
	}
	last := messages[len(messages)-1]
	s.failingSince = time.Time{}
	s.cursor.Sequence, s.cursor.Time, s.cursor.Newest = last.sequence, last.time, batch.Newest
	read.messages += len(messages)
	read.add(batch)
	return nil
}

// open finds the cursor's place in the subject's stream, and puts the consumer there.
func (s *subjectSource) open(ctx context.Context, job *pipeline.Job, request pipeline.PollRequest) (err error) {
	s.consumer = nil
	ctx, cancel := context.WithTimeout(ctx, 3*requestTimeout)
	defer cancel()
	reconnects := job.JetStream().Conn().Stats().Reconnects
	if s.stream, err = s.findStream(ctx, job, request.Follow); err != nil {
		return err
	}
	names := consumerNames{own: request.DurableName}
	if s.cursor.Opened == 0 {
		if names.former, err = s.formerConsumers(ctx, job, names.own); err != nil {
			return err
		}
	}
	previous, err := s.stream.findConsumer(ctx, names)
	if err != nil {
		return err
	}
	if err := s.resume(ctx, job, previous); err != nil {
		return err
	}
	after := s.cursor.Sequence
	if s.stream.removesAcknowledged() { // it must keep what has been read and is not yet in the lake
		after = min(after, s.committed.Sequence)
		if s.committed.Generation != s.cursor.Generation {
			after = 0
		}
	}
	if s.consumer, err = s.stream.replaceConsumer(ctx, names, after, previous.successor(s.cursor, s.stream)); err != nil {
		return fmt.Errorf("create the consumer %s: %w", names.own, err)
	}
	s.consumer.reconnects, s.consumer.replies = reconnects, spill.NewSorter(job.Scratch(), groupShare(job)/2)
	s.cursor.Opened, s.cursor.Delivered = s.consumer.notes.opened, 0
	return nil
}

func (s *subjectSource) findStream(ctx context.Context, job *pipeline.Job, follow bool) (*subjectStream, error) {
	js := job.JetStream()
	if follow { // a follower may start before the first publisher
		stream, created, err := bus.EnsureReplicatedStream(ctx, js, s.subject, s.replicas)
		if err != nil {
			return nil, err
		}
		if created {
			job.Noticef("created the stream %s for %s", stream.CachedInfo().Config.Name, s.subject)
		}
		return newSubjectStream(js.Conn(), stream, s.subject)
	}
	stream, err := bus.FindStream(ctx, js, s.subject)
	if isMissing(err) {
		return nil, finalError{fmt.Errorf("no stream holds the subject %s; joist publish or run --follow creates one", s.subject)}
	} else if err != nil {
		return nil, err
	}
	return newSubjectStream(js.Conn(), stream, s.subject)
}
