package bus

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// The stream of progress has a subject for each Sending, and drops the oldest when it is full. No run's
// subject can overlap these, as a run's id is longer than "progress".
const (
	progressStream  = "JOIST_PUBLISHED"
	progressSubject = "joist.publish.progress."
	progressBytes   = 8 << 20
)

// sendProgress is how far a Sending has got. Servers store it.
type sendProgress struct {
	Prefix   string `json:"prefix"` // of the messages' ids
	Cut      string `json:"cut"`    // the payloads' digest
	Stored   int    `json:"stored"`
	Total    int    `json:"total"`
	Sequence uint64 `json:"sequence"` // of the last message stored, or the stream's last before the first
}

func (p sendProgress) messageID(index int) string { return fmt.Sprintf("%s-%d", p.Prefix, index+1) }

// progressLog keeps one Sending's progress. A user may be allowed to publish and no more, so if it
// cannot, it says so once and does nothing further.
type progressLog struct {
	bus    *Bus
	key    string
	lost   func(error)
	stream jetstream.Stream // nil if it cannot be kept
}

// load returns the progress so far in a stream, which is zero if there is none.
func (l *progressLog) load(ctx context.Context, data jetstream.Stream) (progress sendProgress, err error) {
	if err := l.open(ctx, data.CachedInfo().Config.Replicas); err != nil {
		if ctx.Err() == nil {
			l.lost(err)
		}
		return progress, ctx.Err()
	}
	var record *jetstream.RawStreamMsg
	err = l.bus.retry(ctx, "read what was published before", func(ctx context.Context) (err error) {
		record, err = orNone(l.stream.GetLastMsgForSubject(ctx, progressSubject+l.key))
		return err
	})
	if err != nil || record == nil {
		return progress, err
	}
	if err := json.Unmarshal(record.Data, &progress); err != nil || progress.Stored < 0 || progress.Stored > progress.Total {
		return progress, fmt.Errorf("the record %s in the stream %s is damaged; purge that subject to publish from the start", record.Subject, progressStream)
	}
	return l.bus.confirm(ctx, data, progress, record.Time)
}

func (l *progressLog) open(ctx context.Context, replicas int) error {
	return l.bus.retry(ctx, "open the stream "+progressStream, func(ctx context.Context) (err error) {
		if l.stream, err = l.bus.js.Stream(ctx, progressStream); errors.Is(err, jetstream.ErrStreamNotFound) {
			l.stream, err = l.bus.js.CreateStream(ctx, jetstream.StreamConfig{
				Name: progressStream, Description: "How far each input of joist publish has got", Subjects: []string{progressSubject + "*"},
				MaxMsgsPerSubject: 1, MaxBytes: progressBytes, Replicas: replicas,
			})
		}
		return err
	})
}

func (l *progressLog) save(ctx context.Context, progress sendProgress) {
	if l.stream == nil {
		return
	}
	record, _ := json.Marshal(progress) // only text and numbers
	err := l.bus.write(ctx, "record what was published", progressStream, func(ctx context.Context) error {
		_, err := l.bus.js.Publish(ctx, progressSubject+l.key, record)
		return err
	})
	if err != nil && ctx.Err() == nil {
		l.stream = nil
		l.lost(err)
	}
}

// confirm checks a record of progress against the stream. It is void if the stream is another, or was
// rolled back. It is behind if the sender ended between a message and its record.
func (b *Bus) confirm(ctx context.Context, stream jetstream.Stream, progress sendProgress, recorded time.Time) (sendProgress, error) {
	next := func(from uint64) (found *jetstream.RawStreamMsg, err error) {
		err = b.retry(ctx, "look for what was published before", func(ctx context.Context) (err error) {
			found, err = orNone(stream.GetMsg(ctx, max(from, 1), jetstream.WithGetMsgSubject(">")))
			return err
		})
		return found, err
	}
	last, err := next(progress.Sequence)
	if err != nil {
		return progress, err
	}
	info := stream.CachedInfo()
	if progress.Stored > 0 && last != nil && last.Sequence == progress.Sequence {
		if last.Header.Get(jetstream.MsgIDHeader) != progress.messageID(progress.Stored-1) {
			return sendProgress{}, nil
		}
	} else if info.State.LastSeq < progress.Sequence || info.Created.After(recorded) && (info.State.Msgs == 0 || info.State.FirstTime.After(info.Created)) {
		return sendProgress{}, nil
	}
	// A message is sent just after a record, and given up within Patience.
	for from, until := progress.Sequence+1, recorded.Add(2*Patience); progress.Stored < progress.Total && from <= info.State.LastSeq; {
		found, err := next(from)
		if found == nil || found.Time.After(until) {
			return progress, err
		}
		if found.Header.Get(jetstream.MsgIDHeader) == progress.messageID(progress.Stored) {
			progress.Stored, progress.Sequence, until = progress.Stored+1, found.Sequence, found.Time.Add(2*Patience)
		}
		from = found.Sequence + 1
	}
	return progress, nil
}

func orNone(found *jetstream.RawStreamMsg, err error) (*jetstream.RawStreamMsg, error) {
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return nil, nil
	}
	return found, err
}
