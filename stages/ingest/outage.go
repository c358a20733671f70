package ingest

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/joistflow/joist/connectors/bus"
	"github.com/joistflow/joist/pipeline"
)

// requestTimeout bounds a request, which is never answered if its server goes down. The client's own
// default does not apply to a context that has a deadline, however far off.
const requestTimeout = 5 * time.Second

// errInterrupted says that delivery broke off, and that a new consumer could go on with it.
var errInterrupted = errors.New("the delivery of messages was interrupted")

// finalError is an error that no retry can mend, whatever it wraps.
type finalError struct{ error }

func (e finalError) Unwrap() error { return e.error }

// isPassing reports whether reading can go on after an error, with a new consumer.
func isPassing(err error, failingFor time.Duration) bool {
	_, final := errors.AsType[finalError](err)
	return !final && (errors.Is(err, errInterrupted) || isMissing(err) || bus.MayPass(err, failingFor) || mayBeRace(err) && failingFor < requestTimeout)
}

// mayBeRace recognises the errors that a server gives when two clients delete and create one consumer at
// once. A failing disk gives the same, so they are not retried for long.
func mayBeRace(err error) bool {
	const errStreamGeneral = 10051
	apiError, ok := errors.AsType[*jetstream.APIError](err)
	return ok && (apiError.ErrorCode == errStreamGeneral || apiError.ErrorCode == jetstream.JSErrCodeConsumerCreate)
}

// withRetries repeats an attempt through an outage, for up to bus.Patience. A follower's poll must return
// at once, so it retries by being polled again.
func (s *subjectSource) withRetries(ctx context.Context, job *pipeline.Job, follow bool, attempt func() error) error {
	for {
		err := attempt()
		_, final := errors.AsType[finalError](err)
		switch {
		case err == nil:
			s.failingSince = time.Time{}
			return nil
		case final || ctx.Err() != nil:
			return err
		case !isPassing(err, s.failingFor()) || job.JetStream().Conn().IsClosed():
			return fmt.Errorf("read %s: %w", s.subject, err)
		case s.failingFor() > bus.Patience:
			return fmt.Errorf("read %s: no answer in %s (%w); check that more than half of the NATS servers are up", s.subject, bus.Patience, err)
		case s.failingSince.IsZero():
			s.failingSince = time.Now()
			job.Noticef("cannot read %s for now (%v); trying again for up to %s", s.subject, err, bus.Patience)
		}
		s.consumer = nil
		if follow {
			return nil
		}
		if err := pauseBeforeRetry(ctx); err != nil {
			return err
		}
	}
}

func pauseBeforeRetry(ctx context.Context) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(250 * time.Millisecond):
		return nil
	}
}

// failingFor is the length of the current outage, or zero if there is none.
func (s *subjectSource) failingFor() time.Duration {
	if s.failingSince.IsZero() {
		return 0
	}
	return time.Since(s.failingSince)
}
