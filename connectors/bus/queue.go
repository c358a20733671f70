package bus

import (
	"context"
	"crypto/rand"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	envelopeHeader = "Joist-Envelope"
	headerBytes    = 4 << 10
	queueBytes     = 8 << 20
	prefetch       = 8 // messages; they are bounded in size
	// ackWait is how soon a message is redelivered when its receiver, or a server on the way, has died.
	ackWait = 4 * time.Second
)

// Message is a payload, and the sealed envelope that describes it.
type Message struct {
	Header  string
	Payload []byte
}

// Queue is one run's stream, with a subject for each table. It holds a bounded number of bytes, and
// a publisher waits while it is full.
type Queue struct {
	bus          *Bus
	run          runNames
	consuming    jetstream.ConsumeContext
	stopLiveness func()
}

// OpenQueue creates the stream, and calls receive with each message, one at a time, until Close. A
// message may come twice or out of order. Streams that killed runs of the pipeline left are deleted.
func (b *Bus) OpenQueue(ctx context.Context, pipeline string, receive func(Message)) (*Queue, error) {
	q := b.JoinQueue(pipeline, rand.Text()[:runIDLength])
	if err := q.open(ctx, receive); err != nil {
		q.Close(ctx)
		return nil, err
	}
	return q, nil
}

// JoinQueue returns the queue of another process's run, to publish to. It needs no Close.
func (b *Bus) JoinQueue(pipeline, run string) *Queue {
	return &Queue{bus: b, run: runNames{pipeline: subjectToken(pipeline), id: run}}
}

func (q *Queue) open(ctx context.Context, receive func(Message)) (err error) {
	config := jetstream.ConsumerConfig{Durable: "tables"}
	var pullOptions []jetstream.PullConsumeOpt
	if q.bus.embedded == nil {
		if err := q.bus.deleteOrphanedStreams(ctx, q.run.pipeline); err != nil {
			return err
		}
		if q.stopLiveness, err = q.bus.answer(q.run.alive(), func([]byte) []byte { return nil }); err != nil {
			return err
		}
		// A pull request is lost if its server goes down, and only missed heartbeats show that.
		config.AckWait, pullOptions = ackWait, append(pullOptions, jetstream.PullExpiry(ackWait), jetstream.PullHeartbeat(time.Second))
	}
	stream, err := q.bus.createWorkQueue(ctx, q.run.rows(), q.run.subject("*"), queueBytes)
	if err != nil {
		return err
	}
	consumer, err := q.bus.createConsumer(ctx, stream, config)
	if err != nil {
		return err
	}
	batch := prefetch
	if limit := consumer.CachedInfo().Config.MaxRequestBatch; limit > 0 {
		batch = min(batch, limit)
	}
	pullOptions = append(pullOptions, jetstream.PullMaxMessages(batch))
	q.consuming, err = consumer.Consume(func(msg jetstream.Msg) {
		receive(Message{Header: msg.Headers().Get(envelopeHeader), Payload: msg.Data()})
		_ = msg.Ack() // a lost acknowledgement only repeats the message
	}, pullOptions...)
	if err != nil {
		return fmt.Errorf("read a NATS stream: %w", err)
	}
	return nil
}

// Run identifies the run to JoinQueue.
func (q *Queue) Run() string { return q.run.id }

// MaxPayload is the most bytes that one message can carry.
func (q *Queue) MaxPayload() int {
	limit := int(min(q.bus.conn.MaxPayload(), queueBytes/4))
	return max(limit-headerBytes, limit/2)
}

// Publish returns when the server has the message.
func (q *Queue) Publish(ctx context.Context, table string, message Message) error {
	msg := &nats.Msg{Subject: q.run.subject(table), Header: nats.Header{envelopeHeader: {message.Header}}, Data: message.Payload}
	for pause := 200 * time.Microsecond; ; pause = min(2*pause, 50*time.Millisecond) {
		if err := q.bus.publish(ctx, q.run.rows(), msg); !isFull(err) {
			return err
		}
		if err := sleep(ctx, pause); err != nil {
			return err
		}
	}
}

func (b *Bus) publish(ctx context.Context, stream string, msg *nats.Msg) error {
	return b.write(ctx, "publish to NATS", stream, func(ctx context.Context) error {
		_, err := b.js.PublishMsg(ctx, msg)
		return err
	})
}

// Drained reports whether every message that was published has been received.
func (q *Queue) Drained(ctx context.Context) (bool, error) { return q.bus.isEmpty(ctx, q.run.rows()) }

// Close stops receiving and deletes the stream, even if ctx is cancelled.
func (q *Queue) Close(ctx context.Context) {
	if q.consuming != nil {
		q.consuming.Stop()
	}
	// The built-in server's stream is deleted too, or it would wait 50 ms at shutdown for a consumer that still pulls.
	if q.stopLiveness != nil || q.bus.embedded != nil {
		q.bus.deleteStreams(ctx, q.run.rows())
	}
	if q.stopLiveness != nil {
		q.stopLiveness()
	}
}
