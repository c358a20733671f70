package ingest

import (
	"cmp"
	"context"
	"errors"
	"regexp"
	"slices"
	"strconv"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/joistflow/joist/pipeline"
)

// Each run makes the lake's consumer anew. This file has what it learns from the one before.

// standInSuffix ends the name of a consumer that holds an interest stream's messages during a handover.
const standInSuffix = "_stand_in"

// consumerNames are the lake's consumer, and those that it read with before it had an identity.
type consumerNames struct {
	own    string
	former []string
}

// consumerNotes is what a consumer's metadata tells the next run. It is deleted and restored along with
// the stream, and can change when no epoch is committed. It decides which gaps are reported, and which
// generation a message is of; what is read comes from the cursor.
type consumerNotes struct {
	opened     int64 // rises with each consumer of the lake
	generation int64
	// After sequence, the subject had no message up to through, nor up to the time checkedAt.
	sequence, through uint64
	checkedAt         int64
	// unguarded is how far a stream that removes acknowledged messages may have done so without this lake.
	unguarded uint64
}

func (n consumerNotes) metadata() map[string]string {
	return map[string]string{
		"joist_opened": strconv.FormatInt(n.opened, 10), "joist_generation": strconv.FormatInt(n.generation, 10),
		"joist_sequence": strconv.FormatUint(n.sequence, 10), "joist_through": strconv.FormatUint(n.through, 10),
		"joist_checked_at": strconv.FormatInt(n.checkedAt, 10), "joist_unguarded": strconv.FormatUint(n.unguarded, 10),
	}
}

func parseNotes(metadata map[string]string) consumerNotes {
	number := func(key string) int64 {
		value, _ := strconv.ParseInt(metadata["joist_"+key], 10, 64) // zero if it is missing
		return value
	}
	return consumerNotes{
		opened: number("opened"), generation: number("generation"), sequence: uint64(number("sequence")),
		through: uint64(number("through")), checkedAt: number("checked_at"), unguarded: uint64(number("unguarded")),
	}
}

// consumerRecord is the consumer that the lake last read with, as the server has it.
type consumerRecord struct {
	exists      bool
	notes       consumerNotes
	sent        uint64 // how many messages
	sentThrough uint64 // the stream's number of the last of them
}

func (s *subjectStream) findConsumer(ctx context.Context, names consumerNames) (consumerRecord, error) {
	for _, name := range append([]string{names.own, names.own + standInSuffix}, names.former...) {
		consumer, err := s.stream.Consumer(ctx, name)
		if errors.Is(err, jetstream.ErrConsumerNotFound) {
			continue
		}
		if err != nil {
			return consumerRecord{}, err
		}
		info := consumer.CachedInfo()
		return consumerRecord{true, parseNotes(info.Config.Metadata), info.Delivered.Consumer, info.Delivered.Stream}, nil
	}
	return consumerRecord{}, nil
}

// showsRollback reports whether the consumer is older than the one that the cursor was read from, or was
// made by a run that saw a rollback and did not get to commit. That is the only sign of one, if limits
// have removed every message whose number repeats.
func (r consumerRecord) showsRollback(cursor subjectCursor, stream *subjectStream) bool {
	// A server that is killed can forget its last deliveries, and where read messages go at once, nothing would refute that.
	wentBack := r.notes.opened == cursor.Opened && r.sent < cursor.Delivered && !stream.removesAcknowledged()
	return r.exists && (r.notes.opened < cursor.Opened || wentBack || r.notes.generation > cursor.Generation)
}

// successor returns the notes of the consumer that replaces this one.
func (r consumerRecord) successor(cursor subjectCursor, stream *subjectStream) consumerNotes {
	notes := consumerNotes{
		opened: max(time.Now().UnixNano(), cursor.Opened+1, r.notes.opened+1), generation: cursor.Generation,
		sequence: cursor.Sequence, through: cursor.Through, checkedAt: cursor.Time, unguarded: r.notes.unguarded,
	}
	if !r.exists || r.notes.sequence > cursor.Sequence { // nothing held the messages, or a copy of the lake took them
		notes.unguarded = stream.info.State.LastSeq
	} else if r.notes.sequence == cursor.Sequence {
		notes.checkedAt = max(notes.checkedAt, r.notes.checkedAt)
	}
	return notes
}

// formerConsumers returns the names under which the lake may have read before it had an identity. They
// came from its place, so a lake that has moved since cannot know them, except on a work queue: there the
// subject has one reader, which a lake that has read it must have been.
func (s *subjectSource) formerConsumers(ctx context.Context, job *pipeline.Job, own string) ([]string, error) {
	if own == s.placeName { // there is no lake
		return nil, nil
	}
	former := []string{s.placeName, s.placeName + standInSuffix}
	if s.cursor.Stream != s.stream.info.Config.Name || !s.stream.removesAcknowledged() {
		return former, nil
	}
	names, err := s.stream.consumersOfSubject(ctx)
	namedByPlace := regexp.MustCompile(`^joist_` + regexp.QuoteMeta(s.stage) + `_[0-9a-f]{8}$`)
	for _, name := range names {
		switch {
		case name == s.placeName || !namedByPlace.MatchString(name):
		case s.stream.info.Config.Retention == jetstream.WorkQueuePolicy:
			former = append(former, name)
		case !slices.Contains(names, s.placeName) && !slices.Contains(names, own):
			job.Noticef("if this lake was moved, %s may be the consumer that it had, for which the stream keeps every message; "+
				"unless another lake uses it, run: nats consumer rm %s %[1]s", name, s.cursor.Stream)
		}
	}
	return former, err
}

// consumersOfSubject lists the consumers that get any of the subject's messages.
func (s *subjectStream) consumersOfSubject(ctx context.Context) (names []string, err error) {
	overlaps := func(filter string) bool {
		return slices.ContainsFunc(s.filters, func(own string) bool { return server.SubjectsCollide(own, filter) })
	}
	lister := s.stream.ListConsumers(ctx)
	for info := range lister.Info() {
		filters := info.Config.FilterSubjects
		if len(filters) == 0 {
			filters = []string{cmp.Or(info.Config.FilterSubject, ">")}
		}
		if slices.ContainsFunc(filters, overlaps) {
			names = append(names, info.Name)
		}
	}
	return names, lister.Err()
}
