package main

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/joistflow/joist/connectors/bus"
	"github.com/joistflow/joist/connectors/lake"
	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/stages"
)

// startServer starts a NATS server on loopback. It is the program that JOIST_NATS_SERVER names, or else the
// current server within this process. Tests that use it are named TestNATS….
func startServer(t *testing.T, config string) (stop func()) {
	t.Helper()
	dir := t.TempDir()
	writeFile(t, dir, "nats.conf", config)
	if program := os.Getenv("JOIST_NATS_SERVER"); program != "" {
		process := startDaemon(t, dir, nil, program, "--config", "nats.conf").await("Server is ready")
		return func() {
			_ = process.cmd.Process.Signal(syscall.SIGINT) // it may have ended
			_ = process.wait()
		}
	}
	options, err := server.ProcessConfigFile(filepath.Join(dir, "nats.conf"))
	if err != nil {
		t.Fatal(err)
	}
	options.NoSigs, options.NoLog = true, true
	running, err := server.NewServer(options)
	if err != nil {
		t.Fatal(err)
	}
	running.Start()
	stop = func() { running.Shutdown(); running.WaitForShutdown() }
	t.Cleanup(stop)
	if !running.ReadyForConnections(time.Minute) {
		t.Fatal("the server did not start")
	}
	return stop
}

// subjectRig is a server, and a folder with a pipeline that reads the subject "events".
type subjectRig struct {
	*testing.T
	dir, url string
	store    string // the server's folder
	config   string // the server's
	stop     func()
	js       jetstream.JetStream
	sent     int // by sendNumbered
}

// newSubjectRig takes more lines for the server's configuration, and for its jetstream block.
func newSubjectRig(t *testing.T, settings string, jetStreamSettings ...string) *subjectRig {
	t.Helper()
	t.Parallel()
	address := freeAddresses(t, 1)[0]
	r := &subjectRig{T: t, dir: t.TempDir(), url: "nats://" + address, store: filepath.Join(t.TempDir(), "store")}
	r.config = fmt.Sprintf("listen: %q\njetstream {store_dir: %q\n%s\n}\n%s\n", address, r.store, strings.Join(jetStreamSettings, "\n"), settings)
	r.start()
	r.pipeline("subject: events")
	return r
}

func (r *subjectRig) start() {
	r.Helper()
	r.stop = startServer(r.T, r.config)
	r.connect()
}

func (r *subjectRig) connect() {
	r.Helper()
	conn, err := nats.Connect(r.url, nats.NoReconnect(), nats.Timeout(time.Minute))
	r.check(err)
	r.Cleanup(conn.Close)
	r.js, err = jetstream.New(conn, jetstream.WithDefaultTimeout(time.Minute))
	r.check(err)
}

// restart stops the server, does something, and starts it again.
func (r *subjectRig) restart(meanwhile func()) {
	r.Helper()
	r.stop()
	meanwhile()
	r.start()
}

// backUp copies the server's store, and returns what puts the copy back.
func (r *subjectRig) backUp() (restore func()) {
	r.Helper()
	var backup string
	r.restart(func() { backup = copyTestdata(r, r.store) })
	return func() {
		r.restart(func() {
			r.check(os.RemoveAll(r.store))
			r.check(os.CopyFS(r.store, os.DirFS(backup)))
		})
	}
}

// pipeline writes the pipeline file, with these options for its ingest stage.
func (r *subjectRig) pipeline(options string) {
	writeFile(r, r.dir, "p.yaml", fmt.Sprintf("version: 1\noutput: lake\nnats: {url: %q}\nfollow: {every: 20ms}\nstages:\n- {id: in, type: ingest, %s}\n", r.url, options))
}

