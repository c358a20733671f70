package formats

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
)

// Message is one message from a subject.
type Message struct {
	Sequence uint64
	Payload  []byte
}

// DecodeMessages reads interactions from messages. Each is an Arrow IPC stream or JSON: an object
// with columns, an array of members, or an array or lines of those. The first one settles the
// columns and separator that later ones follow; see Options.Earlier. One that cannot be read goes to
// the rejects, whole unless Options.SkipBadRows saves its good rows, and is no error.
func DecodeMessages(ctx context.Context, subject string, messages []Message, options Options) (Batch, error) {
	size := 0
	for _, message := range messages {
		size += len(message.Payload)
	}
	b := newBuilder(ctx, options, int64(size))
	b.origin = subject
	source := b.options.source
	if options.Earlier != "" {
		if err := json.Unmarshal([]byte(options.Earlier), source); err != nil {
			return Batch{}, fmt.Errorf("the stored reading of %s is damaged: %w", subject, err)
		}
	}
	source.messages = true
	spellings := map[string]bool{} // of times; each message has its own
	for _, message := range messages {
		b.message = int(message.Sequence)
		b.beginSpan(int64(message.Sequence), "")
		err := b.readMessage(message.Payload)
		if ctx.Err() != nil {
			return Batch{}, ctx.Err()
		}
		var positioned *positionError
		if errors.As(err, &positioned) {
			err = positioned.reason
		}
		if err != nil {
			b.addReject(0, message.Payload, err)
		} else {
			spellings[b.locale.times] = true
		}
		if err := b.endSpan(); err != nil {
			return Batch{}, err
		}
	}
	batch, err := b.finish()
	if source.known() {
		stored, _ := json.Marshal(source) // it holds only texts
		batch.Settled = string(stored)
	}
	batch.Revised = b.revised
	batch.Dated, batch.Numbered = spellings[timesAsDates], spellings[timesAsNumbers]
	return batch, err
}

// readMessage adds all of a message's rows, or none.
func (b *builder) readMessage(payload []byte) error {
	b.locale = newLocale(b.options)
	start := b.mark()
	err := b.readPayload(payload)
	dates, datesErr := b.locale.dates.result()
	decimals, decimalsErr := b.locale.decimals.result()
	err = errors.Join(err, datesErr, decimalsErr)
	if err == nil && b.locale.guessedWrong() {
		b.rollBack(start)
		b.locale.assume(dates, decimals)
		err = b.readPayload(payload)
	}
	if err == nil {
		err = b.endSpan()
	}
	err = cmp.Or(err, b.timeCheck.unsure)
	if err != nil {
		b.rollBack(start)
	}
	return err
}

func (b *builder) readPayload(payload []byte) (err error) {
	if format, _ := binaryFormat(payload); format == formatArrow {
		_, err = b.readDocument(format, "", payload)
		return err
	}
	payload = cell.Trim(payload)
	switch {
	case !hasPrefix(payload, "{") && !hasPrefix(payload, "["):
		return errors.New(`a message must be JSON, such as {"members": ["a", "b"]}, or Arrow IPC`)
	case !hasPrefix(payload, "[") || !isJSONArray(payload):
		if payload, err = asJSONArray(payload); err != nil {
			return err
		}
	}
	_, err = b.readJSONArray("", payload, true)
	return err
}
