package s3

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"net/http"
	"time"

	"github.com/minio/minio-go/v7"
)

const (
	attempts       = 12 // with the pauses, about half a minute
	firstPause     = 20 * time.Millisecond
	longestPause   = 8 * time.Second
	requestTimeout = 5 * time.Minute
)

// ErrConflict says that an object was not as a request's condition required.
var ErrConflict = errors.New("another writer got there first")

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

// permanentError explains an error that a retry cannot cure, and returns nil for a retryable one.
func (b *Bucket) permanentError(err error) error {
	if untrusted, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return fmt.Errorf("the server's certificate is not trusted: %w; name its authority in SSL_CERT_FILE", untrusted.Err)
	}
	response, _ := errors.AsType[minio.ErrorResponse](err)
	switch status := response.StatusCode; {
	case errors.Is(err, ErrConflict), status == http.StatusPreconditionFailed:
		return ErrConflict
	case response.Code == minio.NoSuchBucket:
		return fmt.Errorf("there is no bucket %s; create it, or check AWS_ENDPOINT_URL", b.Name)
	case status == http.StatusNotFound:
		return fs.ErrNotExist
	case status == http.StatusForbidden, status == http.StatusUnauthorized:
		return fmt.Errorf("access denied (%s); check the credentials, and that they may list, read, write and delete there", response.Code)
	case status == http.StatusNotImplemented:
		return fmt.Errorf("the server lacks a feature, such as conditional writes: %w", err)
	case status < 300, status >= 500, status == http.StatusRequestTimeout, status == http.StatusConflict, status == http.StatusTooManyRequests,
		response.Code == "RequestTimeout", response.Code == "IncompleteBody", response.Code == "BadDigest":
		return nil
	default:
		return err
	}
}
