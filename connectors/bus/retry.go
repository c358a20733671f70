package bus

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	// Patience is the retry timeout: how long requests are repeated while the server is unreachable.
	// A cluster elects a new leader in under ten seconds.
	Patience = 2 * time.Minute
	// firstTimeout is short because a request sent during an election is never answered. It then grows, for
	// a slow link or a busy machine.
	firstTimeout = 2 * time.Second
)

// The server's error codes that the client has no names for.
const (
	errAccountLimit            = 10002
	errClusterIncomplete       = 10004
	errNoPeers                 = 10005
	errClusterNotActive        = 10006
	errClusterUnavailable      = 10008
	errNotLeader               = 10009
	errNoResources             = 10023
	errAccountWithoutJetStream = 10039
	errNoStorage               = 10047
	errNoJetStream             = 10076
	errNotClustered            = 10074
	errStoreFailed             = 10077
	errMaxBytesRequired        = 10113
	errStreamOffline           = 10118
	errConsumerOffline         = 10119
	errDuplicateInFlight       = 10158
)

// retry repeats a request, which must be safe to repeat, until it succeeds or fails permanently.
func (b *Bus) retry(ctx context.Context, what string, request func(context.Context) error) error {
	start := time.Now()
	for pause := 10 * time.Millisecond; ; pause = min(2*pause, 500*time.Millisecond) {
		permissionErrBefore := b.permissionErr.Load()
		attempt, cancel := context.WithTimeout(ctx, firstTimeout+time.Since(start)/4)
		err := request(attempt)
		cancel()
		switch permissionErr := b.permissionErr.Load(); {
		case err == nil:
			return nil
		case ctx.Err() != nil:
			return ctx.Err()
		case permissionErr != permissionErrBefore:
			return fmt.Errorf("%s: %w; give this user the permissions that docs/deploy.md lists", what, *permissionErr)
		case b.conn.IsClosed():
			return fmt.Errorf("%s: %w", what, b.closedError())
		case !MayPass(err, time.Since(start)):
			return fmt.Errorf("%s: %w", what, err)
		case time.Since(start) > Patience:
			return fmt.Errorf("%s: no answer in %s (%s); check that more than half of the NATS servers are up, "+
				"and see their logs: one that cannot write turns JetStream off", what, Patience, err.Error())
		}
		if err := sleep(ctx, pause); err != nil {
			return err
		}
	}
}

// closedError explains a connection that will not be made again, as when its credentials were revoked.
func (b *Bus) closedError() error {
	if err := b.conn.LastError(); err != nil {
		return fmt.Errorf("%w: %w", errClosed, err)
	}
	return errClosed
}

// errClosed says that the connection will not be made again.
var errClosed = errors.New("the connection to NATS was closed")

// MayPass reports whether an error is retryable, as when a server restarts or a stream changes its
// leader. Some errors are retryable only at first, so it takes how long the request has been failing.
func MayPass(err error, failingFor time.Duration) bool {
	switch errorCode(err) {
	case 0:
		return isConnectionError(err)
	case errClusterIncomplete, errClusterNotActive, errClusterUnavailable, errNotLeader, errStreamOffline, errConsumerOffline, errDuplicateInFlight:
		return true
	case errStoreFailed:
		return storeFailedWith(err, "store is closed") // the server is stopping
	case errNoJetStream, errAccountWithoutJetStream: // it was there at first, so the server is stopping or starting
		return true
	case errNoPeers, errNoResources: // servers that have just started are not counted yet
		return failingFor < 15*time.Second
	default:
		return false
	}
}

// isConnectionError recognises the errors of the network, and those by which the client says that an
// answer did not come, broke off, or came from a server that lags.
func isConnectionError(err error) bool {
	_, fromNetwork := errors.AsType[net.Error](err) // a context's deadline is one
	_, fromClient := errors.AsType[jetstream.JetStreamError](err)
	return fromNetwork || fromClient || slices.ContainsFunc([]error{
		io.EOF, io.ErrUnexpectedEOF, io.ErrClosedPipe, nats.ErrTimeout, nats.ErrNoResponders, nats.ErrDisconnected,
		nats.ErrConnectionReconnecting, nats.ErrReconnectBufExceeded, nats.ErrStaleConnection, nats.ErrSlowConsumer, nats.ErrBadSubscription,
	}, func(retryable error) bool { return errors.Is(err, retryable) })
}

func errorCode(err error) jetstream.ErrorCode {
	if apiError, ok := errors.AsType[*jetstream.APIError](err); ok {
		return apiError.ErrorCode
	}
	return 0
}

func sleep(ctx context.Context, pause time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(pause):
		return nil
	}
}
