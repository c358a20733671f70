package bus

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/nats-io/nats.go/jetstream"
)

const diskAdvice = "see the server's log, and check that its disk is sound and has space"

// errStuck says that a server answers questions about a stream, and no write to it.
var errStuck = errors.New("the server is up but stores nothing")

// write is retry for a request that adds to a stream. It ends early if the server cannot write, which
// NATS 2.10 says with an error, and newer servers by silence.
func (b *Bus) write(ctx context.Context, what, stream string, request func(context.Context) error) error {
	const mostUnanswered = 3
	unanswered, last := 0, uint64(0)
	err := b.retry(ctx, what, func(attempt context.Context) error {
		err := request(attempt)
		if err == nil || attempt.Err() == nil {
			return err
		}
		sequence, answers := b.lastSequence(ctx, stream)
		if !answers || sequence != last {
			unanswered, last = 0, sequence
		}
		if answers {
			unanswered++
		}
		if unanswered == mostUnanswered {
			return errStuck
		}
		return err
	})
	switch {
	case isFull(err):
		return fmt.Errorf("%w; the stream %s is full: raise its limits", err, stream)
	case errorCode(err) == errNoResources:
		return fmt.Errorf("%w; JetStream has no room left: raise the server's max_file_store", err)
	case errorCode(err) == errAccountLimit:
		return fmt.Errorf("%w; JetStream has no room left: raise the account's max_file", err)
	case errors.Is(err, errStuck) || errorCode(err) == errStoreFailed:
		return fmt.Errorf("%w; %s", err, diskAdvice)
	}
	return err
}

// lastSequence asks about a stream that has one replica. With more, silence may be an election, and the
// others take over from a server that cannot write.
func (b *Bus) lastSequence(ctx context.Context, name string) (sequence uint64, answers bool) {
	ctx, cancel := context.WithTimeout(ctx, firstTimeout)
	defer cancel()
	stream, err := b.js.Stream(ctx, name)
	if err != nil || stream.CachedInfo().Config.Replicas > 1 {
		return 0, false
	}
	return stream.CachedInfo().State.LastSeq, true
}

// isFull reports whether a stream refused a message because of its limits. The server has one code for
// that and for every failure of its disk, so only the text tells them apart.
func isFull(err error) bool { return storeFailedWith(err, "maximum ") }

func storeFailedWith(err error, text string) bool {
	apiError, ok := errors.AsType[*jetstream.APIError](err)
	return ok && apiError.ErrorCode == errStoreFailed && strings.HasPrefix(apiError.Description, text)
}
