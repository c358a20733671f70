package s3

import (
	"context"
	"fmt"
	"math/rand/v2"
	"time"
)

const (
	attempts       = 12 // with the pauses, about half a minute
	firstPause     = 20 * time.Millisecond
	longestPause   = 8 * time.Second
	requestTimeout = 5 * time.Minute
)

// Guard is called before each attempt at a request. It returns the attempt's context, or an error that
// ends the request.
type Guard func(context.Context) (context.Context, context.CancelFunc, error)

// Within is a Guard that gives each attempt a timeout.
func Within(limit time.Duration) Guard {
	return func(ctx context.Context) (context.Context, context.CancelFunc, error) {
		ctx, cancel := context.WithTimeout(ctx, limit)
		return ctx, cancel, nil
	}
}

func defaultGuard(ctx context.Context) (context.Context, context.CancelFunc, error) {
	return Within(requestTimeout)(ctx)
}

func (b *Bucket) retry(ctx context.Context, verb, key string, guard Guard, request func(context.Context) error) error {
	for attempt, pause := 1, firstPause; ; attempt, pause = attempt+1, min(2*pause, longestPause) {
		attemptCtx, cancel, err := guard(ctx)
		if err != nil {
			return err
		}
		err = request(attemptCtx)
		cancel()
		if err == nil {
			return nil
		}
		if permanent := b.permanentError(err); permanent != nil {
			return fmt.Errorf("%s %s: %w", verb, b.URL(key), permanent)
		}
		if attempt == attempts {
			// Not wrapped: a connection's io.EOF must not be mistaken for the end of a file.
			return fmt.Errorf("%s %s failed %d times: %s; check the server and AWS_ENDPOINT_URL", verb, b.URL(key), attempts, err.Error())
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(pause/2 + rand.N(pause)):
		}
	}
}
