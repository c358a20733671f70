package ingest

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// subjectStream is the stream that holds a subject.
type subjectStream struct {
	conn    *nats.Conn
	stream  jetstream.Stream
	subject string
	info    *jetstream.StreamInfo // as last refreshed
	listed  jetstream.StreamState // as it was when its deleted messages were last listed

	filters   []string // what the subject's messages are stored as
	exclusive bool     // whether it takes no other messages
}

// message is a message of the subject. The zero value stands for none.
type message struct {
	sequence uint64
	time     int64 // when the server stored it, in nanoseconds
	subject  string
	payload  []byte
	header   nats.Header
}

func (m message) exists() bool { return m.sequence > 0 }

// before is the number before the message's, or end if that is less or there is no message.
func (m message) before(end uint64) uint64 {
	if m.exists() {
		return min(m.sequence-1, end)
	}
	return end
}

func newSubjectStream(conn *nats.Conn, stream jetstream.Stream, subject string) (s *subjectStream, err error) {
	s = &subjectStream{conn: conn, stream: stream, subject: subject}
	if s.filters, err = storedSubjects(stream.CachedInfo().Config, subject); err != nil {
		return nil, err
	}
	return s, s.adopt(stream.CachedInfo())
}

func (s *subjectStream) refresh(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	info, err := s.stream.Info(ctx)
	if err != nil {
		return err
	}
	return s.adopt(info)
}

func (s *subjectStream) adopt(info *jetstream.StreamInfo) error {
	if info.Config.Replicas > 1 && (info.Cluster == nil || info.Cluster.Leader == "") {
		return fmt.Errorf("%w: the stream has no leader", errInterrupted) // so the answer may be from a server that lags
	}
	filters, _ := storedSubjects(info.Config, s.subject)
	takes := slices.ContainsFunc(info.Config.Subjects, func(taken string) bool { return server.SubjectsCollide(taken, s.subject) })
	if !takes && len(info.Config.Subjects) > 0 || !slices.Equal(filters, s.filters) {
		return fmt.Errorf("%w: the stream's subjects were changed", errInterrupted)
	}
	s.info, s.exclusive = info, takesOnly(info.Config, s.subject)
	return nil
}

func takesOnly(config jetstream.StreamConfig, subject string) bool {
	other := func(taken string) bool { return !server.SubjectMatchesFilter(taken, subject) }
	return len(config.Sources) == 0 && config.Mirror == nil && !slices.ContainsFunc(config.Subjects, other)
}

// storedSubjects returns the filters that find a subject's messages. A stream with a subject_transform
// stores them under another name, and may hold some from before it had one.
func storedSubjects(config jetstream.StreamConfig, subject string) ([]string, error) {
	transform := config.SubjectTransform
	switch {
	case transform == nil || transform.Source != "" && !server.SubjectsCollide(transform.Source, subject):
		return []string{subject}, nil
	case takesOnly(config, subject):
		return []string{">"}, nil
	}
	// Of the functions in a destination, only wildcard gives a pattern for a pattern.
	functions := regexp.MustCompile(`\{\{\s*(\w+)`).FindAllStringSubmatch(strings.ToLower(transform.Destination), -1)
	mappable := !slices.ContainsFunc(functions, func(function []string) bool {
		return function[1] == "random" || function[1] != "wildcard" && !isLiteral(subject)
	})
	mapping, err := server.NewSubjectTransform(transform.Source, transform.Destination)
	if err != nil || mapping == nil || !mappable || transform.Source != "" && !server.SubjectMatchesFilter(subject, transform.Source) {
		return nil, fmt.Errorf("the stream %s renames %s to %s, after which this subject's messages cannot be told from its others; "+
			"give a subject that covers all that the stream takes (%s)", config.Name, transform.Source, transform.Destination, strings.Join(config.Subjects, ", "))
	}
	stored := mapping.TransformSubject(subject)
	if server.SubjectsCollide(stored, subject) {
		return []string{stored}, nil
	}
	return []string{stored, subject}, nil
}

