package ingest

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/joistflow/joist/connectors/bus"
	"github.com/joistflow/joist/connectors/formats"
	"github.com/joistflow/joist/pipeline"
)

// subjectSource reads a JetStream subject. The lake's cursor, not the server, decides what has been
// read, so a crash between a commit and its acknowledgements repeats nothing.
type subjectSource struct {
	subject, durable string
	options          formats.Options
	reporter

	consumer  jetstream.Consumer
	delivered uint64 // how many messages the consumer has sent here
	position  subjectCursor

	failingSince time.Time // zero unless the last poll failed
}

// subjectCursor is the last message that was read. Lakes store it.
type subjectCursor struct {
	Stream   string `json:"stream"`
	Created  int64  `json:"created"` // tells a stream from an earlier one of the same name
	Sequence uint64 `json:"sequence"`

	Newest formats.Watermark `json:"newest,omitzero"`
}

// requestTimeout bounds a request, which is never answered if its server goes down. The client's own
// default does not apply to a context that has a deadline, however far off.
const requestTimeout = 5 * time.Second

// errInterrupted says that delivery broke off, and that a new consumer could go on with it.
var errInterrupted = errors.New("the delivery of messages was interrupted")

func (s *subjectSource) poll(ctx context.Context, job *pipeline.Job, request pipeline.PollRequest) (arrival pipeline.Arrival, err error) {
	var cursor subjectCursor
	if request.Cursor != nil {
		if err := json.Unmarshal(request.Cursor, &cursor); err != nil {
			return arrival, fmt.Errorf("the stored position in %s is damaged: %w", s.subject, err)
		}
	}
	conn := job.JetStream().Conn()
	if request.Follow && conn.IsReconnecting() {
		return pipeline.Arrival{Cursor: request.Cursor}, s.tolerateOutage(job, nats.ErrDisconnected)
	}
	pending, atCursor := s.pending(ctx, cursor)
	if !atCursor {
		arrival.Restart, err = s.open(ctx, job, cursor, request.Follow)
		if request.Follow && bus.MayPass(err, s.failingFor()) {
			return pipeline.Arrival{Cursor: request.Cursor}, s.tolerateOutage(job, err)
		} else if err != nil {
			return arrival, err
		}
		pending = s.consumer.CachedInfo().NumPending
	}
	replies, err := s.read(ctx, job, pending, request.MaxRows)
	if err == nil || len(replies) > 0 {
		s.failingSince = time.Time{}
	}
	if errors.Is(err, errInterrupted) && request.Follow {
		// What did arrive is in order, and the next poll goes on from there.
		if err := s.tolerateOutage(job, err); err != nil {
			return arrival, err
		}
	} else if err != nil {
		return arrival, fmt.Errorf("read %s: %w", s.subject, err)
	}
	if len(replies) > 0 {
		arrival.Committed = func(ctx context.Context) error {
			// The lake holds the position, so a follower can do without an acknowledgement.
			if err := acknowledge(ctx, conn, replies); !request.Follow || !bus.MayPass(err, 0) {
				return err
			}
			return nil
		}
	}
	arrival.Cursor, err = json.Marshal(s.position)
	return arrival, err
}

// pending counts the unread messages, if the consumer is exactly at the cursor.
func (s *subjectSource) pending(ctx context.Context, cursor subjectCursor) (count uint64, atCursor bool) {
	if s.consumer == nil || cursor != s.position {
		return 0, false
	}
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	info, err := s.consumer.Info(ctx)
	if err != nil || info.Delivered.Consumer != s.delivered {
		return 0, false
	}
	return info.NumPending, true
}

// open puts the durable consumer at the cursor. It restarts if the cursor is of another stream.
func (s *subjectSource) open(ctx context.Context, job *pipeline.Job, cursor subjectCursor, follow bool) (restart bool, err error) {
	ctx, cancel := context.WithTimeout(ctx, 3*requestTimeout)
	defer cancel()
	stream, err := s.stream(ctx, job, follow)
	if err != nil {
		return false, err
	}
	info := stream.CachedInfo()
	s.position = subjectCursor{Stream: info.Config.Name, Created: info.Created.UnixMilli()}
	if cursor.Stream == s.position.Stream && cursor.Created == s.position.Created {
		s.position = cursor
	} else if cursor.Sequence > 0 {
		restart = true
		job.Noticef("the stream of %s was replaced; reading the new one from its start", s.subject)
	}
	if first := info.State.FirstSeq; first > s.position.Sequence+1 {
		job.Noticef("the stream of %s no longer holds messages %d to %d, which were not read here", s.subject, s.position.Sequence+1, first-1)
	}
	if s.consumer, err = s.replaceConsumer(ctx, stream); err != nil {
		return false, fmt.Errorf("create the consumer %s for %s: %w", s.durable, s.subject, err)
	}
	s.delivered = 0
	return restart, nil
}

func (s *subjectSource) stream(ctx context.Context, job *pipeline.Job, follow bool) (jetstream.Stream, error) {
	if follow { // a follower may start before the first publisher
		stream, created, err := bus.EnsureStream(ctx, job.JetStream(), s.subject)
		if created {
			job.Noticef("created the stream %s for %s", stream.CachedInfo().Config.Name, s.subject)
		}
		return stream, err
	}
	stream, err := bus.FindStream(ctx, job.JetStream(), s.subject)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return nil, fmt.Errorf("no stream holds the subject %s; joist publish or run --follow creates one", s.subject)
	}
	return stream, err
}

