package main

import (
	"context"
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/joistflow/joist/connectors/bus"
	"github.com/joistflow/joist/pipeline"
)

func TestNATSPublishAndIngest(t *testing.T) {
	r := newSubjectRig(t, "")
	if err := r.run(t.Context(), pipeline.RunOptions{}, nil); err == nil || !strings.Contains(err.Error(), "no stream holds the subject events") {
		t.Fatalf("got the error %v", err)
	}
	writeFile(t, r.dir, "first.csv", "order,item,time\n7,tea,5\n7,whole milk,5\n")
	writeFile(t, r.dir, "second.edges", "a b 2.5\n")
	joist(t, r.dir, "publish", "first.csv", "--subject", "events", "--nats-url", r.url)
	joist(t, r.dir, "run", "p.yaml")
	const first = `["tea","whole milk"],"time":5,"weight":1,"group":"7"`
	r.expect("in", first)

	r.send("not a message")
	joist(t, r.dir, "publish", "second.edges", "--subject", "events", "--nats-url", r.url, "--format", "arrow")
	joist(t, r.dir, "run", "p.yaml")
	joist(t, r.dir, "run", "p.yaml")
	r.expect("in", `["a","b"],"time":null,"weight":2.5`, first)
	r.expect("in_rejects", `"source":"events","line":2,"reason":"a message must be JSON`)
	if waiting := r.unacknowledged(); waiting != 0 {
		t.Errorf("%d messages were not acknowledged", waiting)
	}

	writeFile(t, r.dir, "bad.edges", "c d\ne\n")
	publish := exec.CommandContext(t.Context(), "joist", "publish", filepath.Join(r.dir, "bad.edges"), "--subject", "events", "--nats-url", r.url)
	if output, err := publish.CombinedOutput(); err == nil || !strings.Contains(string(output), "bad.edges:2") || r.unacknowledged() != 0 {
		t.Errorf("a bad file gave %v: %s", err, output)
	}

	stream, err := bus.FindStream(t.Context(), r.js, "events")
	r.check(err)
	r.check(r.js.DeleteStream(t.Context(), stream.CachedInfo().Config.Name))
	joist(t, r.dir, "publish", "first.csv", "--subject", "events", "--nats-url", r.url)
	joist(t, r.dir, "run", "p.yaml")
	r.expect("in", `["a","b"]`, first, first) // a new stream's rows join the old
}

func TestNATSMessagesAreAcknowledgedOnlyAfterTheirCommit(t *testing.T) {
	failing := pipeline.Spec{Type: "failing", Inputs: []pipeline.Port{{Accepts: []string{"interactions"}}}, New: func(node *pipeline.Node) (pipeline.Stage, error) {
		return pipeline.Stage{Output: node.Inputs[0].Output(), Run: func(context.Context, *pipeline.Job) error { return errors.New("no commit") }}, nil
	}}
	for _, retention := range []jetstream.RetentionPolicy{jetstream.LimitsPolicy, jetstream.InterestPolicy, jetstream.WorkQueuePolicy} {
		t.Run(retention.String(), func(t *testing.T) {
			r := newSubjectRig(t, "")
			_, err := r.js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "mine", Subjects: []string{"events", "other"}, Retention: retention})
			r.check(err)
			r.check(r.run(t.Context(), pipeline.RunOptions{}, nil))
			r.send(`["a"]`)
			r.check(r.run(t.Context(), pipeline.RunOptions{}, nil))
			_, err = r.js.Publish(t.Context(), "other", []byte(`["x"]`))
			r.check(err)
			r.send(`["b"]`, `["c"]`)
			err = r.run(t.Context(), pipeline.RunOptions{}, func(config *pipeline.Config) {
				config.Stages = append(config.Stages, stage("last", "failing", nil, "in"))
			}, failing)
			if waiting := r.unacknowledged(); err == nil || waiting != 2 {
				t.Fatalf("a failed run gave the error %v and left %d messages waiting, want 2", err, waiting)
			}
			r.check(r.run(t.Context(), pipeline.RunOptions{}, nil))
			r.expect("in", `["a"]`, `["b"]`, `["c"]`)
			if waiting := r.unacknowledged(); waiting != 0 {
				t.Errorf("%d messages were not acknowledged", waiting)
			}
		})
	}
}

func TestNATSFollowingASubjectCutsEpochsByRows(t *testing.T) {
	r := newSubjectRig(t, "")
	ctx, stop := context.WithTimeout(t.Context(), time.Minute)
	defer stop()
	var epochs []int64
	total := int64(0)
	err := r.run(ctx, pipeline.RunOptions{Follow: true, Observe: func(event pipeline.Event) {
		if event.Kind != pipeline.Committed {
			return
		}
		epochs, total = append(epochs, event.Rows), total+event.Rows
		if len(epochs) == 1 { // the follower has made the stream
			r.send(`["a"]`, `["b"]`, `["c"]`, `["d"]`, `["e"]`)
		} else if total >= 5 {
			stop()
		}
	}}, func(config *pipeline.Config) { config.Follow.Rows = 2 })
	if err != nil && !errors.Is(err, context.Canceled) || !slices.Equal(epochs, []int64{0, 2, 2, 1}) {
		t.Fatalf("got epochs of %v rows, and the error %v", epochs, err)
	}
	r.expect("in", `["a"]`, `["b"]`, `["c"]`, `["d"]`, `["e"]`)
}

