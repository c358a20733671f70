package transfer

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/joistflow/joist/connectors/bus"
	"github.com/joistflow/joist/pipeline/internal/batches"
	"github.com/joistflow/joist/schemas"
)

// ErrLostMessage says that a transfer can never be complete.
var ErrLostMessage = errors.New("a message was lost on its way through NATS; nothing was committed, so run again")

// Receiver sorts the bus's messages into transfers.
type Receiver struct {
	spool *batches.Spool
	fail  context.CancelCauseFunc

	mutex     sync.Mutex
	transfers map[string]*Transfer
}

// Transfer is what has come of one job's messages.
type Transfer struct {
	// Discarded is how many of the first messages Unpack checks, but leaves out.
	Discarded int

	id       string
	messages map[int]message // by sequence number, which makes a repeat harmless
	end      *schemas.Envelope
	complete chan struct{}
	grown    chan struct{} // if someone waits for a message: closed when the next comes
}

type message struct {
	schemas.Envelope
	payload batches.Blob
}

// NewReceiver returns a receiver that keeps payloads in the spool, and calls fail on a damaged message.
func NewReceiver(spool *batches.Spool, fail context.CancelCauseFunc) *Receiver {
	return &Receiver{spool: spool, fail: fail, transfers: map[string]*Transfer{}}
}

// NewID returns a random name for a transfer, a task or the like.
func NewID() string { return rand.Text()[:16] }

// Expect opens a transfer. Call Forget when done with it.
func (r *Receiver) Expect(id string) *Transfer {
	t := &Transfer{id: id, messages: map[int]message{}, complete: make(chan struct{})}
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.transfers[t.id] = t
	return t
}

// Forget closes a transfer. Its later messages are ignored.
func (r *Receiver) Forget(t *Transfer) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	delete(r.transfers, t.id)
}

// Receive takes one message off the bus.
func (r *Receiver) Receive(raw bus.Message) {
	envelope, err := schemas.Unseal(raw.Header, raw.Payload)
	if err != nil {
		r.fail(fmt.Errorf("receive from NATS: %w; nothing was committed, so run again", err))
		return
	}
	r.mutex.Lock()
	defer r.mutex.Unlock()
	t, expected := r.transfers[envelope.Transfer]
	if !expected {
		return // a late repeat, or rows of a job that gave up
	}
	if envelope.Op == schemas.End {
		t.end = &envelope
	} else if _, repeated := t.messages[envelope.Sequence]; !repeated {
		payload, err := r.spool.Put(raw.Payload)
		if err != nil {
			r.fail(err)
			return
		}
		t.messages[envelope.Sequence] = message{Envelope: envelope, payload: payload}
	}
	if t.grown != nil {
		close(t.grown)
		t.grown = nil
	}
	if t.end != nil && len(t.messages) == t.end.Sequence {
		delete(r.transfers, t.id)
		close(t.complete)
	}
}

// Complete is closed once every message has come.
func (t *Transfer) Complete() <-chan struct{} { return t.complete }

// Await waits for a transfer whose messages have all been published. If the queue is drained first, one
// of them will never come.
func (t *Transfer) Await(ctx context.Context, queue *bus.Queue) error {
	ticker := time.NewTicker(100 * time.Millisecond)
	defer ticker.Stop()
	for drained := false; ; {
		select {
		case <-t.complete:
			return nil
		default:
			if drained {
				return ErrLostMessage
			}
		}
		select {
		case <-t.complete:
		case <-ctx.Done():
			return ctx.Err()
		case <-ticker.C:
			var err error
			if drained, err = queue.Drained(ctx); err != nil {
				return err
			}
		}
	}
}

// Unpack checks a complete transfer against its totals, and returns its rows and declared labels.
func (t *Transfer) Unpack(spool *batches.Spool) (Rows, []string, error) {
	got, declared, rows := Rows{}, batches.LabelTable(nil), 0
	var joined []byte
	for sequence := range t.end.Sequence {
		m, found := t.messages[sequence]
		if !found {
			return nil, nil, ErrLostMessage
		}
		rows += m.Rows
		if sequence < t.Discarded {
			continue
		}
		if m.More || joined != nil || m.Op == schemas.Declare {
			piece, err := m.payload.Bytes()
			if err != nil {
				return nil, nil, err
			}
			joined = append(joined, piece...)
			if m.More {
				continue
			}
			if m.Op == schemas.Declare {
				err = declared.Decode(joined)
			} else {
				m.payload, err = spool.Put(joined)
			}
			if err != nil {
				return nil, nil, err
			}
			joined = nil
		}
		if m.Op != schemas.Declare {
			got.Add(m.Envelope, m.payload)
		}
	}
	if rows != t.end.Rows {
		return nil, nil, fmt.Errorf("%w: %d rows came through NATS, and %d were sent", schemas.ErrDamaged, rows, t.end.Rows)
	}
	return got, declared.Columns[0].Texts, nil
}
