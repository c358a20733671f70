package bus

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"regexp"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	envelopeHeader = "Joist-Envelope"
	headerRoom     = 4 << 10
	queueBytes     = 8 << 20
	prefetch       = 8 // messages; they are bounded in size
	errStreamFull  = 10077
)

// Message is a payload, and the sealed envelope that describes it.
type Message struct {
	Header  string
	Payload []byte
}

// Queue is one run's stream, with a subject for each table. It holds a bounded number of bytes, and
// a publisher waits while it is full.
type Queue struct {
	bus      *Bus
	stream   string
	prefix   string
	consumer jetstream.Consumer
	reading  jetstream.ConsumeContext
}

// OpenQueue creates the stream, and calls receive with each message, one at a time, until Close. A
// message may come twice or out of order.
func (b *Bus) OpenQueue(ctx context.Context, pipeline string, receive func(Message)) (*Queue, error) {
	run := rand.Text()[:12]
	q := &Queue{bus: b, stream: "JOIST_" + run, prefix: "joist." + token(pipeline) + "." + run + "."}
	config := jetstream.StreamConfig{
		Name: q.stream, Subjects: []string{q.prefix + "*"},
		Retention: jetstream.WorkQueuePolicy, Discard: jetstream.DiscardNew, MaxBytes: queueBytes,
	}
	if b.embedded != nil {
		config.Storage = jetstream.MemoryStorage
	}
	stream, err := b.js.CreateStream(ctx, config)
	if err != nil {
		return nil, fmt.Errorf("create a NATS stream: %w", err)
	}
	if q.consumer, err = stream.CreateConsumer(ctx, jetstream.ConsumerConfig{Durable: "tables"}); err == nil {
		q.reading, err = q.consumer.Consume(func(msg jetstream.Msg) {
			receive(Message{Header: msg.Headers().Get(envelopeHeader), Payload: msg.Data()})
			_ = msg.Ack() // a lost acknowledgement only repeats the message
		}, jetstream.PullMaxMessages(prefetch))
	}
	if err != nil {
		q.Close(ctx)
		return nil, fmt.Errorf("read a NATS stream: %w", err)
	}
	return q, nil
}

// token makes a name safe as one part of a subject.
func token(name string) string {
	if name == "" {
		return "pipeline"
	}
	safe := regexp.MustCompile(`[^A-Za-z0-9_-]`).ReplaceAllString(name, "_")
	return safe[:min(len(safe), 64)]
}

// MaxPayload is the most bytes that one message can carry.
func (q *Queue) MaxPayload() int {
	limit := int(min(q.bus.conn.MaxPayload(), queueBytes/4))
	return max(limit-headerRoom, limit/2)
}

// Publish returns when the server has the message.
func (q *Queue) Publish(ctx context.Context, table string, message Message) error {
	msg := &nats.Msg{Subject: q.prefix + table, Header: nats.Header{envelopeHeader: {message.Header}}, Data: message.Payload}
	for pause := 200 * time.Microsecond; ; pause = min(2*pause, 50*time.Millisecond) {
		err := q.publishOnce(ctx, msg)
		if full, ok := errors.AsType[*jetstream.APIError](err); !ok || full.ErrorCode != errStreamFull {
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(pause):
		}
	}
}

func (q *Queue) publishOnce(ctx context.Context, msg *nats.Msg) error {
	// Far longer than the client's default, which a machine that is busy computing can miss.
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	if _, err := q.bus.js.PublishMsg(ctx, msg); err != nil {
		return fmt.Errorf("publish to NATS: %w", err)
	}
	return nil
}

// Drained reports whether every message that was published has been received.
func (q *Queue) Drained(ctx context.Context) (bool, error) {
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	consumer, err := q.bus.js.Consumer(ctx, q.stream, "tables")
	if err != nil {
		return false, fmt.Errorf("ask NATS about the run's stream: %w", err)
	}
	info := consumer.CachedInfo()
	return info.NumPending == 0 && info.NumAckPending == 0, nil
}

// Close stops receiving and deletes the stream, even if ctx is cancelled.
func (q *Queue) Close(ctx context.Context) {
	if q.reading != nil {
		q.reading.Stop()
	}
	if q.bus.embedded == nil {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 2*time.Second)
		defer cancel()
		_ = q.bus.js.DeleteStream(ctx, q.stream) // the run's outcome does not depend on it
	}
}
