package transfer

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/joistflow/joist/connectors/bus"
	"github.com/joistflow/joist/pipeline/internal/batches"
	"github.com/joistflow/joist/schemas"
)

// Publisher is the sending side of a bus.Queue.
type Publisher interface {
	Publish(ctx context.Context, table string, message bus.Message) error
	MaxPayload() int
}

// batchesInFlight lets a job go on while the server copies what it has emitted.
const batchesInFlight = 3

// Outbox numbers the messages of one transfer, and publishes them in the background.
type Outbox struct {
	// Epoch goes into every envelope.
	Epoch int64

	transfer   string
	maxPayload int
	publish    func(schemas.Envelope, []byte) error

	sequence, rows int
	idle           chan sendBuffer
}

// sendBuffer holds the bytes of one batch at a time. After a failure it keeps the error, and is not used again.
type sendBuffer struct {
	encoder *schemas.Encoder
	err     error
}

// NewOutbox returns an outbox that publishes until ctx ends. That must be the job's context, since the
// context of one Post may end while its batch is still being published.
func NewOutbox(ctx context.Context, queue Publisher, epoch int64, transfer string) *Outbox {
	o := NewOutboxTo(func(envelope schemas.Envelope, payload []byte) error {
		header, err := envelope.Seal(payload)
		if err != nil {
			return err
		}
		return queue.Publish(ctx, envelope.Table, bus.Message{Header: header, Payload: payload})
	})
	o.Epoch, o.transfer, o.maxPayload = epoch, transfer, queue.MaxPayload()
	return o
}

// NewOutboxTo returns an outbox that hands each whole batch to publish, several at once.
func NewOutboxTo(publish func(schemas.Envelope, []byte) error) *Outbox {
	o := &Outbox{maxPayload: math.MaxInt32, publish: publish, idle: make(chan sendBuffer, batchesInFlight)}
	for range batchesInFlight {
		o.idle <- sendBuffer{encoder: &schemas.Encoder{}}
	}
	return o
}

// Post sends the batch that encode returns. A failure to publish it is the error of a later call, or of End.
func (o *Outbox) Post(ctx context.Context, envelope schemas.Envelope, encode func(*schemas.Encoder) ([]byte, error)) error {
	buffer := <-o.idle
	if err := cmp.Or(buffer.err, ctx.Err()); err != nil {
		o.idle <- buffer
		return err
	}
	batch, err := encode(buffer.encoder)
	if err != nil {
		o.idle <- buffer
		return err
	}
	payloads := slices.Collect(slices.Chunk(batch, o.maxPayload)) // one row can be larger than a message may be
	envelope.Epoch, envelope.Transfer, envelope.Sequence = o.Epoch, o.transfer, o.sequence
	o.sequence, o.rows = o.sequence+len(payloads), o.rows+envelope.Rows
	go func() { o.idle <- sendBuffer{encoder: buffer.encoder, err: o.publishBatch(envelope, payloads)} }()
	return nil
}

// PostTable sends a table's rows, cut into batches.
func (o *Outbox) PostTable(ctx context.Context, envelope schemas.Envelope, table *schemas.Table) error {
	envelope.Schema = table.Schema.Version
	for lo, hi := range batches.Cuts(table) {
		envelope.Rows = hi - lo
		if err := o.Post(ctx, envelope, func(e *schemas.Encoder) ([]byte, error) { return e.Encode(table, lo, hi) }); err != nil {
			return err
		}
	}
	return nil
}

// Posted is the number of messages so far.
func (o *Outbox) Posted() int { return o.sequence }

func (o *Outbox) publishBatch(last schemas.Envelope, payloads [][]byte) error {
	for ; len(payloads) > 1; payloads = payloads[1:] {
		part := last
		part.More, part.Rows = true, 0
		if err := o.publish(part, payloads[0]); err != nil {
			return err
		}
		last.Sequence++
	}
	return o.publish(last, payloads[0])
}

// End waits until the server has every batch, and then publishes the totals.
func (o *Outbox) End(table string) error {
	var buffers [batchesInFlight]sendBuffer
	var err error
	for i := range buffers {
		buffers[i] = <-o.idle
		err = cmp.Or(err, buffers[i].err)
	}
	for _, buffer := range buffers {
		o.idle <- buffer
	}
	if err != nil {
		return err
	}
	return o.publish(schemas.Envelope{Epoch: o.Epoch, Transfer: o.transfer, Sequence: o.sequence, Op: schemas.End, Table: table, Rows: o.rows}, nil)
}
