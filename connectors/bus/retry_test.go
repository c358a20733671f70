package bus

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

func TestWhichErrorsAreRetryable(t *testing.T) {
	apiError := func(code jetstream.ErrorCode) error { return &jetstream.APIError{Code: 503, ErrorCode: code} }
	for _, err := range []error{
		context.DeadlineExceeded, nats.ErrNoResponders, jetstream.ErrNoStreamResponse, jetstream.ErrServerShutdown,
		jetstream.ErrObjectNotFound, apiError(errNotLeader), apiError(errNoPeers), apiError(errNoResources), jetstream.ErrJetStreamNotEnabledForAccount,
	} {
		if !MayPass(fmt.Errorf("a request: %w", err), time.Second) {
			t.Errorf("%q is taken as permanent", err)
		}
	}
	for _, err := range []error{
		nil, context.Canceled, nats.ErrMaxPayload, nats.ErrConnectionClosed, jetstream.ErrStreamNotFound,
		apiError(errStoreFailed), apiError(errNoPeers), errors.New("the subject spans two streams"),
	} {
		if MayPass(err, time.Minute) {
			t.Errorf("%q is taken as retryable", err)
		}
	}
}
