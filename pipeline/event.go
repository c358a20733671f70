package pipeline

import "time"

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
}

func (r *run) report(event Event) {
	if r.options.Observe == nil {
		return
	}
	r.reporting.Lock()
	defer r.reporting.Unlock()
	if event.Epoch == 0 {
		event.Epoch = r.epoch
	}
	r.options.Observe(event)
}
