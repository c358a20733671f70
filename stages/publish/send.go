package publish

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/joistflow/joist/connectors/bus"
	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/stageutil"
)

// publisher sends one table to one subject.
type publisher struct {
	subject, table string
	replicas       int
	id             string // the stage's
	format         format

	// tooSmall is set while the stream drops a snapshot's start before its end has come. Another
	// snapshot would not help.
	tooSmall atomic.Bool
}

// send brings the subject up to the newest commit. After a failure that may pass it starts over from the
// subject's last message, since a message that got no answer may have been stored.
func (p *publisher) send(ctx context.Context, job *pipeline.SinkJob) error {
	conn := job.JetStream.Conn()
	if job.Idle && !conn.IsConnected() {
		return nil
	}
	failingSince := time.Now()
	for pause := 10 * time.Millisecond; ; pause = min(2*pause, 500*time.Millisecond) {
		errBefore := conn.LastError()
		out := &stream{js: job.JetStream, subject: p.subject, replicas: p.replicas}
		err := p.catchUp(ctx, job, out)
		if out.stored > 0 {
			failingSince = time.Now()
		}
		// The server reports a lack of permission apart from the request, which gets no reply.
		switch refusal := conn.LastError(); {
		case err == nil || ctx.Err() != nil:
			return err
		case errors.Is(refusal, nats.ErrPermissionViolation) && !errors.Is(refusal, errBefore):
			return fmt.Errorf("publish to %s: %w; let this user publish to the subject and to $JS.API.>", p.subject, refusal)
		case !isOvertaken(err) && !bus.MayPass(err, time.Since(failingSince)):
			return fmt.Errorf("publish to %s: %w", p.subject, err)
		case job.Idle:
			return nil
		case time.Since(failingSince) > bus.Patience:
			return fmt.Errorf("publish to %s: no answer in %s (%w); check that more than half of the NATS servers are up", p.subject, bus.Patience, err)
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(pause):
		}
	}
}

func (p *publisher) catchUp(ctx context.Context, job *pipeline.SinkJob, out *stream) error {
	if err := out.open(ctx, job); err != nil {
		return err
	}
	if out.last.epoch == 0 {
		return p.sendSnapshot(ctx, job, out)
	}
	err := p.sendMissing(ctx, job, out)
	if _, reset := errors.AsType[resetError](err); reset || errors.Is(err, schemas.ErrDamaged) {
		// Two senders would reset each other's subscribers for ever.
		if out.stored == 0 && out.sender != p.sender(job) {
			return fmt.Errorf("it holds the results of the stage %q; choose another subject, or if that stage is gone, purge this one", out.sender)
		}
		job.Noticef("sending the whole table to %s: %v", p.subject, err)
		return p.sendSnapshot(ctx, job, out)
	}
	if err != nil {
		return err
	}
	whole, err := out.holdsSnapshot(ctx)
	if whole || err != nil || p.tooSmall.Load() {
		return err
	}
	job.Noticef("sending the whole table to %s: its stream has dropped messages that a new subscriber needs", p.subject)
	return p.sendSnapshot(ctx, job, out)
}

func (p *publisher) sendMissing(ctx context.Context, job *pipeline.SinkJob, out *stream) error {
	for {
		next, err := p.next(ctx, job, out.last)
		if next == nil {
			return err
		}
		if err := p.sendStep(ctx, job, out, next); err != nil {
			return err
		}
	}
}

func (p *publisher) sendSnapshot(ctx context.Context, job *pipeline.SinkJob, out *stream) error {
	if err := p.sendStep(ctx, job, out, p.snapshot(job)); err != nil {
		return err
	}
	whole, err := out.holdsSnapshot(ctx)
	if err != nil {
		return err
	}
	p.tooSmall.Store(!whole)
	if !whole {
		job.Noticef("the stream of %s is too small for the whole table, so a new subscriber cannot catch up; raise its limits", p.subject)
	}
	return nil
}

func (p *publisher) sendStep(ctx context.Context, job *pipeline.SinkJob, out *stream, s *step) error {
	const rowBytes = 36
	if err := job.Reserve(rowBytes * float64(s.comparedRows())); err != nil {
		return fmt.Errorf("the rows and names of %s are %w, or save it as changes, so that only those are compared", p.table, err)
	}
	start, sent := time.Now(), s.skip
	unfinished := checksum(p.format, s.before, s.after)
	messages := newCutter(p.format, s, out.maxPayload, func(payload []byte, rows int, last bool) error {
		header := nats.Header{}
		header.Set("Content-Type", p.format.contentType)
		header.Set(stageutil.SenderHeader, p.sender(job))
		header.Set(stageutil.EpochHeader, strconv.FormatInt(s.epoch, 10))
		at := position{epoch: s.epoch, base: s.base, sent: sent + int64(rows), checksum: unfinished, messages: out.last.messages + 1}
		if s.base == 0 && sent == 0 {
			at.messages = 1
			header.Set(stageutil.ResetHeader, "true")
		} else {
			header.Set(stageutil.PreviousHeader, out.last.String())
			header.Set(stageutil.SnapshotHeader, strconv.FormatUint(out.snapshot, 10))
		}
		if last {
			at.sent, at.checksum = 0, checksum(p.format, s.after)
			header.Set(stageutil.EndHeader, "true")
			header.Set(stageutil.RowsHeader, strconv.FormatInt(s.after.Rows, 10))
		}
		sent += int64(rows)
		return out.append(ctx, at, header, payload)
	})
	for batch, err := range job.Lake.Changes(ctx, s.before, s.after) {
		if err == nil {
			err = messages.add(batch)
		}
		if err != nil {
			return err
		}
	}
	if err := messages.finish(); err != nil {
		return err
	}
	job.Sent(s.epoch, sent-s.skip, time.Since(start))
	return nil
}

// sender names the stage, after its pipeline if that has a name.
func (p *publisher) sender(job *pipeline.SinkJob) string {
	if job.Commit.Pipeline == "" {
		return p.id
	}
	return fmt.Sprintf("%.200s/%s", url.PathEscape(job.Commit.Pipeline), p.id)
}
