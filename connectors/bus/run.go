package bus

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"regexp"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// runNames gives the names of one run's streams and subjects. Every run has its own, so that neither
// another pipeline nor an earlier run of this one can be mistaken for it.
type runNames struct{ pipeline, id string }

const runIDLength = 12

func (n runNames) subject(rest string) string { return "joist." + n.pipeline + "." + n.id + "." + rest }
func (n runNames) alive() string              { return n.subject("run.alive") }
func (n runNames) rows() string               { return "JOIST_" + n.pipeline + "_" + n.id }
func (n runNames) tasks() string              { return n.rows() + "_tasks" }
func (n runNames) data() string               { return n.rows() + "_data" }

// chunk has as many parts as the subjects of rows, to which a worker may publish.
func (n runNames) chunk(name string) string {
	return "joist." + n.pipeline + "." + n.id + "_data." + name
}

// subjectToken makes a pipeline's name safe as one part of a subject. Different names stay different.
func subjectToken(name string) string {
	const longest = 64
	if name == "" {
		return "pipeline"
	}
	safe := regexp.MustCompile(`[^A-Za-z0-9_-]`).ReplaceAllString(name, "_")
	if safe == name && len(name) <= longest {
		return name
	}
	hash := sha256.Sum256([]byte(name))
	return fmt.Sprintf("%s-%x", safe[:min(len(safe), longest)], hash[:6])
}

// createWorkQueue takes -1 for a queue that has no limit of its own.
func (b *Bus) createWorkQueue(ctx context.Context, name, subject string, maxBytes int64) (stream jetstream.Stream, err error) {
	config := jetstream.StreamConfig{
		Name: name, Subjects: []string{subject}, Replicas: b.replicas,
		Retention: jetstream.WorkQueuePolicy, Discard: jetstream.DiscardNew,
	}
	if b.embedded != nil {
		config.Storage = jetstream.MemoryStorage
	}
	err = b.retry(ctx, "create a NATS stream", func(ctx context.Context) error {
		create := func(maxBytes int64) (err error) {
			config.MaxBytes = maxBytes
			stream, err = b.js.CreateStream(ctx, config)
			return err
		}
		if maxBytes > 0 {
			return create(maxBytes)
		}
		return createWithinLimits(ctx, b.js, b.replicas, tasksBytes, create)
	})
	return stream, explainReplicas(err, b.replicas)
}

func (b *Bus) createConsumer(ctx context.Context, stream jetstream.Stream, config jetstream.ConsumerConfig) (consumer jetstream.Consumer, err error) {
	err = b.retry(ctx, "create a NATS consumer", func(ctx context.Context) (err error) {
		consumer, err = stream.CreateConsumer(ctx, config)
		return err
	})
	return consumer, err
}

// isEmpty reports whether all of a work queue's messages have been acknowledged. It asks the stream's
// leader, as a consumer may not have seen the newest yet.
func (b *Bus) isEmpty(ctx context.Context, name string) (empty bool, err error) {
	err = b.retry(ctx, "ask NATS about the stream "+name, func(ctx context.Context) error {
		stream, err := b.js.Stream(ctx, name)
		empty = err == nil && stream.CachedInfo().State.Msgs == 0
		return err
	})
	return empty, err
}

// deleteStreams goes on for a while even if ctx is cancelled. The next run deletes what it leaves.
func (b *Bus) deleteStreams(ctx context.Context, names ...string) {
	limit := 15 * time.Second
	if ctx.Err() != nil {
		limit = 2 * time.Second
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), limit)
	defer cancel()
	var deletions sync.WaitGroup
	for _, name := range names {
		deletions.Go(func() {
			_ = b.retry(ctx, "delete a NATS stream", func(ctx context.Context) error { return b.js.DeleteStream(ctx, name) })
		})
	}
	deletions.Wait()
}

// deleteOrphanedStreams deletes the streams of a pipeline's runs that were killed.
func (b *Bus) deleteOrphanedStreams(ctx context.Context, pipeline string) error {
	// The first release kept tables in an object store.
	runStream := regexp.MustCompile(fmt.Sprintf(`^(?:OBJ_)?JOIST_%s_([A-Z2-7]{%d})(?:_tasks|_data)?$`, pipeline, runIDLength))
	var streams map[string][]string
	err := b.retry(ctx, "list NATS streams", func(ctx context.Context) error {
		streams = map[string][]string{}
		names := b.js.StreamNames(ctx)
		for name := range names.Name() {
			if match := runStream.FindStringSubmatch(name); match != nil {
				streams[match[1]] = append(streams[match[1]], name)
			}
		}
		return names.Err()
	})
	var deletions sync.WaitGroup
	for id, names := range streams {
		deletions.Go(func() {
			if b.isDead(ctx, runNames{pipeline, id}) {
				b.deleteStreams(ctx, names...)
			}
		})
	}
	deletions.Wait()
	return err
}

// isDead reports whether a run's liveness subject has no subscriber, for longer than a reconnection
// takes. A run that subscribes and does not reply may only be suspended.
func (b *Bus) isDead(ctx context.Context, run runNames) bool {
	for range 6 {
		if _, err := b.request(ctx, run.alive(), nil); !errors.Is(err, nats.ErrNoResponders) {
			return false
		}
		if err := sleep(ctx, 250*time.Millisecond); err != nil {
			return false
		}
	}
	return true
}

func (b *Bus) request(ctx context.Context, subject string, request []byte) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, firstTimeout)
	defer cancel()
	answer, err := b.conn.RequestWithContext(ctx, subject, request)
	if err != nil {
		return nil, err
	}
	return answer.Data, nil
}

func (b *Bus) answer(subject string, reply func(request []byte) []byte) (stop func(), err error) {
	subscription, err := b.conn.Subscribe(subject, func(msg *nats.Msg) {
		_ = msg.Respond(reply(msg.Data)) // the sender retries
	})
	if err != nil {
		return nil, fmt.Errorf("listen on %s: %w", subject, err)
	}
	return func() { _ = subscription.Unsubscribe() }, nil
}

func coordinatorSubject(pipeline string) string {
	return "joist." + subjectToken(pipeline) + ".coordinator"
}

// ErrTaken says that a pipeline has a coordinator already.
var ErrTaken = errors.New("another run of a pipeline with this name is using this NATS server")

// Coordinate answers the requests of a pipeline's workers, one at a time, until stop is called. An empty
// request comes from another coordinator.
func (b *Bus) Coordinate(ctx context.Context, pipeline string, reply func(request []byte) []byte) (stop func(), err error) {
	// Two that start at the same moment may both pass this check. They then share the workers, but no data.
	if _, err := b.request(ctx, coordinatorSubject(pipeline), nil); err == nil {
		return nil, ErrTaken
	}
	return b.answer(coordinatorSubject(pipeline), reply)
}

// AskCoordinator sends one request to a pipeline's coordinator. The answer is nil if none came.
func (b *Bus) AskCoordinator(ctx context.Context, pipeline string, request []byte) ([]byte, error) {
	answer, err := b.request(ctx, coordinatorSubject(pipeline), request)
	switch permissionErr := b.permissionErr.Load(); {
	case permissionErr != nil:
		return nil, fmt.Errorf("%w; give this user the permissions that docs/deploy.md lists", *permissionErr)
	case err != nil && b.conn.IsClosed():
		return nil, b.closedError()
	}
	return answer, nil
}
