package ingest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/joistflow/joist/connectors/spill"
)

var errShared = fmt.Errorf("%w: a copy of this lake is reading with the same consumer; remove the file _identity from one of them", errInterrupted)

// subjectConsumer is the lake's durable consumer, from when this process made it.
type subjectConsumer struct {
	conn       *nats.Conn
	consumer   jetstream.Consumer
	config     jetstream.ConsumerConfig
	reconnects uint64 // of the connection; after another, the server's store may be an older one

	notes     consumerNotes
	savedAt   time.Time // when the notes last were
	checkedAt time.Time // by the server's clock; every unread message was stored later

	sent, received uint64 // messages, as the server and this process count them
	pending        uint64 // messages that it has yet to send
	// These are the subjects on which to acknowledge what was received. Replies has all but the last, and is
	// nil if nothing is to be acknowledged.
	replies   *spill.Sorter
	lastReply string
}

// refresh fails if the consumer is no longer the one that this process made, or has gone back.
func (c *subjectConsumer) refresh(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	info, err := c.consumer.Info(ctx)
	switch {
	case err != nil:
		return err
	case parseNotes(info.Config.Metadata).opened > c.notes.opened:
		return errShared
	case parseNotes(info.Config.Metadata).opened < c.notes.opened || info.Delivered.Consumer < c.received || c.conn.Stats().Reconnects != c.reconnects:
		return errInterrupted
	}
	c.sent, c.pending = info.Delivered.Consumer, info.NumPending
	return nil
}

// fetch returns the next few megabytes of messages, and at most so many unless that is zero. After an
// error, the messages that it returns are still in order and complete.
func (c *subjectConsumer) fetch(ctx context.Context, most int, memory int64) (messages []message, err error) {
	// A server disconnects a client to which it has 64 MiB on the way.
	const inFlight, messageBytes = 32 << 20, 512 // the second is what a message takes besides its payload
	memory = cmp.Or(memory, math.MaxInt64)
	perRequest, batchBytes := uint64(max(min(inFlight, memory/4)/c.conn.MaxPayload(), 1)), int(min(4<<20, memory/16+1))
	if limit := c.config.MaxRequestBatch; limit > 0 {
		perRequest = min(perRequest, uint64(limit))
	}
	// A request for more than there is would wait.
	wanted := max(c.pending, 1)
	if most > 0 {
		wanted = min(wanted, uint64(most))
	}
	for size := 0; size < batchBytes && uint64(len(messages)) < wanted && ctx.Err() == nil; {
		batch, err := c.consumer.FetchNoWait(int(min(wanted-uint64(len(messages)), perRequest)))
		if err != nil {
			return messages, err
		}
		before := len(messages)
		for msg := range batch.Messages() {
			metadata, err := msg.Metadata()
			if err != nil || metadata.Sequence.Consumer != c.received+1 {
				return messages, errInterrupted
			}
			if err := c.noteReply(msg.Reply()); err != nil {
				return messages, finalError{err}
			}
			c.received, size = c.received+1, size+messageBytes+len(msg.Data())
			messages = append(messages, message{metadata.Sequence.Stream, metadata.Timestamp.UnixNano(), msg.Subject(), msg.Data(), msg.Headers()})
		}
		if batch.Error() != nil || len(messages) == before {
			return messages, batch.Error()
		}
	}
	return messages, nil
}

func (c *subjectConsumer) noteReply(reply string) (err error) {
	if c.replies != nil && c.lastReply != "" {
		err = c.replies.Add(0, []byte(c.lastReply))
	}
	c.lastReply = reply
	return err
}

// acknowledge tells the server that all that was received is in the lake. An acknowledgement names a
// message by its number, so none is sent once the number may be another message's.
func (c *subjectConsumer) acknowledge(ctx context.Context) error {
	defer c.replies.Close()
	last := c.lastReply
	c.lastReply = ""
	if last == "" {
		return nil
	}
	if err := c.refresh(ctx); err != nil {
		c.received = 0 // so that it is replaced, and the server lets go of these messages
		return err
	}
	ack := []byte("+ACK")
	if err := c.replies.Each(func(_ uint32, reply []byte) error { return c.conn.Publish(string(reply), ack) }); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, 2*requestTimeout)
	defer cancel()
	_, err := c.conn.RequestWithContext(ctx, last, ack)
	return err
}

