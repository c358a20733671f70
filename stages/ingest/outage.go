package ingest

import (
	"fmt"
	"time"

	"github.com/joistflow/joist/connectors/bus"
	"github.com/joistflow/joist/pipeline"
)

// A follower cannot block and retry as package bus does, because a poll must return at once. It
// retries by being polled again. Package bus decides which errors are retryable, and for how long.

// tolerateOutage treats a failed poll as one with no rows, until the outage exceeds bus.Patience.
func (s *subjectSource) tolerateOutage(job *pipeline.Job, cause error) error {
	s.consumer = nil
	if s.failingSince.IsZero() {
		s.failingSince = time.Now()
		job.Noticef("cannot read %s for now (%v); trying again for up to %s", s.subject, cause, bus.Patience)
	} else if s.failingFor() > bus.Patience {
		return fmt.Errorf("read %s: no answer in %s (%w); check that more than half of the NATS servers are up", s.subject, bus.Patience, cause)
	}
	return nil
}

// failingFor is the length of the current outage, or zero if there is none.
func (s *subjectSource) failingFor() time.Duration {
	if s.failingSince.IsZero() {
		return 0
	}
	return time.Since(s.failingSince)
}
