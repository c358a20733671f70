package ingest

import (
	"context"
	"fmt"
	"slices"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/joistflow/joist/pipeline"
)

// A consumer passes over a sequence number if its message is of another subject, or has been removed.
// The stream says which numbers were removed, but not what their subjects were. So a gap is certain only
// if the stream takes no other subject. Otherwise it is reported unless the stream's rules exclude it.

// span is the sequence numbers from first to last.
type span struct{ first, last uint64 }

// findGaps accounts for the numbers that the consumer passed over, from the cursor on and up to through.
func (s *subjectSource) findGaps(ctx context.Context, fetched []message, through uint64) ([]gap, error) {
	passed := passedOver(s.cursor.checked(), fetched, through)
	if len(passed) == 0 {
		return nil, nil
	}
	if !s.stream.exclusive {
		suspects, err := s.suspects(ctx, fetched, through)
		if err != nil {
			return nil, err
		}
		passed = clip(passed, suspects)
	}
	removed, err := s.stream.removed(ctx, passed)
	if err != nil {
		return nil, err
	}
	const mostListed = 4 // more become one gap, so that they do not crowd out the others
	var gaps []gap
	for i, part := range removed {
		if i == 0 || len(removed) <= mostListed {
			gaps = append(gaps, gap{Cause: causeRemoved, First: part.first, Certain: s.stream.exclusive})
		}
		newest := &gaps[len(gaps)-1]
		newest.Last, newest.Messages = part.last, newest.Messages+part.last-part.first+1
	}
	return gaps, nil
}

// suspects returns the numbers at which a stream that has other subjects too may have removed an unread
// message of this one.
func (s *subjectSource) suspects(ctx context.Context, fetched []message, through uint64) (span, error) {
	config, state := s.stream.info.Config, s.stream.info.State
	all, oldest := span{0, through}, span{0, max(state.FirstSeq, 1) - 1}
	// A limit on a subject removes an unread message only when as many newer ones have come.
	if limit := config.MaxMsgsPerSubject; limit > 0 && !config.DiscardNewPerSubject && mostOfOneSubject(fetched)+s.consumer.pending >= uint64(limit) {
		return all, nil
	}
	if s.stream.removesAcknowledged() { // the other subjects' messages go all the time
		suspects := span{0, s.consumer.notes.unguarded}
		if s.stream.mayHaveDropped(s.cursor.checked()+1, s.consumer.checkedAt) {
			suspects.last = max(suspects.last, oldest.last)
		}
		return suspects, nil
	}
	if state.NumDeleted == 0 {
		return oldest, nil
	}
	// Limits and purges take a subject's oldest messages first, so they have taken none after one that is
	// still there. Only deleting a single message could.
	last, err := s.stream.at(ctx, s.cursor.Sequence)
	routine := config.MaxMsgsPerSubject > 0
	expired := s.cursor.Sequence < state.FirstSeq && (config.MaxAge > 0 || config.MaxMsgs > 0 || config.MaxBytes > 0)
	switch {
	case last.exists() && (routine || config.DenyDelete && !config.AllowMsgTTL && s.stream.isLiteral()):
		return span{}, err
	case routine && (expired || s.cursor.Sequence == 0):
		return oldest, err
	}
	return all, err
}

// passedOver returns the numbers after checked, and up to through, that none of the messages has.
func passedOver(checked uint64, messages []message, through uint64) (passed []span) {
	for _, m := range messages {
		if m.sequence > checked+1 {
			passed = append(passed, span{checked + 1, m.sequence - 1})
		}
		checked = max(checked, m.sequence)
	}
	if through > checked {
		passed = append(passed, span{checked + 1, through})
	}
	return passed
}

func clip(spans []span, to span) (clipped []span) {
	for _, s := range spans {
		if part := (span{max(s.first, to.first), min(s.last, to.last)}); part.first <= part.last {
			clipped = append(clipped, part)
		}
	}
	return clipped
}

func mostOfOneSubject(messages []message) (most uint64) {
	counts := map[string]uint64{}
	for _, m := range messages {
		counts[m.subject]++
		most = max(most, counts[m.subject])
	}
	return most
}

// removed returns the parts of the spans whose messages the stream no longer holds.
func (s *subjectStream) removed(ctx context.Context, spans []span) ([]span, error) {
	const mostDeleted = 1 << 20 // a longer list would not fit in the server's answer
	state := s.info.State
	if len(spans) == 0 || state.NumDeleted > mostDeleted {
		return spans, nil
	}
	if state.NumDeleted > 0 && spans[len(spans)-1].last >= state.FirstSeq {
		// The list can be long. It is the same while as many messages are gone, from the front and within.
		if s.listed.NumDeleted != state.NumDeleted || s.listed.FirstSeq != state.FirstSeq {
			ctx, cancel := context.WithTimeout(ctx, requestTimeout)
			defer cancel()
			info, err := s.stream.Info(ctx, jetstream.WithDeletedDetails(true))
			if err != nil {
				return nil, err
			}
			s.listed = info.State
			slices.Sort(s.listed.Deleted)
		}
		state = s.listed
	}
	removed := clip(spans, span{0, max(state.FirstSeq, 1) - 1})
	for _, part := range spans {
		from, _ := slices.BinarySearch(state.Deleted, part.first)
		to, _ := slices.BinarySearch(state.Deleted, part.last+1)
		for _, sequence := range state.Deleted[from:to] {
			if n := len(removed); n > 0 && removed[n-1].last+1 == sequence {
				removed[n-1].last = sequence
			} else {
				removed = append(removed, span{sequence, sequence})
			}
		}
	}
	return removed, nil
}

// recordGaps puts gaps in the cursor and tells the user, or stops the run if on_gap says so.
func (s *subjectSource) recordGaps(job *pipeline.Job, gaps ...gap) error {
	for _, g := range gaps {
		text := g.describe(s.stream.info.Config.Name, s.subject)
		if s.failOnGap {
			return finalError{fmt.Errorf("%s; on_gap is fail, so nothing more is committed. To accept the gap and go on, run once with on_gap: notice", text)}
		}
		job.Noticef("%s", text)
		s.cursor.add(g)
	}
	return nil
}

func (g gap) describe(stream, subject string) string {
	const goesOn = "the lake keeps its rows, and messages that were not read before that may have been lost"
	which := fmt.Sprintf("messages %d to %d", g.First, g.Last)
	switch {
	case g.Cause == causeReplaced:
		return fmt.Sprintf("the stream of %s was replaced; %s", subject, goesOn)
	case g.Cause == causeRolledBack:
		return fmt.Sprintf("the stream of %s was rolled back, as by a restore, and uses its numbers again; %s", subject, goesOn)
	case g.First == g.Last:
		which = fmt.Sprintf("message %d", g.First)
	case g.Messages <= g.Last-g.First:
		which = fmt.Sprintf("%d of the %s", g.Messages, which)
	}
	if g.Certain {
		return fmt.Sprintf("the stream of %s no longer holds %s, which this lake had not read", subject, which)
	}
	return fmt.Sprintf("%s may have lost messages: the stream %s no longer holds %s, and does not say of which subject", subject, stream, which)
}
