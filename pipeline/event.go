package pipeline

import (
	"cmp"
	"sync"
	"time"

	"github.com/joistflow/joist/schemas"
)

// EventKind says what happened.
type EventKind string

// The kinds of event. In each epoch a stage reports one of Computed, Updated and Unchanged.
const (
	Progress  EventKind = "progress"  // a stage is at work: Done of Total, which is zero if unknown
	Notice    EventKind = "notice"    // Text is for the user
	Computed  EventKind = "computed"  // at least one partition was computed from whole tables
	Updated   EventKind = "updated"   // only changes were processed
	Unchanged EventKind = "unchanged" // the stage was skipped, as its input had not changed
	Committed EventKind = "committed" // the epoch is complete, and in the lake if there is one
	UpToDate  EventKind = "current"   // the run began with nothing new; Epoch is the lake's newest
	Published EventKind = "published" // a sink has sent Epoch, as Rows changes
)

// The events that give a level, for monitoring.
const (
	Resumed  EventKind = "resumed"  // the run goes on from Epoch, which was committed at Time
	Polled   EventKind = "polled"   // a source's Backlog, Gaps or Missed has changed; each starts at zero
	Rejected EventKind = "rejected" // the stage's table of rejects has changed to Rows rows; it starts at zero
)

// The events of a run that has a server outside, or workers. They carry no epoch.
const (
	Connected    EventKind = "connected"    // NATS has been reached, or reached again
	Disconnected EventKind = "disconnected" // the connection broke, and is being made again
	Staffed      EventKind = "workers"      // the workers changed: one came or went, as Text says, and there are now Total
	TaskDone     EventKind = "task"         // a task of Stage took Elapsed
	TaskRetried  EventKind = "retry"        // an attempt at a task of Stage failed, as Text says
)

// Event is a step of a run.
type Event struct {
	Kind        EventKind
	Epoch       int64
	Stage       string // empty if the event is about the whole run
	Text        string
	Done, Total int64
	Rows        int64 // in the stage's main table; for Committed, the rows that arrived
	Elapsed     time.Duration
	Time        time.Time
	// Backlog, Gaps and Missed are those of a source's Arrival.
	Backlog, Gaps, Missed int64
}

// observer passes events on one at a time, from any goroutine.
type observer struct {
	mutex   sync.Mutex
	observe func(Event) // may be nil
}

func (o *observer) emit(event Event) {
	if o.observe != nil {
		o.mutex.Lock()
		defer o.mutex.Unlock()
		o.observe(event)
	}
}

// report emits an event of the epoch in the making, unless the event names another.
func (r *run) report(event Event) {
	event.Epoch = cmp.Or(event.Epoch, r.epoch)
	r.observer.emit(event)
}

// reportResumed gives the levels that the lake's newest commit left.
func (r *run) reportResumed() {
	if r.writer == nil || r.writer.Previous().Epoch == 0 {
		return
	}
	r.report(Event{Kind: Resumed, Epoch: r.writer.Previous().Epoch, Time: r.writer.Previous().Time})
	for _, s := range r.stages {
		r.reportRejects(s)
	}
}

func (r *run) reportSource(s *stageRun, arrival Arrival) {
	event := Event{Kind: Polled, Stage: s.ID, Backlog: arrival.Backlog, Gaps: arrival.Gaps, Missed: arrival.Missed}
	if event != cmp.Or(s.polled, Event{Kind: Polled, Stage: s.ID}) {
		s.polled = event
		r.report(event)
	}
}

func (r *run) reportRejects(s *stageRun) {
	for _, out := range s.outputs {
		if out.Schema.Name == schemas.Rejects().Name && out.Len() != s.rejects {
			s.rejects = out.Len()
			r.report(Event{Kind: Rejected, Stage: s.ID, Rows: s.rejects})
		}
	}
}

// clusterObserver turns what happens in a cluster into events.
type clusterObserver struct{ *observer }

func (o clusterObserver) Notice(stage, text string) {
	o.emit(Event{Kind: Notice, Stage: stage, Text: text})
}

func (o clusterObserver) WorkersChanged(text string, total int) {
	o.emit(Event{Kind: Staffed, Text: text, Total: int64(total)})
}

func (o clusterObserver) TaskDone(stage string, elapsed time.Duration) {
	o.emit(Event{Kind: TaskDone, Stage: stage, Elapsed: elapsed})
}

func (o clusterObserver) TaskRetried(stage, text string) {
	o.emit(Event{Kind: TaskRetried, Stage: stage, Text: text})
}
