package ingest

import (
	"context"
	"errors"
	"fmt"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/joistflow/joist/connectors/formats"
	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/stages/internal/stageutil"
)

const (
	kindPublished = "published"
	// noPosition stands for the empty table of a source that has yet to find a whole snapshot.
	noPosition = "none"
)

var (
	errPublished    = errors.New("it holds the messages of a publish stage")
	errNotPublished = errors.New("its last message is not from a publish stage; remove that message, or start again with --rebuild")
	errNoSnapshot   = errors.New("it holds no whole snapshot of the published table; let the pipeline that publishes it run")
)

func (m message) position() string { return m.header.Get(stageutil.PositionHeader) }

func (m message) isPublished() bool { return m.position() != "" }

// poll reads the subject as a published table once its messages have shown that it is one.
func (s *subjectSource) poll(ctx context.Context, job *pipeline.Job, request pipeline.PollRequest) (pipeline.Arrival, error) {
	if parseTableCursor(request.Stored.Cursor).Kind == kindPublished {
		arrival, err := s.pollPublished(ctx, job, request)
		if !request.Stored.Reconfigured || !errors.Is(err, errNotPublished) {
			return arrival, err
		}
	}
	arrival, err := s.pollMessages(ctx, job, request)
	if !errors.Is(err, errPublished) {
		return arrival, err
	}
	if !isLiteral(s.subject) {
		return arrival, fmt.Errorf("%w, which are one table; give their subject without wildcards", err)
	}
	hasRows := s.cursor.Sequence > 0
	for batch, err := range request.Stored.Rows(ctx, keptInteractions()) {
		if err != nil {
			return arrival, err
		}
		hasRows = hasRows || batch.Len() > 0
	}
	if hasRows {
		return arrival, fmt.Errorf("%w, and the source has read other input; publish to another subject, or drop that input with --rebuild", err)
	}
	s.consumer = nil
	_ = s.stream.deleteConsumer(ctx, request.DurableName) // one that stays holds nothing back
	return s.pollPublished(ctx, job, request)
}

// pollPublished applies the epochs that have been sent to their end.
func (s *subjectSource) pollPublished(ctx context.Context, job *pipeline.Job, request pipeline.PollRequest) (pipeline.Arrival, error) {
	held, stored := parseTableCursor(request.Cursor), parseTableCursor(request.Stored.Cursor)
	if held.Kind != kindPublished || held.Identity == noPosition {
		held, request.Cursor = tableCursor{tableVersion: tableVersion{Kind: kindPublished, Identity: noPosition}}, nil
	}
	mustRead := request.Stored.Stale && stored.Identity != "" && stored.Identity != noPosition // or its rows would be lost
	w := s.begin(job, request)
	defer w.close()
	w.keeps = false
	update, notices := tableUpdate{cursor: held}, []string(nil)
	err := s.withRetries(ctx, job, request.Follow && !mustRead, func() error {
		table, err := s.findPublished(ctx, job, request, held.tableVersion)
		if errors.Is(err, errNoSnapshot) && !mustRead {
			notices = []string{fmt.Sprintf("%s: %v", s.subject, err)}
			return nil
		}
		var found tableUpdate
		if err == nil {
			found, err = w.readUpdate(ctx, s.subject, table, request, s.options)
		}
		if err != nil {
			s.stream = nil
			return err
		}
		update = found
		return nil
	})
	if err != nil {
		return pipeline.Arrival{}, err
	}
	s.report(job, update.added.Readings, append(notices, update.added.Notices...))
	update.changed = update.whole || len(update.added.Readings) > 0 // an epoch with no rows is not worth one here
	return w.deliverUpdate(ctx, update)
}

// findPublished reads the messages that lead from the version that is held to the newest.
func (s *subjectSource) findPublished(ctx context.Context, job *pipeline.Job, request pipeline.PollRequest, held tableVersion) (table *publishedTable, err error) {
	if s.stream == nil {
		if s.stream, err = s.findStream(ctx, job, request.Follow); err != nil {
			return nil, err
		}
	}
	last, err := s.stream.get(ctx, server.JSApiMsgGetRequest{LastFor: s.subject})
	switch {
	case err != nil:
		return nil, err
	case !last.exists():
		return nil, errNoSnapshot
	case !last.isPublished():
		return nil, errNotPublished
	}
	table = &publishedTable{stream: s.stream, end: held, snapshot: stageutil.SnapshotStart(last.sequence, last.header)}
	if last.position() == held.Identity {
		table.end.Number = int64(last.sequence)
		return table, nil
	}
	// A publisher that stopped halfway through an epoch must not have it fetched at every poll.
	attempt := fmt.Sprint(held, last.sequence, last.position())
	if attempt == s.unfinished {
		return table, s.unfinishedErr
	}
	err = errNoSnapshot
	if after := uint64(held.Number); table.snapshot <= after && after < last.sequence {
		err = table.replay(ctx, after+1, last.sequence)
	}
	if errors.Is(err, errNoSnapshot) {
		err = table.replay(ctx, table.snapshot, last.sequence)
	}
	if table.end == held && (err == nil || errors.Is(err, errNoSnapshot)) {
		s.unfinished, s.unfinishedErr = attempt, err
	}
	return table, err
}

// publishedTable is a table as the messages of a publish stage give it, up to the end of an epoch.
type publishedTable struct {
	stream   *subjectStream
	snapshot uint64 // the message that starts the newest
	end      tableVersion
	sum      *formats.Published
	isWhole  bool // whether the sum starts with a snapshot, and not after the version that is held
}

// replay sums the epochs that end between two sequence numbers. The first message must start a snapshot or
// follow t.end. If one is missing, or a snapshot has no end, the error is errNoSnapshot.
func (t *publishedTable) replay(ctx context.Context, from, through uint64) error {
	sum, end, position, isWhole := &formats.Published{}, t.end, t.end.Identity, from == t.snapshot
	var epoch []message
	for next := from; next <= through; {
		m, err := t.stream.nextOf(ctx, next, t.stream.subject)
		if err != nil {
			return err
		}
		follows := m.header.Get(stageutil.PreviousHeader) == position
		if isWhole && next == from {
			follows = m.header.Get(stageutil.ResetHeader) != ""
		}
		if !follows {
			return errNoSnapshot
		}
		epoch, position, next = append(epoch, m), m.position(), m.sequence+1
		if m.header.Get(stageutil.EndHeader) == "" {
			continue
		}
		for _, m := range epoch {
			if err := sum.Add(m.payload); err != nil {
				return fmt.Errorf("message %d: %w", m.sequence, err)
			}
		}
		epoch, end.Identity, end.Number = nil, position, int64(m.sequence)
	}
	if isWhole && (from > through || len(epoch) > 0 && epoch[0].sequence == from) {
		return errNoSnapshot
	}
	t.sum, t.end, t.isWhole = sum, end, isWhole
	return nil
}

func (t *publishedTable) version() tableVersion { return t.end }

func (t *publishedTable) whole(ctx context.Context) (formats.Table, error) {
	if !t.isWhole {
		if err := t.replay(ctx, t.snapshot, uint64(t.end.Number)); errors.Is(err, errNoSnapshot) {
			return formats.Table{}, fmt.Errorf("%w: %w", errInterrupted, err) // its publisher will send another
		} else if err != nil {
			return formats.Table{}, err
		}
	}
	return t.sum.Changes().Added, nil
}

func (t *publishedTable) changes(context.Context, tableVersion) (formats.Changes, error) {
	if t.isWhole {
		return formats.Changes{}, errors.New("its messages do not go on from the last one that was read")
	}
	return t.sum.Changes(), nil
}