// saveProgress notes on the consumer how far the stream has been checked. All that was read must be
// committed. Unless it is urgent, it does so once in a while, as in a cluster every server takes part.
func (c *subjectConsumer) saveProgress(ctx context.Context, stream *subjectStream, cursor subjectCursor, urgent bool) {
	const every = 10 * time.Second
	notes := c.notes
	notes.generation, notes.sequence, notes.through, notes.checkedAt = cursor.Generation, cursor.Sequence, cursor.Through, c.checkedAt.UnixNano()
	if stream.exclusive || notes == c.notes || !urgent && time.Since(c.savedAt) < every || c.refresh(ctx) != nil {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	config := c.config
	config.Metadata, c.savedAt = notes.metadata(), time.Now()
	// If this fails, the next run reports at worst a gap that may have been.
	if _, err := stream.stream.UpdateConsumer(ctx, config); err == nil {
		c.notes = notes
	}
}

// replaceConsumer makes the lake's consumer anew, after a sequence number, as one cannot be moved back.
// It removes the lake's former consumers.
func (s *subjectStream) replaceConsumer(ctx context.Context, names consumerNames, after uint64, notes consumerNotes) (*subjectConsumer, error) {
	config := jetstream.ConsumerConfig{
		Durable: names.own, AckPolicy: jetstream.AckExplicitPolicy, Metadata: notes.metadata(),
		DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: after + 1,
		// An epoch may be large and slow, and nobody else could take its messages over.
		MaxAckPending: -1, AckWait: 30 * 24 * time.Hour,
	}
	if len(s.filters) == 1 {
		config.FilterSubject = s.filters[0]
	} else {
		config.FilterSubjects = s.filters
	}
	standIn := config
	standIn.Durable += standInSuffix
	switch s.info.Config.Retention {
	case jetstream.WorkQueuePolicy: // it allows no other start, and holds little that was read
		config.DeliverPolicy, config.OptStartSeq = jetstream.DeliverAllPolicy, 0
	case jetstream.InterestPolicy: // it would drop its messages while it had no consumer
		standIn.OptStartSeq = 1 // so that one which a crash leaves behind suits any later start
		if _, err := s.stream.CreateConsumer(ctx, standIn); err != nil && !errors.Is(err, jetstream.ErrConsumerExists) {
			return nil, err
		}
	case jetstream.LimitsPolicy:
	}
	for _, name := range append([]string{names.own}, names.former...) {
		if err := s.deleteConsumer(ctx, name); err != nil {
			return nil, err
		}
	}
	consumer, err := s.stream.CreateConsumer(ctx, config)
	if errors.Is(err, jetstream.ErrConsumerExists) {
		return nil, errShared
	}
	if err != nil {
		return nil, s.explainRefusal(ctx, err)
	}
	info := consumer.CachedInfo()
	created := &subjectConsumer{
		conn: s.conn, consumer: consumer, config: info.Config, pending: info.NumPending, notes: notes, checkedAt: time.Unix(0, notes.checkedAt),
	}
	return created, s.deleteConsumer(ctx, standIn.Durable)
}

func (s *subjectStream) deleteConsumer(ctx context.Context, name string) error {
	if err := s.stream.DeleteConsumer(ctx, name); !errors.Is(err, jetstream.ErrConsumerNotFound) {
		return err
	}
	return nil
}

// explainRefusal names the consumer that keeps a work queue from taking another.
func (s *subjectStream) explainRefusal(ctx context.Context, err error) error {
	if s.info.Config.Retention != jetstream.WorkQueuePolicy {
		return err
	}
	rivals, _ := s.consumersOfSubject(ctx)
	if len(rivals) == 0 {
		return err
	}
	return fmt.Errorf("%w; %s is a work queue, which gives each message to one reader, and %s reads this subject already. "+
		"If its lake or program is gone for good, run: nats consumer rm %[2]s %[3]s", err, s.info.Config.Name, rivals[0])
}