// replaceConsumer deletes and recreates the consumer, as an existing one cannot be moved back.
func (s *subjectSource) replaceConsumer(ctx context.Context, stream jetstream.Stream) (jetstream.Consumer, error) {
	config := jetstream.ConsumerConfig{
		Durable: s.durable, FilterSubject: s.subject, AckPolicy: jetstream.AckExplicitPolicy,
		DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: s.position.Sequence + 1,
		// An epoch may be large and slow, and nobody else could take its messages over.
		MaxAckPending: -1, AckWait: 30 * 24 * time.Hour,
	}
	remove := func(name string) error {
		if err := stream.DeleteConsumer(ctx, name); !errors.Is(err, jetstream.ErrConsumerNotFound) {
			return err
		}
		return nil
	}
	placeholder := config
	placeholder.Durable += "_stand_in"
	switch stream.CachedInfo().Config.Retention {
	case jetstream.WorkQueuePolicy: // it allows no other start, and holds little that was read
		config.DeliverPolicy, config.OptStartSeq = jetstream.DeliverAllPolicy, 0
	case jetstream.InterestPolicy: // it would drop its messages while it had no consumer
		if _, err := stream.CreateConsumer(ctx, placeholder); err != nil && !errors.Is(err, jetstream.ErrConsumerExists) {
			return nil, err
		}
	case jetstream.LimitsPolicy:
	}
	if err := remove(s.durable); err != nil {
		return nil, err
	}
	consumer, err := stream.CreateConsumer(ctx, config)
	if err != nil {
		return nil, err
	}
	return consumer, remove(placeholder.Durable)
}

// read emits up to count messages, and returns the subjects on which to acknowledge them.
func (s *subjectSource) read(ctx context.Context, job *pipeline.Job, count uint64, maxRows int) (replies []string, err error) {
	// A server disconnects a client to which it has 64 MiB on the way.
	const inFlight, decodeBytes = 32 << 20, 4 << 20
	maxFetch := max(inFlight/job.JetStream().Conn().MaxPayload(), 1)
	var messages []formats.Message
	var notices []string
	size, rows, rejects := 0, 0, 0
	for more := count > 0; more; {
		want := int(min(count-uint64(len(replies)), uint64(maxFetch)))
		if maxRows > 0 { // estimated from the rows per message so far
			want = min(want, max((maxRows-rows)*len(replies)/max(rows, 1), 1))
		}
		var fetched []jetstream.Msg
		fetched, err = s.fetch(want)
		if bus.MayPass(err, s.failingFor()) {
			err = fmt.Errorf("%w: %w", errInterrupted, err)
		}
		for _, message := range fetched {
			replies = append(replies, message.Reply())
			metadata, _ := message.Metadata() // fetch has checked the error
			if metadata.Sequence.Stream > s.position.Sequence {
				s.position.Sequence, size = metadata.Sequence.Stream, size+len(message.Data())
				messages = append(messages, formats.Message{Sequence: s.position.Sequence, Payload: message.Data()})
			}
		}
		more = err == nil && len(fetched) > 0 && uint64(len(replies)) < count
		if more && maxRows == 0 && size < decodeBytes && ctx.Err() == nil {
			continue
		}
		s.options.Times.Newest = s.position.Newest
		batch, decodeErr := formats.DecodeMessages(ctx, s.subject, messages, s.options)
		if decodeErr != nil {
			return nil, decodeErr
		}
		if err := emit(ctx, job, batch); err != nil {
			return nil, err
		}
		s.position.Newest = batch.Newest
		messages, size, notices = nil, 0, append(notices, batch.Notices...)
		rows, rejects = rows+batch.Rows.Len(), rejects+batch.Rejects.Len()
		more = more && (maxRows == 0 || rows+rejects < maxRows)
	}
	if len(replies) > 0 {
		reading := formats.Reading{Source: s.subject, Manner: fmt.Sprintf("messages up to number %d", s.position.Sequence), Rows: rows, Skipped: rejects}
		s.report(job, []formats.Reading{reading}, notices)
	}
	return replies, err
}

// fetch returns the next messages, up to any that went missing.
func (s *subjectSource) fetch(count int) ([]jetstream.Msg, error) {
	batch, err := s.consumer.FetchNoWait(count)
	if err != nil {
		return nil, err
	}
	var messages []jetstream.Msg
	for message := range batch.Messages() {
		if metadata, err := message.Metadata(); err != nil || metadata.Sequence.Consumer != s.delivered+1 {
			return messages, errInterrupted
		}
		s.delivered++
		messages = append(messages, message)
	}
	return messages, batch.Error()
}

// acknowledge needs only the messages' reply subjects, so their payloads need not be kept.
func acknowledge(ctx context.Context, conn *nats.Conn, replies []string) error {
	ack, last := []byte("+ACK"), len(replies)-1
	for _, reply := range replies[:last] {
		if err := conn.Publish(reply, ack); err != nil {
			return err
		}
	}
	ctx, cancel := context.WithTimeout(ctx, 2*requestTimeout)
	defer cancel()
	// Nobody answers if the consumer has been replaced since; the new one starts after these.
	if _, err := conn.RequestWithContext(ctx, replies[last], ack); !errors.Is(err, nats.ErrNoResponders) {
		return err
	}
	return nil
}
