package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/joistflow/joist/connectors/bus"
	"github.com/joistflow/joist/pipeline"
)

// withWorkers rewrites the pipeline so that a worker reduces the subject's groups.
func (r *subjectRig) withWorkers(settings string) {
	writeFile(r, r.dir, "p.yaml", fmt.Sprintf(`version: 1
output: lake
nats: {url: %q, workers: true, %s}
stages:
- {id: in, type: ingest, subject: events}
- {id: facets, type: reduce, from: in}
`, r.url, settings))
}

func TestNATSLimitsOfTheServerAreKept(t *testing.T) {
	const account = "no_auth_user: u\naccounts {A {users: [{user: u, password: p}], jetstream {max_bytes_required: true, %s}}}"
	for name, config := range map[string][2]string{
		"none":                    {},
		"max_request_batch":       {"", "limits {max_request_batch: 5}"},
		"max_bytes_required":      {fmt.Sprintf(account, "max_file: 200MB, disk_max_stream_bytes: 20MB")},
		"and only a server limit": {fmt.Sprintf(account, ""), "max_file_store: 300MB"},
	} {
		t.Run(name, func(t *testing.T) {
			r := newSubjectRig(t, config[0], config[1])
			rows := r.writeGroups("in.txt", 5000)
			r.publishes("published to events", "in.txt")
			r.publishes("sent nothing", "in.txt")
			rows = append(rows, r.sendNumbered(50)...)
			r.withWorkers("")
			startDaemon(t, r.dir, nil, "joist", "worker", "p.yaml")
			r.ingest()
			r.expect("facets", rows...)
		})
	}
}

func TestNATSCoordinatorGivesUpWithoutWorkers(t *testing.T) {
	r := newSubjectRig(t, "")
	r.stream(jetstream.StreamConfig{})
	r.sendNumbered(1)
	r.withWorkers("worker_wait: 1s")
	r.ingestFails("stage facets: no worker came in 1s")
}

func TestNATSCoordinatorGivesUpWhenItsWorkersLeave(t *testing.T) {
	r := newSubjectRig(t, "")
	r.stream(jetstream.StreamConfig{})
	r.sendNumbered(1)
	working, leave := context.WithCancel(t.Context())
	leaving := pipeline.Spec{Type: "leaving", Inputs: []pipeline.Port{{Accepts: []string{"interactions"}}}, New: func(node *pipeline.Node) (pipeline.Stage, error) {
		return pipeline.Stage{Output: node.Inputs[0].Output(), Run: func(ctx context.Context, _ *pipeline.Job) error {
			leave()
			<-ctx.Done()
			return ctx.Err()
		}}, nil
	}}
	config := &pipeline.Config{
		NATS:   pipeline.NATSConfig{URL: r.url, Workers: true, WorkerWait: 2 * time.Second},
		Stages: []pipeline.StageConfig{stage("in", "ingest", map[string]any{"subject": "events"}), stage("last", "leaving", nil, "in")},
	}
	ingest, _ := findSpec("ingest")
	p, err := pipeline.New(config, []pipeline.Spec{ingest, leaving})
	r.check(err)
	left := make(chan error, 1)
	go func() { left <- p.Work(working, pipeline.WorkOptions{}) }()
	err = p.Run(t.Context(), pipeline.RunOptions{})
	if err == nil || !strings.Contains(err.Error(), "stage last: no worker came in 2s") || working.Err() == nil {
		t.Errorf("got the error %v; the worker's end was %v", err, working.Err())
	}
	leave()
	if err := <-left; err != nil && !errors.Is(err, context.Canceled) {
		t.Errorf("the worker ended with %v", err)
	}
}

// breakStore puts a folder where each stream with such a name will open its next file of messages.
func (r *subjectRig) breakStore(streams string) {
	r.Helper()
	folders, err := filepath.Glob(filepath.Join(r.store, "jetstream", "*", "streams", streams, "msgs"))
	if err != nil || len(folders) == 0 {
		r.Errorf("found no stream %s: %v", streams, err)
	}
	for _, folder := range folders {
		for block := range 5 {
			name := filepath.Join(folder, fmt.Sprintf("%d.blk", block+1))
			_ = os.Remove(name)
			_ = os.Mkdir(name, 0o777)
		}
	}
}

