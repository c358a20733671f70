package publish

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/joistflow/joist/connectors/bus"
	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/stages/internal/stageutil"
)

const (
	// requestTimeout bounds a request, which is never answered if its server goes down.
	requestTimeout = 5 * time.Second
	// headerBytes is room for a message's headers, which count towards the server's limit.
	headerBytes = 768
)

// The server's error codes that the client has no names for.
const (
	errStoreFailed        = 10077
	errSequenceInProgress = 10164 // a cluster is still storing the message before
)

// stream is the end of a subject in its JetStream stream.
type stream struct {
	js       jetstream.JetStream
	subject  string
	replicas int // if the stream has to be created

	handle     jetstream.Stream
	maxPayload int
	// These describe the subject's last message, and are zero if it has none.
	sequence uint64
	snapshot uint64
	last     position
	sender   string

	stored int // the messages appended since open
}

// open finds or creates the stream, and reads the subject's last message.
func (s *stream) open(ctx context.Context, job *pipeline.SinkJob) (err error) {
	ctx, cancel := context.WithTimeout(ctx, 2*requestTimeout)
	defer cancel()
	var created bool
	if s.handle, created, err = bus.EnsureReplicatedStream(ctx, s.js, s.subject, s.replicas); err != nil {
		return err
	}
	config := s.handle.CachedInfo().Config
	if created {
		job.Noticef("created the stream %s for %s", config.Name, s.subject)
	}
	switch {
	case config.Retention != jetstream.LimitsPolicy:
		return fmt.Errorf("the stream %s drops messages once they are read, and the last one says how far publishing got; use a stream with retention: limits", config.Name)
	case config.SubjectTransform != nil:
		return fmt.Errorf("the stream %s has a subject_transform, so the last message cannot be found again; use a stream without one", config.Name)
	case config.NoAck:
		return fmt.Errorf("the stream %s has no_ack, so nothing says whether a message was stored; use a stream without it", config.Name)
	}
	s.maxPayload = int(s.js.Conn().MaxPayload())
	if config.MaxMsgSize > 0 {
		s.maxPayload = min(s.maxPayload, int(config.MaxMsgSize))
	}
	s.maxPayload -= headerBytes + len(s.subject)

	message, err := s.handle.GetLastMsgForSubject(ctx, s.subject)
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return nil
	} else if err != nil {
		return err
	}
	last, ours := parsePosition(message.Header.Get(stageutil.PositionHeader))
	if !ours {
		return fmt.Errorf("message %d of the stream %s is not from a publish stage; remove it, or choose a subject that nothing else sends to", message.Sequence, config.Name)
	}
	s.sequence, s.last, s.sender = message.Sequence, last, message.Header.Get(stageutil.SenderHeader)
	s.snapshot = stageutil.SnapshotStart(message.Sequence, message.Header)
	return nil
}

// append stores a message, unless the subject's last is another than it was.
func (s *stream) append(ctx context.Context, at position, header nats.Header, payload []byte) error {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	header.Set(stageutil.PositionHeader, at.String())
	ack, err := s.js.PublishMsg(ctx, &nats.Msg{Subject: s.subject, Header: header, Data: payload}, jetstream.WithExpectLastSequencePerSubject(s.sequence))
	if errorCode(err) == errStoreFailed {
		return fmt.Errorf("%w; raise the limits of the stream %s, give it discard: old, or see the server's log. The next run sends the rest", err, s.handle.CachedInfo().Config.Name)
	} else if err != nil {
		return err
	}
	s.sequence, s.snapshot, s.last = ack.Sequence, stageutil.SnapshotStart(ack.Sequence, header), at
	s.stored++
	return nil
}

// holdsSnapshot reports whether the last snapshot and all messages since are still there. Limits drop the
// oldest first, so it is enough to count.
func (s *stream) holdsSnapshot(ctx context.Context) (bool, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	info, err := s.handle.Info(ctx, jetstream.WithSubjectFilter(s.subject))
	if err != nil {
		return false, err
	}
	return info.State.Subjects[s.subject] >= s.last.messages, nil
}

// isOvertaken recognises the refusal of a message that did not follow the subject's last.
func isOvertaken(err error) bool {
	code := errorCode(err)
	return code == jetstream.JSErrCodeStreamWrongLastSequence || code == errSequenceInProgress
}

func errorCode(err error) jetstream.ErrorCode {
	if refusal, ok := errors.AsType[*jetstream.APIError](err); ok {
		return refusal.ErrorCode
	}
	return 0
}
