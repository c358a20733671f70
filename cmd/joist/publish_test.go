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

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/joistflow/joist/connectors/bus"
	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/stages"
)

// subjectRig is a server on loopback, and a folder with a pipeline that reads the subject "events".
type subjectRig struct {
	*testing.T
	dir, url string
	js       jetstream.JetStream
}

func newSubjectRig(t *testing.T) subjectRig {
	t.Helper()
	natsServer, err := server.NewServer(&server.Options{Host: "127.0.0.1", Port: server.RANDOM_PORT, NoSigs: true, NoLog: true, JetStream: true, StoreDir: t.TempDir()})
	if err != nil {
		t.Fatal(err)
	}
	natsServer.Start()
	t.Cleanup(func() { natsServer.Shutdown(); natsServer.WaitForShutdown() })
	if !natsServer.ReadyForConnections(10 * time.Second) {
		t.Fatal("the server did not start")
	}
	conn, err := nats.Connect(natsServer.ClientURL())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(conn.Close)
	r := subjectRig{T: t, dir: t.TempDir(), url: natsServer.ClientURL()}
	r.js, err = jetstream.New(conn)
	r.check(err)
	writeFile(t, r.dir, "p.yaml", fmt.Sprintf("version: 1\noutput: lake\nnats: {url: %q}\nfollow: {every: 20ms}\nstages:\n- {id: in, type: ingest, subject: events}\n", r.url))
	return r
}

func (r subjectRig) check(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r subjectRig) send(payloads ...string) {
	r.Helper()
	for _, payload := range payloads {
		_, err := r.js.Publish(r.Context(), "events", []byte(payload))
		r.check(err)
	}
}

// run runs the pipeline in this process, after adjust has had its way with it.
func (r subjectRig) run(ctx context.Context, options pipeline.RunOptions, adjust func(*pipeline.Config), extra ...pipeline.Spec) error {
	config, err := pipeline.Load(filepath.Join(r.dir, "p.yaml"))
	r.check(err)
	if adjust != nil {
		adjust(config)
	}
	p, err := pipeline.New(config, append(stages.All(), extra...))
	r.check(err)
	return p.Run(ctx, options)
}

// expect checks the first column of a table in the lake.
func (r subjectRig) expect(table string, want ...string) {
	r.Helper()
	var got []string
	for line := range strings.Lines(joist(r, r.dir, "show", "lake", table, "--format", "jsonl")) {
		got = append(got, strings.TrimSpace(line))
	}
	slices.Sort(got)
	if !slices.EqualFunc(got, want, strings.Contains) {
		r.Fatalf("%s has %q, want %q", table, got, want)
	}
}

// unacknowledged counts the messages that the stream's one consumer has not had acknowledged.
func (r subjectRig) unacknowledged() int {
	r.Helper()
	stream, err := bus.FindStream(r.Context(), r.js, "events")
	r.check(err)
	var counts []int
	for info := range stream.ListConsumers(r.Context()).Info() {
		counts = append(counts, info.NumAckPending+int(info.NumPending))
	}
	if len(counts) != 1 {
		r.Fatalf("the stream has %d consumers", len(counts))
	}
	return counts[0]
}

func TestPublishAndIngest(t *testing.T) {
	r := newSubjectRig(t)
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

func TestMessagesAreAcknowledgedOnlyAfterTheirCommit(t *testing.T) {
	failing := pipeline.Spec{Type: "failing", Inputs: []pipeline.Port{{Accepts: []string{"interactions"}}}, New: func(node *pipeline.Node) (pipeline.Stage, error) {
		return pipeline.Stage{Output: node.Inputs[0].Output(), Run: func(context.Context, *pipeline.Job) error { return errors.New("no commit") }}, nil
	}}
	for _, retention := range []jetstream.RetentionPolicy{jetstream.LimitsPolicy, jetstream.InterestPolicy, jetstream.WorkQueuePolicy} {
		t.Run(retention.String(), func(t *testing.T) {
			r := newSubjectRig(t)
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

func TestFollowingASubjectCutsEpochsByRows(t *testing.T) {
	r := newSubjectRig(t)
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