func TestNATSServerThatCannotWriteIsNamed(t *testing.T) {
	const advice = "check that its disk is sound"
	t.Run("publish", func(t *testing.T) {
		r := newSubjectRig(t, "")
		r.stream(jetstream.StreamConfig{MaxBytes: 120_000, MaxMsgSize: 10_000}) // which makes its files small
		r.breakStore("mine")
		r.writeGroups("in.txt", 5000)
		if said, err := r.publish("in.txt"); err == nil || !strings.Contains(said, advice) {
			t.Errorf("publish gave %v: %s", err, said)
		}
	})
	t.Run("run", func(t *testing.T) {
		r := newSubjectRig(t, "")
		r.pipeline("path: in.txt")
		var text strings.Builder
		for i := range 50_000 {
			fmt.Fprintf(&text, "%0200d b c\n", i)
		}
		writeFile(t, r.dir, "in.txt", text.String())
		broken := false
		err := r.run(t.Context(), pipeline.RunOptions{Observe: func(event pipeline.Event) {
			if event.Kind == pipeline.Progress && !broken {
				r.breakStore("JOIST_*")
				broken = true
			}
		}}, nil)
		if err == nil || !strings.Contains(err.Error(), advice) {
			t.Errorf("got the error %v", err)
		}
	})
}

func TestNATSCreatedStreamsHaveTheirReplicas(t *testing.T) {
	t.Parallel()
	addresses := freeAddresses(t, 6)
	for i := range 3 {
		startServer(t, fmt.Sprintf("server_name: n%d\nlisten: %q\njetstream {store_dir: %q}\ncluster {name: c, listen: %q, routes: [\"nats://%s\"]}",
			i, addresses[i], t.TempDir(), addresses[3+i], strings.Join(addresses[3:], `", "nats://`)))
	}
	r := &subjectRig{T: t, dir: t.TempDir(), url: "nats://" + addresses[0]}
	r.connect()
	awaitThat(t, "the cluster has formed", func() bool {
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		_, err := r.js.CreateStream(ctx, jetstream.StreamConfig{Name: "probe", Replicas: 3})
		return err == nil
	})
	expectReplicas := func(subject string) {
		t.Helper()
		stream, err := bus.FindStream(t.Context(), r.js, subject)
		if err != nil || stream.CachedInfo().Config.Replicas != 3 {
			t.Fatalf("the stream of %s does not have 3 replicas: %v", subject, err)
		}
	}
	writeFile(t, r.dir, "in.txt", "a b c\n")
	if said, err := r.publish("in.txt", "--replicas", "5"); err == nil || !strings.Contains(said, "lower --replicas") {
		t.Errorf("publish gave %v: %s", err, said)
	}
	r.publishes("created the stream", "in.txt", "--replicas", "3")
	expectReplicas("events")
	expectReplicas("joist.publish.progress.*")

	writeFile(t, r.dir, "p.yaml", fmt.Sprintf("version: 1\noutput: lake\nnats: {url: %q, replicas: 3}\nfollow: {every: 20ms}\nstages:\n"+
		"- {id: in, type: ingest, subject: events, on_gap: fail}\n- {id: more, type: ingest, subject: more}\n"+
		"- {id: out, type: publish, from: more, subject: results}\n", r.url))
	r.follow()
	expectReplicas("more")
	sent := r.sendNumbered(300)
	r.awaitCursor(0, 301)
	expectReplicas("results")
	r.expect("in", append([]string{`["a","b","c"]`}, sent...)...)
}

func sprintMetric(name string, value int) string {
	return fmt.Sprintf("%s{pipeline=\"\",stage=\"in\"} %d\n", name, value)
}

func TestNATSMetricsOutliveARestart(t *testing.T) {
	r := newSubjectRig(t, "")
	r.stream(jetstream.StreamConfig{MaxMsgs: 2})
	r.sendNumbered(4)
	r.send("not a message")
	r.ingest()
	follower := r.follow("--metrics", "127.0.0.1:0").await("nothing new")
	for name, value := range map[string]int{"joist_rejected_rows": 1, "joist_source_gaps": 1, "joist_source_missed_messages": 3, "joist_source_backlog": 0} {
		wantServed(t, follower, "/metrics", sprintMetric(name, value))
	}
	committed := float64(r.commit().Time.UnixMilli()) / 1000
	wantServed(t, follower, "/metrics", fmt.Sprintf("joist_last_commit_timestamp_seconds{pipeline=\"\"} %g\n", committed))
}

func TestNATSBacklogIsWhatHasNotBeenRead(t *testing.T) {
	r := newSubjectRig(t, "")
	r.stream(jetstream.StreamConfig{Subjects: shared})
	r.sendNumbered(5)
	r.sendOthers(3)
	ctx, stop := context.WithTimeout(t.Context(), time.Minute)
	defer stop()
	var backlogs []int64
	_ = r.run(ctx, pipeline.RunOptions{Follow: true, Observe: func(event pipeline.Event) {
		if event.Kind == pipeline.Polled {
			backlogs = append(backlogs, event.Backlog)
			if event.Backlog == 0 {
				stop()
			}
		}
	}}, func(config *pipeline.Config) { config.Follow.Rows = 2 })
	if got := fmt.Sprint(backlogs); got != "[3 1 0]" {
		t.Errorf("the backlog was %s", got)
	}
}
