package bus

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"
)

// Board is the task queue of a run with workers: a JetStream work queue with a subject for each stage,
// and a stream for what the tasks read and write.
type Board struct {
	queue              *Queue
	uploads, downloads *semaphore.Weighted

	mutex sync.Mutex
	data  jetstream.Stream
}

// Board returns the board of the queue's run. The run's own process must Create it.
func (q *Queue) Board() *Board {
	return &Board{queue: q, uploads: semaphore.NewWeighted(chunksInFlight), downloads: semaphore.NewWeighted(chunksInFlight)}
}

// Create makes the board's streams.
func (b *Board) Create(ctx context.Context, stages []string) error {
	bus, run := b.queue.bus, b.queue.run
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return b.createDataStream(ctx) })
	group.Go(func() error {
		stream, err := bus.createWorkQueue(ctx, run.tasks(), b.subject("*"), -1)
		if err != nil {
			return err
		}
		for _, stage := range stages {
			group.Go(func() error {
				config := jetstream.ConsumerConfig{Durable: stage, FilterSubject: b.subject(stage), AckWait: ackWait, MaxAckPending: -1, MaxWaiting: 1 << 16}
				_, err := bus.createConsumer(ctx, stream, config)
				return err
			})
		}
		return nil
	})
	return group.Wait()
}

// Delete removes the board's streams, even if ctx is cancelled.
func (b *Board) Delete(ctx context.Context) {
	b.queue.bus.deleteStreams(ctx, b.queue.run.tasks(), b.queue.run.data())
}

func (b *Board) subject(stage string) string { return b.queue.run.subject("task." + stage) }

// Post adds a task, which may be handed out more than once.
func (b *Board) Post(ctx context.Context, stage string, task []byte) error {
	return b.queue.bus.publish(ctx, b.queue.run.tasks(), &nats.Msg{Subject: b.subject(stage), Data: task})
}

// Idle reports whether no task is queued or in progress.
func (b *Board) Idle(ctx context.Context) (bool, error) {
	return b.queue.bus.isEmpty(ctx, b.queue.run.tasks())
}

// Gone reports whether the board is known not to exist.
func (b *Board) Gone(ctx context.Context) bool {
	ctx, cancel := context.WithTimeout(ctx, firstTimeout)
	defer cancel()
	_, err := b.queue.bus.js.Stream(ctx, b.queue.run.tasks())
	return errors.Is(err, jetstream.ErrStreamNotFound)
}

// Tasks is a consumer of one stage's tasks.
type Tasks struct {
	board    *Board
	stage    string
	consumer jetstream.Consumer
}

// Tasks returns a consumer of a stage's tasks. The board need not exist yet.
func (b *Board) Tasks(stage string) *Tasks { return &Tasks{board: b, stage: stage} }

// Take waits briefly for a task, and returns nil if none comes. No failure is final: the board may be
// about to be created, or its servers may be electing a leader.
func (t *Tasks) Take(ctx context.Context) *Lease {
	msg, err := t.next(ctx)
	if err == nil {
		return newLease(msg)
	}
	if !errors.Is(err, nats.ErrTimeout) {
		_ = sleep(ctx, 50*time.Millisecond)
	}
	return nil
}

func (t *Tasks) next(ctx context.Context) (_ jetstream.Msg, err error) {
	ctx, cancel := context.WithTimeout(ctx, firstTimeout)
	defer cancel()
	if t.consumer == nil {
		queue := t.board.queue
		if t.consumer, err = queue.bus.js.Consumer(ctx, queue.run.tasks(), t.stage); err != nil {
			return nil, err
		}
	}
	return t.consumer.Next(jetstream.FetchContext(ctx))
}

// Lease is a task that nobody else gets while this process lives. It ends with Finish or Return.
type Lease struct {
	msg  jetstream.Msg
	stop chan struct{}
}

func newLease(msg jetstream.Msg) *Lease {
	l := &Lease{msg: msg, stop: make(chan struct{})}
	go func() {
		for {
			select {
			case <-l.stop:
				return
			case <-time.After(ackWait / 8):
				_ = msg.InProgress() // at worst the task is done twice
			}
		}
	}()
	return l
}

// Task is what was posted.
func (l *Lease) Task() []byte { return l.msg.Data() }

// Finish acknowledges the task, which removes it from the queue.
func (l *Lease) Finish() {
	close(l.stop)
	_ = l.msg.Ack() // at worst it is handed out again
}

// Return puts the task back in the queue, for another worker.
func (l *Lease) Return() {
	close(l.stop)
	_ = l.msg.Nak() // at worst they wait for the lease to expire
}
