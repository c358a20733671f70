package transfer

import (
	"context"
	"errors"
	"iter"

	"github.com/joistflow/joist/pipeline/internal/batches"
	"github.com/joistflow/joist/schemas"
)

// Follow yields the batches of one table in order, as they come. They have passed their own checksums, but
// must not be committed until Unpack has checked the totals. The transfer may only add rows.
func (r *Receiver) Follow(ctx context.Context, t *Transfer, table string) iter.Seq2[batches.Batch, error] {
	return func(yield func(batches.Batch, error) bool) {
		var joined []byte
		for sequence := 0; ; sequence++ {
			m, err := r.awaitMessage(ctx, t, sequence)
			if err == nil && (m.More || joined != nil) {
				var piece []byte
				piece, err = m.payload.Bytes()
				joined = append(joined, piece...)
				m.payload = batches.InMemory(joined)
			}
			switch {
			case err != nil:
				yield(batches.Batch{}, err)
				return
			case m.Op == schemas.End:
				return
			case m.Op != schemas.Add:
				yield(batches.Batch{}, errors.New("a stage that extends its input may only add rows, and declare no label"))
				return
			case m.More:
				continue
			}
			joined = nil
			if m.Table == table && !yield(batches.Batch{Blob: m.payload, Rows: m.Rows}, nil) {
				return
			}
		}
	}
}

func (r *Receiver) awaitMessage(ctx context.Context, t *Transfer, sequence int) (message, error) {
	for {
		r.mutex.Lock()
		m, found := t.messages[sequence]
		if t.end != nil && sequence == t.end.Sequence {
			m, found = message{Envelope: *t.end}, true
		}
		if t.grown == nil {
			t.grown = make(chan struct{})
		}
		grown := t.grown
		r.mutex.Unlock()
		if found {
			return m, nil
		}
		select {
		case <-grown:
		case <-ctx.Done():
			return message{}, ctx.Err()
		}
	}
}
