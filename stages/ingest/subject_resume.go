package ingest

import (
	"context"

	"github.com/joistflow/joist/pipeline"
)

// resume checks that the stream still has the history that the cursor was read from. If it has not, the
// cursor moves to a new generation, just before the first message that is new.
func (s *subjectSource) resume(ctx context.Context, job *pipeline.Job, previous consumerRecord) error {
	info, cursor := s.stream.info, &s.cursor
	if cursor.Stream != "" {
		place, cause, err := s.locate(ctx, previous)
		if err != nil {
			return err
		}
		if cause != "" && cursor.checked() > 0 {
			repeated := gap{Cause: cause}
			if place.Sequence < cursor.checked() {
				repeated.First, repeated.Last = place.Sequence+1, cursor.checked()
			}
			if err := s.recordGaps(job, repeated); err != nil {
				return err
			}
		}
		cursor.Sequence, cursor.Time, cursor.Through, cursor.ReadUntil = place.Sequence, place.Time, place.Through, place.ReadUntil
		if notes := previous.notes; cause == "" && notes.generation == cursor.Generation && notes.sequence == cursor.Sequence {
			cursor.Through = max(cursor.Through, min(notes.through, info.State.LastSeq))
		}
	}
	cursor.Stream, cursor.Created = info.Config.Name, info.Created.UnixMilli()
	cursor.Through = max(cursor.Through, max(info.Config.FirstSeq, 1)-1)
	return nil
}

// locate returns where to go on, and the cause if that is not where the cursor stands.
//
// A message that is still there with the time at which it was read proves all of the history up to it.
// Without that proof, times tell new messages from old ones, as they do not repeat when numbers do.
func (s *subjectSource) locate(ctx context.Context, previous consumerRecord) (place subjectCursor, cause string, err error) {
	info, cursor := s.stream.info, s.cursor
	last, err := s.stream.at(ctx, cursor.Sequence)
	if err != nil {
		return place, "", err
	}
	proven, shortened := last.exists() && last.time == cursor.Time, info.State.LastSeq < cursor.checked()
	switch {
	case proven && !shortened:
		return cursor, "", nil
	case !proven && s.isAnotherStream(previous):
		return subjectCursor{}, causeReplaced, nil
	case cursor.Time == 0 && cursor.Sequence > 0 && !shortened: // the cursor has no time to check
		cursor.Time = last.time
		return cursor, "", nil
	case cursor.Time == 0 && cursor.Sequence > 0: // the consumer was restored too, and had sent at least the old messages
		return subjectCursor{Sequence: min(previous.sentThrough, info.State.LastSeq)}, causeRolledBack, nil
	}
	until := max(cursor.Time, cursor.ReadUntil)
	before, after, err := s.stream.around(ctx, until)
	if err != nil {
		return place, "", err
	}
	repeats := last.exists() || after.exists() && after.sequence <= cursor.checked()
	switch {
	case info.Config.Name != cursor.Stream:
		cause = causeReplaced
	case shortened || repeats || previous.showsRollback(cursor, s.stream):
		cause = causeRolledBack
	default:
		return cursor, "", nil
	}
	return subjectCursor{Sequence: before.sequence, Time: before.time, Through: after.before(info.State.LastSeq), ReadUntil: until}, cause, nil
}

// isAnotherStream reports whether the stream was made after the cursor's, and so has only new messages.
// A change of Created does not show that by itself, but no message or consumer is older than its stream.
func (s *subjectSource) isAnotherStream(previous consumerRecord) bool {
	info, cursor := s.stream.info, s.cursor
	renamed := info.Config.Name != cursor.Stream || info.Created.UnixMilli() != cursor.Created
	olderMessage := info.State.Msgs > 0 && info.State.FirstTime.Before(info.Created)
	olderConsumer := previous.exists && previous.notes.generation <= cursor.Generation
	return renamed && !olderMessage && !olderConsumer
}