// publish runs joist publish, and returns what it said.
func (r *subjectRig) publish(input string, flags ...string) (string, error) {
	cmd := exec.CommandContext(r.Context(), "joist", append([]string{"publish", input, "--subject", "events", "--nats-url", r.url}, flags...)...)
	cmd.Dir, cmd.Stdin = r.dir, strings.NewReader("a b c\n")
	said, err := cmd.CombinedOutput()
	return string(said), err
}

func (r *subjectRig) publishes(phrase, input string, flags ...string) {
	r.Helper()
	if said, err := r.publish(input, flags...); err != nil || !strings.Contains(said, phrase) {
		r.Fatalf("publish gave %v, and should have said %q:\n%s", err, phrase, said)
	}
}

// writeGroups writes a file of groups, and returns their rows.
func (r *subjectRig) writeGroups(name string, count int) (rows []string) {
	var text strings.Builder
	for i := range count {
		fmt.Fprintf(&text, "a%04d b c\n", i)
		rows = append(rows, fmt.Sprintf(`"a%04d"`, i))
	}
	writeFile(r, r.dir, name, text.String())
	return rows
}

const shortWindow = 100 * time.Millisecond

func TestNATSPublishCanBeRepeatedAfterTheDuplicateWindow(t *testing.T) {
	for _, retention := range []jetstream.RetentionPolicy{jetstream.LimitsPolicy, jetstream.WorkQueuePolicy} {
		t.Run(retention.String(), func(t *testing.T) {
			r := newSubjectRig(t, "")
			config := jetstream.StreamConfig{Retention: retention, MaxMsgs: 3, Discard: jetstream.DiscardNew, MaxMsgSize: 600, Duplicates: shortWindow}
			r.stream(config)
			rows := r.writeGroups("in.txt", 100)
			if said, err := r.publish("in.txt"); err == nil || !strings.Contains(said, "after 3 of") || !strings.Contains(said, "is full") {
				t.Fatalf("publishing to a full stream gave %v: %s", err, said)
			}
			r.ingest()
			config.MaxMsgs, config.MaxMsgSize = -1, 5000
			r.stream(config)
			if said, err := r.publish("in.txt"); err == nil || !strings.Contains(said, "another format or size") {
				t.Fatalf("publishing in other pieces gave %v: %s", err, said)
			}
			config.MaxMsgSize = 600
			r.stream(config)
			time.Sleep(3 * shortWindow)
			r.publishes("of which 3 were there already", "in.txt")
			r.ingest()
			time.Sleep(3 * shortWindow)
			r.publishes("sent nothing", "in.txt", "--format", "json")
			r.ingest()
			r.expect("in", rows...)

			r.publishes("published to events", "in.txt", "--again")
			r.publishes("sent nothing", "in.txt")
			r.ingest()
			r.expect("in", slices.Sorted(slices.Values(slices.Concat(rows, rows)))...)
		})
	}
}

func TestNATSPublishFindsAMessageThatItDidNotRecord(t *testing.T) {
	r := newSubjectRig(t, "")
	config := jetstream.StreamConfig{MaxMsgs: 2, Discard: jetstream.DiscardNew, MaxMsgSize: 600, Duplicates: shortWindow}
	r.stream(config)
	rows := r.writeGroups("in.txt", 100)
	_, _ = r.publish("in.txt")
	records, err := r.js.Stream(t.Context(), "JOIST_PUBLISHED")
	r.check(err)
	record, err := records.GetLastMsgForSubject(t.Context(), ">")
	r.check(err)
	config.MaxMsgs = 4
	r.stream(config)
	r.send(`["z"]`)
	_, _ = r.publish("in.txt")
	_, err = r.js.Publish(t.Context(), record.Subject, record.Data) // as if killed after the third message
	r.check(err)
	config.MaxMsgs = -1
	r.stream(config)
	time.Sleep(3 * shortWindow)
	r.publishes("of which 3 were there already", "in.txt")
	r.ingest()
	r.expect("in", append(rows, `"z"`)...)
}

func TestNATSPublishTakesOtherNamesAndStandardInputAsNew(t *testing.T) {
	r := newSubjectRig(t, "")
	writeFile(t, r.dir, "monday.txt", "a b c\n")
	writeFile(t, r.dir, "tuesday.txt", "a b c\n")
	for _, input := range []string{"monday.txt", "tuesday.txt", "-", "-"} {
		r.publishes("published to events", input)
	}
	r.publishes("sent nothing", filepath.Join(r.dir, "monday.txt"), "--format", "arrow")
	r.ingest()
	r.expect("in", slices.Repeat([]string{`["a","b","c"]`}, 4)...)
}

func TestNATSPublishWithoutLeaveToRecord(t *testing.T) {
	r := newSubjectRig(t, `no_auth_user: u
authorization {users: [{user: u, password: p, permissions: {publish: {deny: "$JS.API.STREAM.*.JOIST_PUBLISHED"}}}]}`)
	writeFile(t, r.dir, "in.txt", "a b c\n")
	r.publishes("safe only within the stream's duplicate window of 2m", "in.txt")
	r.publishes("sent nothing", "in.txt")
	r.ingest()
	r.expect("in", `["a","b","c"]`)
}