func isLiteral(subject string) bool {
	return !slices.ContainsFunc(strings.Split(subject, "."), func(token string) bool { return token == "*" || token == ">" })
}

func (s *subjectStream) isLiteral() bool { return isLiteral(s.filters[0]) }

// removesAcknowledged reports whether the stream is a work queue, or keeps messages by interest.
func (s *subjectStream) removesAcknowledged() bool {
	return s.info.Config.Retention != jetstream.LimitsPolicy
}

// mayHaveDropped reports whether a limit on the whole stream can have removed a message, which was
// stored after the given time.
func (s *subjectStream) mayHaveDropped(sequence uint64, storedAfter time.Time) bool {
	config, since := s.info.Config, int64(s.info.State.LastSeq-sequence+1)
	overflowed := config.MaxMsgs > 0 && since > config.MaxMsgs || config.MaxBytes > 0 && since > config.MaxBytes/(2*s.conn.MaxPayload())
	return overflowed && config.Discard == jetstream.DiscardOld || config.MaxAge > 0 && s.info.TimeStamp.Sub(storedAfter) >= config.MaxAge
}

// at returns the subject's message with a sequence number, if the stream holds it.
func (s *subjectStream) at(ctx context.Context, sequence uint64) (message, error) {
	if state := s.info.State; sequence == 0 || sequence < state.FirstSeq || sequence > state.LastSeq {
		return message{}, nil
	}
	found, err := s.next(ctx, sequence)
	if found.sequence != sequence {
		return message{}, err
	}
	return found, nil
}

// next returns the number and time of the subject's first message from a sequence number on.
func (s *subjectStream) next(ctx context.Context, from uint64) (first message, err error) {
	for _, filter := range s.filters {
		found, err := s.nextOf(ctx, from, filter)
		if err != nil {
			return message{}, err
		}
		if found.exists() && (!first.exists() || found.sequence < first.sequence) {
			first = found
		}
	}
	return first, nil
}

func (s *subjectStream) nextOf(ctx context.Context, from uint64, filter string) (message, error) {
	return s.get(ctx, server.JSApiMsgGetRequest{Seq: from, NextFor: filter})
}

// get asks the stream's leader for a message. The client's GetMsg may ask a replica, which can lag.
func (s *subjectStream) get(ctx context.Context, which server.JSApiMsgGetRequest) (message, error) {
	request, err := json.Marshal(which)
	if err != nil {
		return message{}, err
	}
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	reply, err := s.conn.RequestWithContext(ctx, fmt.Sprintf(server.JSApiMsgGetT, s.info.Config.Name), request)
	if err != nil {
		return message{}, err
	}
	var answer struct {
		Error   *jetstream.APIError
		Message server.StoredMsg
	}
	switch err := json.Unmarshal(reply.Data, &answer); {
	case err != nil:
		return message{}, err
	case answer.Error == nil:
		header, _ := nats.DecodeHeadersMsg(answer.Message.Header) // it fails if there are none
		return message{sequence: answer.Message.Sequence, time: answer.Message.Time.UnixNano(), payload: answer.Message.Data, header: header}, nil
	case answer.Error.ErrorCode == jetstream.JSErrCodeMessageNotFound:
		return message{}, nil
	}
	return message{}, answer.Error
}

// around returns the subject's last message that was stored up to a time, and its first after that, by
// binary search. Times rise with sequence numbers.
func (s *subjectStream) around(ctx context.Context, when int64) (before, after message, err error) {
	for low, high := max(s.info.State.FirstSeq, 1), s.info.State.LastSeq+1; low < high; {
		middle := low + (high-low)/2
		found, err := s.next(ctx, middle)
		switch {
		case err != nil:
			return before, after, err
		case found.exists() && found.time <= when:
			before, low = found, found.sequence+1
		default:
			after, high = found, middle
		}
	}
	return before, after, nil
}

func isMissing(err error) bool {
	return errors.Is(err, jetstream.ErrStreamNotFound) || errors.Is(err, jetstream.ErrConsumerNotFound)
}
