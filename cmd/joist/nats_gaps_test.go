package main

import (
	"slices"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

var (
	shared     = []string{"events", "other"}
	retentions = []jetstream.RetentionPolicy{jetstream.LimitsPolicy, jetstream.InterestPolicy, jetstream.WorkQueuePolicy}
)

func (r *subjectRig) awaitEmpty(stream jetstream.Stream) {
	awaitThat(r.T, "the stream is empty", func() bool {
		info, err := stream.Info(r.Context())
		return err == nil && info.State.Msgs == 0
	})
}

// In each case messages 1 and 2 are read, and 3 to 8 are sent before the next run.
func TestNATSRemovedMessagesAreAGap(t *testing.T) {
	for name, test := range map[string]struct {
		config      jetstream.StreamConfig
		remove      func(*subjectRig, jetstream.Stream)
		first, last int
	}{
		"max_msgs":             {config: jetstream.StreamConfig{MaxMsgs: 2}, first: 3, last: 6},
		"max_msgs_per_subject": {config: jetstream.StreamConfig{MaxMsgsPerSubject: 3}, first: 3, last: 5},
		"max_age": {first: 3, last: 8, remove: func(r *subjectRig, _ jetstream.Stream) {
			r.awaitEmpty(r.stream(jetstream.StreamConfig{MaxAge: shortWindow, Duplicates: shortWindow}))
		}},
		"purge":                {first: 3, last: 8, remove: func(r *subjectRig, s jetstream.Stream) { r.check(s.Purge(r.Context())) }},
		"deletion":             {first: 5, last: 5, remove: func(r *subjectRig, s jetstream.Stream) { r.check(s.DeleteMsg(r.Context(), 5)) }},
		"deletion of the last": {first: 8, last: 8, remove: func(r *subjectRig, s jetstream.Stream) { r.check(s.DeleteMsg(r.Context(), 8)) }},
	} {
		for _, subjects := range [][]string{{"events"}, shared} {
			t.Run(name+" with "+subjects[len(subjects)-1], func(t *testing.T) {
				r := newSubjectRig(t, "")
				config := test.config
				config.Subjects = subjects
				stream := r.stream(config)
				sent := r.sendNumbered(2)
				r.ingest()
				sent = append(sent, r.sendNumbered(6)...)
				if test.remove != nil {
					test.remove(r, stream)
					r.stream(config)
				}
				certain := len(subjects) == 1
				r.ingestSays(map[bool]string{true: "which this lake had not read", false: "may have lost"}[certain])
				r.ingest()
				r.expectGaps(storedGap{Cause: "removed", First: test.first, Last: test.last, Messages: test.last - test.first + 1, Certain: certain})
				r.expect("in", slices.Delete(sent, test.first-1, test.last)...)
			})
		}
	}
}

func TestNATSOtherSubjectsRaiseNoAlarm(t *testing.T) {
	for name, config := range map[string]jetstream.StreamConfig{
		"max_msgs":             {MaxMsgs: 20},
		"max_msgs_per_subject": {MaxMsgsPerSubject: 3},
		"interest":             {Retention: jetstream.InterestPolicy, MaxAge: time.Hour, MaxMsgs: 1000},
	} {
		t.Run(name, func(t *testing.T) {
			r := newSubjectRig(t, "")
			config.Subjects = shared
			r.stream(config)
			r.pipeline("subject: events, on_gap: fail")
			r.ingest()
			sent := r.sendNumbered(2)
			r.ingest()
			for range 3 { // these runs commit nothing
				r.sendOthers(15)
				r.ingest()
			}
			r.sendOthers(7)
			sent = append(sent, r.sendNumbered(2)...)
			r.sendOthers(7)
			r.ingest()
			r.expectGaps()
			r.expect("in", sent...)
			if epoch := r.commit().Epoch; epoch != 3 {
				t.Errorf("there are %d epochs, want 3", epoch)
			}
		})
	}
}

func TestNATSLimitOnEachSubjectUnderAWildcard(t *testing.T) {
	r := newSubjectRig(t, "")
	r.stream(jetstream.StreamConfig{Subjects: []string{"shop.*", "other"}, MaxMsgsPerSubject: 2})
	r.pipeline("subject: shop.*")
	r.sendTo("shop.quiet", `["a"]`)
	r.ingest()
	r.sendTo("shop.busy", `["b"]`, `["c"]`, `["d"]`)
	r.ingestSays("may have lost")
	r.expectGaps(storedGap{Cause: "removed", First: 2, Last: 2, Messages: 1})
}

func TestNATSInterestStreamWithoutItsConsumerIsAGap(t *testing.T) {
	r := newSubjectRig(t, "")
	stream := r.stream(jetstream.StreamConfig{Subjects: shared, Retention: jetstream.InterestPolicy})
	r.pipeline("subject: events, on_gap: fail")
	r.ingest()
	r.check(stream.DeleteConsumer(t.Context(), r.consumers()[0].Name))
	r.sendNumbered(2)
	r.ingestFails("no longer holds messages 1 to 2")
	r.ingestFails("no longer holds messages 1 to 2")
}

func TestNATSFollowerAccountsForEveryMessageOfABurst(t *testing.T) {
	const burst = 5000
	r := newSubjectRig(t, "")
	r.stream(jetstream.StreamConfig{MaxMsgs: 100})
	follower := r.follow("--metrics", "127.0.0.1:0")
	for range burst {
		_, err := r.js.PublishAsync("events", []byte(`["a"]`), jetstream.WithStallWait(time.Minute))
		r.check(err)
	}
	r.awaitCursor(0, burst)
	table, _ := r.commit().Table("in")
	if cursor := r.cursor(); cursor.Missed == 0 || int(table.Rows)+cursor.Missed != burst || len(cursor.Gaps) != min(cursor.GapCount, 16) {
		t.Errorf("of %d messages, %d were read; the cursor is %+v", burst, table.Rows, cursor)
	}
	follower.await("no longer holds")
	wantServed(t, follower, "/metrics", sprintMetric("joist_source_missed_messages", r.cursor().Missed))
}

func TestNATSGapCanStopTheRun(t *testing.T) {
	r := newSubjectRig(t, "")
	r.stream(jetstream.StreamConfig{MaxMsgs: 2})
	r.pipeline("subject: events, on_gap: fail")
	before := r.sendNumbered(2)
	r.ingest()
	after := r.sendNumbered(5)[3:]
	for range 2 {
		r.ingestFails("messages 3 to 5, which this lake had not read; on_gap is fail")
	}
	r.expect("in", before...)
	r.pipeline("subject: events, on_gap: notice")
	r.ingest()
	r.pipeline("subject: events, on_gap: fail")
	r.ingest()
	r.expect("in", append(before, after...)...)
}

func TestNATSCommitKeepsOnlyTheNewestGaps(t *testing.T) {
	r := newSubjectRig(t, "")
	stream := r.stream(jetstream.StreamConfig{})
	for round := range 5 {
		r.sendNumbered(8)
		for i := range 4 {
			r.check(stream.DeleteMsg(t.Context(), uint64(8*round+2*i+1)))
		}
		r.ingest()
	}
	if cursor := r.cursor(); cursor.GapCount != 20 || cursor.Missed != 20 || len(cursor.Gaps) != 16 || cursor.Gaps[0].First != 9 {
		t.Errorf("the cursor is %+v", cursor)
	}
}

func TestNATSRestoredStoreSkipsAndRepeatsNothing(t *testing.T) {
	for _, retention := range retentions {
		for name, newMessages := range map[string]int{"none": 0, "fewer": 3, "more": 15} {
			t.Run(retention.String()+" "+name, func(t *testing.T) {
				r := newSubjectRig(t, "")
				r.stream(jetstream.StreamConfig{Retention: retention})
				r.ingest()
				sent := r.sendNumbered(3)
				r.ingest()
				sent = append(sent, r.sendNumbered(2)...) // unread in the backup
				restore := r.backUp()
				sent = append(sent, r.sendNumbered(10)...)
				r.ingest()
				restore()
				sent = append(sent, r.sendNumbered(newMessages)...)
				r.ingestSays("was rolled back")
				sent = append(sent, r.sendNumbered(1)...)
				r.ingest()
				r.expect("in", sent...)
				r.expectGaps(storedGap{Cause: "rolled_back", First: 6, Last: 15})
				if cursor := r.cursor(); cursor.Generation != 1 || cursor.Sequence != 6+newMessages || r.unacknowledged() != 0 {
					t.Errorf("the cursor is %+v, and %d messages wait", cursor, r.unacknowledged())
				}
			})
		}
	}
}

func TestNATSRollbackIsNoticedAfterItsMessagesAreGone(t *testing.T) {
	r := newSubjectRig(t, "")
	r.stream(jetstream.StreamConfig{MaxMsgs: 3})
	sent := r.sendNumbered(2)
	r.ingest()
	restore := r.backUp()
	sent = append(sent, r.sendNumbered(3)...)
	r.ingest()
	restore()
	sent = append(sent, r.sendNumbered(6)[3:]...) // the stream starts just after the cursor
	r.ingestSays("was rolled back")
	r.expect("in", sent...)
}

func TestNATSFollowerOutlastsARestoreAndAReplacement(t *testing.T) {
	for _, retention := range retentions {
		t.Run(retention.String(), func(t *testing.T) {
			r := newSubjectRig(t, "")
			r.stream(jetstream.StreamConfig{Retention: retention})
			follower := r.follow()
			sent := r.sendNumbered(2)
			r.awaitCursor(0, 2)
			restore := r.backUp()
			sent = append(sent, r.sendNumbered(3)...)
			r.awaitCursor(0, 5)
			restore()
			sent = append(sent, r.sendNumbered(6)...)
			r.awaitCursor(1, 8)
			r.check(r.js.DeleteStream(t.Context(), "mine"))
			follower.await("was replaced") // by the one that the follower makes
			sent = append(sent, r.sendNumbered(3)...)
			r.awaitCursor(2, 3)
			r.expect("in", sent...)
		})
	}
}

func TestNATSReplacedStreamAddsToTheRows(t *testing.T) {
	for _, name := range []string{"mine", "another"} {
		t.Run(name, func(t *testing.T) {
			r := newSubjectRig(t, "")
			r.stream(jetstream.StreamConfig{})
			sent := r.sendNumbered(3)
			r.ingest()
			r.check(r.js.DeleteStream(t.Context(), "mine"))
			r.stream(jetstream.StreamConfig{Name: name, MaxMsgs: 4})
			sent = append(sent, r.sendNumbered(5)[1:]...)
			r.pipeline("subject: events, on_gap: fail")
			r.ingestFails("was replaced")
			r.pipeline("subject: events")
			r.ingestSays("was replaced")
			r.expect("in", sent...)
			r.expectGaps(storedGap{Cause: "replaced", First: 1, Last: 3}, storedGap{Cause: "removed", Generation: 1, First: 1, Last: 1, Messages: 1, Certain: true})
		})
	}
}

// NATS 2.10 gives such a stream a new time of creation.
func TestNATSEditedStreamIsTheSameStream(t *testing.T) {
	for _, retention := range retentions {
		t.Run(retention.String(), func(t *testing.T) {
			r := newSubjectRig(t, "")
			created := r.stream(jetstream.StreamConfig{Retention: retention}).CachedInfo().Created
			r.pipeline("subject: events, on_gap: fail")
			r.ingest()
			sent := r.sendNumbered(20)
			r.ingest()
			r.restart(func() {})
			r.stream(jetstream.StreamConfig{Retention: retention, MaxMsgs: 2})
			r.restart(func() {})
			stream, err := r.js.Stream(t.Context(), "mine")
			r.check(err)
			t.Logf("its time of creation has moved by %s", stream.CachedInfo().Created.Sub(created))
			sent = append(sent, r.sendNumbered(2)...)
			r.ingest()
			r.expect("in", sent...)
		})
	}
}

func TestNATSTransformedSubjectsAreRead(t *testing.T) {
	for name, test := range map[string]struct {
		subject, destination string
		want                 []string
	}{
		"all":     {"shop.>", "kept.{{partition(3,1)}}.{{wildcard(1)}}.{{wildcard(2)}}", []string{"early", "eu", "us"}},
		"one":     {"shop.eu.1", "kept.{{partition(3,1)}}.{{wildcard(1)}}.{{wildcard(2)}}", []string{"early", "eu"}},
		"pattern": {"shop.eu.*", "kept.{{wildcard(2)}}.{{wildcard(1)}}", []string{"early", "eu"}},
		"unclear": {"shop.eu.*", "kept.{{partition(3,2)}}", nil},
	} {
		t.Run(name, func(t *testing.T) {
			r := newSubjectRig(t, "")
			config := jetstream.StreamConfig{Subjects: []string{"shop.*.*"}}
			r.stream(config)
			r.sendTo("shop.eu.1", `["early"]`)
			config.SubjectTransform = &jetstream.SubjectTransformConfig{Source: "shop.*.*", Destination: test.destination}
			r.stream(config)
			r.sendTo("shop.eu.1", `["eu"]`)
			r.sendTo("shop.us.1", `["us"]`)
			r.pipeline(`on_gap: fail, subject: "` + test.subject + `"`)
			if test.want == nil {
				r.ingestFails("give a subject that covers all that the stream takes (shop.*.*)")
				return
			}
			r.ingest()
			r.expect("in", test.want...)
		})
	}
}