func (r *subjectRig) check(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

// stream makes or edits the stream "mine", which by default takes only "events".
func (r *subjectRig) stream(config jetstream.StreamConfig) jetstream.Stream {
	r.Helper()
	config.Name = cmp.Or(config.Name, "mine")
	if config.Subjects == nil {
		config.Subjects = []string{"events"}
	}
	stream, err := r.js.CreateOrUpdateStream(r.Context(), config)
	r.check(err)
	return stream
}

func (r *subjectRig) send(payloads ...string) {
	r.Helper()
	r.sendTo("events", payloads...)
}

func (r *subjectRig) sendTo(subject string, payloads ...string) {
	r.Helper()
	for _, payload := range payloads {
		_, err := r.js.Publish(r.Context(), subject, []byte(payload))
		r.check(err)
	}
}

// sendNumbered sends groups that no earlier call has sent, and returns them.
func (r *subjectRig) sendNumbered(count int) (groups []string) {
	r.Helper()
	for range count {
		r.sent++
		groups = append(groups, fmt.Sprintf(`["m%05d"]`, r.sent))
	}
	r.send(groups...)
	return groups
}

func (r *subjectRig) sendOthers(count int) {
	r.Helper()
	r.sendTo("other", slices.Repeat([]string{`["x"]`}, count)...)
}

// run runs the pipeline in this process, after adjust has had its way with it.
func (r *subjectRig) run(ctx context.Context, options pipeline.RunOptions, adjust func(*pipeline.Config), extra ...pipeline.Spec) error {
	config, err := pipeline.Load(filepath.Join(r.dir, "p.yaml"))
	if err != nil {
		return err
	}
	if adjust != nil {
		adjust(config)
	}
	p, err := pipeline.New(config, append(stages.All(), extra...))
	if err != nil {
		return err
	}
	return p.Run(ctx, options)
}

// ingest runs the pipeline once, and returns its notices.
func (r *subjectRig) ingest() (notices string) {
	r.Helper()
	r.check(r.run(r.Context(), pipeline.RunOptions{Observe: func(event pipeline.Event) {
		if event.Kind == pipeline.Notice {
			notices += event.Text + "\n"
		}
	}}, nil))
	return notices
}

func (r *subjectRig) ingestSays(phrase string) {
	r.Helper()
	if notices := r.ingest(); !strings.Contains(notices, phrase) {
		r.Fatalf("the run should have said %q:\n%s", phrase, notices)
	}
}

func (r *subjectRig) ingestFails(phrase string) {
	r.Helper()
	if err := r.run(r.Context(), pipeline.RunOptions{}, nil); err == nil || !strings.Contains(err.Error(), phrase) {
		r.Fatalf("got the error %v, want one with %q", err, phrase)
	}
}

// follow starts a follower in a process of its own, and waits until it has read what there is.
func (r *subjectRig) follow(flags ...string) *daemon {
	r.Helper()
	follower := startDaemon(r.T, r.dir, nil, "joist", append([]string{"run", "p.yaml", "--follow"}, flags...)...)
	awaitThat(r.T, "the follower is up", func() bool { return strings.Contains(follower.said(), "epoch ") })
	return follower
}

// storedCursor is a subject's cursor, as docs/subjects.md describes it.
type storedCursor struct {
	Generation, Sequence, Missed int
	GapCount                     int `json:"gap_count"`
	Gaps                         []storedGap
}

type storedGap struct {
	Cause                             string
	Generation, First, Last, Messages int
	Certain                           bool
}

func (r *subjectRig) commit() *lake.Commit {
	r.Helper()
	output, err := lake.Open(filepath.Join(r.dir, "lake"))
	r.check(err)
	commit, err := output.Latest(r.Context())
	r.check(err)
	return commit
}

func (r *subjectRig) cursor() (cursor storedCursor) {
	r.Helper()
	r.check(json.Unmarshal(r.commit().Stages[0].Cursor, &cursor))
	return cursor
}

func (r *subjectRig) awaitCursor(generation, sequence int) {
	r.Helper()
	awaitThat(r.T, fmt.Sprintf("message %d of generation %d is committed", sequence, generation), func() bool {
		cursor := r.cursor()
		return cursor.Generation == generation && cursor.Sequence == sequence
	})
}

func (r *subjectRig) expectGaps(want ...storedGap) {
	r.Helper()
	if got := r.cursor().Gaps; !slices.Equal(got, want) {
		r.Fatalf("the commit has the gaps %+v, want %+v", got, want)
	}
}

// expect checks the first column of a table in the lake.
func (r *subjectRig) expect(table string, want ...string) {
	r.Helper()
	got := slices.Sorted(strings.Lines(joist(r, r.dir, "show", "lake", table, "--format", "jsonl")))
	if !slices.EqualFunc(got, want, strings.Contains) {
		r.Fatalf("%s has %q, want %q", table, got, want)
	}
}

func (r *subjectRig) consumers() (all []*jetstream.ConsumerInfo) {
	r.Helper()
	stream, err := bus.FindStream(r.Context(), r.js, "events")
	r.check(err)
	for info := range stream.ListConsumers(r.Context()).Info() {
		all = append(all, info)
	}
	return all
}

// unacknowledged counts the messages that the stream's one consumer has not had acknowledged.
func (r *subjectRig) unacknowledged() int {
	r.Helper()
	all := r.consumers()
	if len(all) != 1 {
		r.Fatalf("the stream has %d consumers", len(all))
	}
	return all[0].NumAckPending + int(all[0].NumPending)
}
