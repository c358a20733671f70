package ingest

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/joistflow/joist/pipeline"
)

// patience is how long a follower waits for a server to come back or a leader to be elected.
const patience = 2 * time.Minute

// endure takes a failed poll as "nothing yet", until the outage has lasted too long.
func (s *subjectSource) endure(job *pipeline.Job, cause error) error {
	s.consumer = nil
	if s.failingSince.IsZero() {
		s.failingSince = time.Now()
		job.Noticef("cannot read %s for now (%v); trying again for up to %s", s.subject, cause, patience)
	} else if time.Since(s.failingSince) > patience {
		return fmt.Errorf("read %s: no answer in %s (%w); check that more than half of the NATS servers are up", s.subject, patience, cause)
	}
	return nil
}

// mayPass recognises the errors of a server that restarts, or of a stream that changes its leader.
func mayPass(err error) bool {
	if refusal, ok := errors.AsType[*jetstream.APIError](err); ok {
		const clusterNotActive, notLeader, streamOffline, consumerOffline = 10006, 10009, 10118, 10119
		return refusal.Code == http.StatusServiceUnavailable ||
			slices.Contains([]jetstream.ErrorCode{clusterNotActive, notLeader, streamOffline, consumerOffline}, refusal.ErrorCode)
	}
	return slices.ContainsFunc([]error{
		context.DeadlineExceeded, nats.ErrTimeout, nats.ErrNoResponders, nats.ErrDisconnected, nats.ErrConnectionReconnecting,
		nats.ErrReconnectBufExceeded, jetstream.ErrServerShutdown, jetstream.ErrConsumerLeadershipChanged, jetstream.ErrNoHeartbeat,
	}, func(passing error) bool { return errors.Is(err, passing) })
}
