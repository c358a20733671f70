package bus

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// SendHeaderBytes is how much of a message's size Send needs for itself.
const SendHeaderBytes = 72

// Sending is messages for a subject, which are to be stored once however often they are sent.
type Sending struct {
	Subject  string
	Payloads [][]byte
	// ID is the same whenever the same data is sent, however it is cut into payloads.
	ID string
	// Again asks for the data to be stored once more, if all of it has been already.
	Again bool
	// Notice is told of what weakens the guarantee. It must be set.
	Notice func(text string)
}

// ErrRecut says that a Sending was begun with other payloads than it has now.
var ErrRecut = errors.New("a part of this input has been published, in messages of another format or size")

// Send stores a Sending's messages in their stream, and returns how many of them were there already.
// After an error, or a crash, it can be called again at any later time.
//
// Each message has a Nats-Msg-Id, by which the server drops a repeat, but only within the stream's
// duplicate window. So Send also keeps its progress on the server, which takes a second round trip for
// each message.
func (b *Bus) Send(ctx context.Context, stream jetstream.Stream, sending Sending) (earlier int, err error) {
	info, cut := stream.CachedInfo(), digest(sending.Payloads...)
	key := digest([]byte(info.Config.Name), []byte(sending.Subject), []byte(sending.ID))
	log := &progressLog{bus: b, key: key, lost: func(err error) {
		sending.Notice(fmt.Sprintf("%v; without that record, a repeat is safe only within the stream's duplicate window of %s", err, info.Config.Duplicates))
	}}
	progress, err := log.load(ctx, stream)
	if err != nil {
		return 0, err
	}
	switch finished := progress.Stored == progress.Total; {
	case finished && progress.Total > 0 && !sending.Again:
		return len(sending.Payloads), nil
	case !finished && progress.Stored > 0 && progress.Cut != cut && !sending.Again:
		return 0, ErrRecut
	case finished || progress.Cut != cut:
		round := ""
		if sending.Again {
			round = rand.Text()
		}
		progress = sendProgress{
			Prefix: digest([]byte(key), []byte(cut), []byte(round)), Cut: cut, Total: len(sending.Payloads),
			Sequence: info.State.LastSeq,
		}
	}
	earlier = progress.Stored
	for log.save(ctx, progress); progress.Stored < progress.Total; log.save(ctx, progress) {
		ack, repeated, err := b.sendOne(ctx, info.Config.Name, sending.Subject, progress.messageID(progress.Stored), sending.Payloads[progress.Stored])
		if err != nil {
			return earlier, fmt.Errorf("after %d of %d messages had been stored, %w", progress.Stored, progress.Total, err)
		}
		if repeated {
			earlier++
		}
		progress.Stored, progress.Sequence = progress.Stored+1, ack.Sequence
	}
	return earlier, nil
}

// sendOne reports as repeated a message that the server had before this call.
func (b *Bus) sendOne(ctx context.Context, stream, subject, id string, payload []byte) (ack *jetstream.PubAck, repeated bool, err error) {
	attempts := 0
	err = b.write(ctx, "publish to "+subject, stream, func(ctx context.Context) (err error) {
		attempts++
		ack, err = b.js.Publish(ctx, subject, payload, jetstream.WithMsgID(id))
		// A 2.10 cluster remembers the id of a message that it has not stored, until its window ends.
		if err == nil && ack.Duplicate && ack.Sequence == 0 {
			return nats.ErrTimeout
		}
		return err
	})
	return ack, err == nil && ack.Duplicate && attempts == 1, err
}

// digest returns 24 hexadecimal digits.
func digest(parts ...[]byte) string {
	hash := sha256.New()
	for _, part := range parts {
		fmt.Fprintf(hash, "%d:", len(part))
		hash.Write(part)
	}
	return fmt.Sprintf("%x", hash.Sum(nil)[:12])
}
