package ingest

import (
	"encoding/json"
	"slices"
	"time"

	"github.com/joistflow/joist/connectors/formats"
)

// subjectCursor says how far a subject has been read. Lakes store it, and docs/subjects.md describes it.
//
// Stream, Created, Generation and Sequence are enough to go on after a message. The rest lets the source
// tell whether the stream still has the history that it read. Times are the server's, in nanoseconds.
type subjectCursor struct {
	Stream  string `json:"stream"`
	Created int64  `json:"created"` // in milliseconds; NATS 2.10 can change it for the same stream
	// Generation counts the times that the stream was replaced or rolled back. Sequence numbers repeat
	// then, so it takes both to identify a message.
	Generation int64  `json:"generation,omitempty"`
	Sequence   uint64 `json:"sequence"`       // of the last message that was read
	Time       int64  `json:"time,omitempty"` // when that message was stored; zero if unknown
	// Through is how far the stream is known to have no further message of the subject.
	Through uint64 `json:"through,omitempty"`
	// ReadUntil is the Time that earlier generations reached. Older messages that come back are passed over.
	ReadUntil int64 `json:"read_until,omitempty"`

	// Opened identifies the consumer that was read from, and Delivered counts the messages that it sent.
	Opened    int64  `json:"opened,omitempty"`
	Delivered uint64 `json:"delivered,omitempty"`

	GapCount int64  `json:"gap_count,omitempty"` // since the first message
	Missed   uint64 `json:"missed,omitempty"`    // the messages that those gaps certainly held
	Gaps     []gap  `json:"gaps,omitempty"`      // the newest keptGaps, oldest first

	// Newest is the newest time in the rows so far, if a window reads them.
	Newest formats.Watermark `json:"newest,omitzero"`
	// Reading is how the first message was read, which later ones follow.
	Reading json.RawMessage `json:"reading,omitempty"`
	// ReadingKey is that of the options under which it was settled, and ReadFrom the subject.
	ReadingKey uint32 `json:"reading_key,omitempty"`
	ReadFrom   string `json:"read_from,omitempty"`
}

// keptGaps bounds a cursor, which every commit repeats.
const keptGaps = 16

// gap is a part of a stream in which messages were lost before they were read, or may have been.
type gap struct {
	Cause      string `json:"cause"`
	Generation int64  `json:"generation"` // the one that First and Last count in
	// First and Last enclose the messages that were removed, or else the numbers that are used again.
	First uint64 `json:"first,omitempty"`
	Last  uint64 `json:"last,omitempty"`
	// Messages is how many were removed, and Certain says that all of them were of the subject.
	Messages uint64    `json:"messages,omitempty"`
	Certain  bool      `json:"certain"`
	Noticed  time.Time `json:"noticed"`
}

// The causes of a gap.
const (
	causeRemoved    = "removed"
	causeRolledBack = "rolled_back"
	causeReplaced   = "replaced"
)

// checked is the last sequence number that has been accounted for.
func (c *subjectCursor) checked() uint64 { return max(c.Sequence, c.Through) }

// unread leaves out what a work queue sends again, and what a restored store has brought back.
func (c *subjectCursor) unread(messages []message) []message {
	return slices.DeleteFunc(slices.Clone(messages), func(m message) bool { return m.sequence <= c.Sequence || m.time <= c.ReadUntil })
}

// add records a gap. One that makes sequence numbers repeat starts a generation.
func (c *subjectCursor) add(g gap) {
	g.Generation, g.Noticed = c.Generation, time.Now().UTC().Truncate(time.Second)
	c.Gaps = append(c.Gaps[max(len(c.Gaps)+1-keptGaps, 0):], g)
	c.GapCount++
	if g.Certain {
		c.Missed += g.Messages
	}
	if g.Cause != causeRemoved {
		c.Generation++
	}
}

func isSubjectCursor(stored json.RawMessage) bool {
	var c subjectCursor
	_ = json.Unmarshal(stored, &c)
	return c.Stream != ""
}
