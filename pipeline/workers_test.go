package pipeline

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/joistflow/joist/connectors/bus"
	"github.com/joistflow/joist/schemas"
)

// testServer is a server on loopback. Its messages are small, so that little data makes many of them.
type testServer struct {
	*server.Server
	js jetstream.JetStream
}

func newTestServer(t *testing.T) testServer {
	t.Helper()
	t.Parallel()
	s, err := server.NewServer(&server.Options{
		Host: "127.0.0.1", Port: server.RANDOM_PORT, NoSigs: true, NoLog: true, JetStream: true, StoreDir: t.TempDir(), MaxPayload: 16 << 10,
	})
	must(t, err)
	s.Start()
	t.Cleanup(func() {
		s.Shutdown()
		s.WaitForShutdown()
	})
	if !s.ReadyForConnections(time.Minute) {
		t.Fatal("the server did not start")
	}
	client, err := bus.Connect(t.Context(), bus.Options{URL: s.ClientURL()})
	must(t, err)
	t.Cleanup(client.Close)
	return testServer{s, client.JetStream()}
}

func (s testServer) pipeline(name, stages string) string {
	return fmt.Sprintf("name: %s\nnats: {url: %q, workers: true}\n", name, s.ClientURL()) + header + stages
}

func (s testServer) streams(ctx context.Context) (names []string) {
	for name := range s.js.StreamNames(ctx).Name() {
		names = append(names, name)
	}
	return names
}

// testWorker is a worker within the test.
type testWorker struct {
	stop  context.CancelFunc
	wait  func() error
	tasks atomic.Int64
}

// startWorker returns once the worker is connected.
func (b *harness) startWorker(text string, stages ...string) *testWorker {
	b.t.Helper()
	b.jobs = map[string]int{}
	p, err := b.build(text, nil)
	must(b.t, err)
	ctx, stop := context.WithCancel(b.t.Context())
	h, outcome := &testWorker{stop: stop}, make(chan error, 1)
	starting, started := context.WithCancel(ctx)
	go func() {
		defer started()
		outcome <- p.Work(ctx, WorkOptions{Threads: 2, Stages: stages, Observe: func(event Event) {
			started()
			if event.Kind == TaskDone {
				h.tasks.Add(1)
			}
		}})
	}()
	h.wait = sync.OnceValue(func() error { return <-outcome })
	b.t.Cleanup(func() { _ = h.wait() })
	<-starting.Done()
	return h
}

const customStage = "- {id: out, type: custom, from: in}\n"

func passOn(ctx context.Context, job *Job) error {
	rows, err := job.Inputs[0].Table()
	if err != nil {
		return err
	}
	return job.Emit(ctx, rows)
}

func emitGroup(ctx context.Context, job *Job, members ...string) error {
	batch := newFeedBatch()
	if err := batch.add(Interaction{Members: members}); err != nil {
		return err
	}
	first, err := job.Declare(ctx, batch.labels.Labels())
	for i := range members {
		batch.rows.Columns[0].Sets.Vertices[i] += first
	}
	return errors.Join(err, job.Emit(ctx, batch.rows))
}

func TestWorkersTakeTheirStagesPartitionByPartition(t *testing.T) {
	s, b := newTestServer(t), newHarness(t)
	text := s.pipeline("p", `- {id: sized, type: by_size, from: in}
- {id: each, type: tally, from: sized, save: true}
- {id: all, type: tally, from: sized, over: arity}
- {id: kept, type: large, from: sized, min_size: 3}
`)
	tallier, other := b.startWorker(text, "each", "all"), b.startWorker(text, "sized", "kept")
	groups, triples := []string{"a", "b c"}, []string{}
	for i := range 3000 {
		groups = append(groups, fmt.Sprintf("a b member%d", i))
		triples = append(triples, groups[len(groups)-1]+"@3")
	}
	b.run(text, groups...)
	b.wantRows(b.latest(), "each", "1@1", "1@2", "3000@3")
	b.wantRows(b.latest(), "all", "3002")
	b.wantRows(b.latest(), "kept", triples...)
	if tallier.tasks.Load() != 4 || other.tasks.Load() != 4 {
		t.Errorf("the workers did %d and %d tasks, want 4 each", tallier.tasks.Load(), other.tasks.Load())
	}

	b.run(text, "d e") // the same workers serve the next run, and only what changed
	b.wantRows(b.latest(), "each", "1@1", "2@2", "3000@3")
	if tallier.tasks.Load() != 6 || other.tasks.Load() != 4 {
		t.Errorf("the workers did %d and %d tasks, want 6 and 4", tallier.tasks.Load(), other.tasks.Load())
	}
	if left := s.streams(t.Context()); len(left) > 0 {
		t.Errorf("the runs left the streams %q", left)
	}
}

func TestWorkersShareADividedJob(t *testing.T) {
	s := newTestServer(t)
	var prepared atomic.Int64
	large := strings.Repeat("x", 100<<10)
	b := newHarness(t).withStage(Stage{
		Run: func(ctx context.Context, job *Job) error {
			job.SetHint("before", "from the coordinator")
			for round := range 2 {
				var tasks, want [][]byte
				for i := range 2 * job.Workers() {
					tasks = append(tasks, fmt.Appendf(nil, "r%d-%d%s", round, i, large))
					want = append(want, append([]byte("done "), tasks[i]...))
				}
				if got, err := job.Scatter(ctx, tasks); err != nil || !slices.EqualFunc(got, want, slices.Equal) {
					return errors.Join(err, errors.New("the results are not the tasks'"))
				}
			}
			job.Noticef("%s", job.Hint("after"))
			return emitGroup(ctx, job, "own")
		},
		Divide: func(_ context.Context, job *Job) (Piece, error) {
			prepared.Add(1)
			job.Noticef("preparing, with a hint %s and ranks %v", job.Hint("before"), job.Ranks())
			return func(ctx context.Context, job *Job, task []byte) ([]byte, error) {
				job.SetHint("after", "a hint from a worker")
				return append([]byte("done "), task...), emitGroup(ctx, job, "a", string(task[:4]))
			}, nil
		},
	})
	text := s.pipeline("p", customStage)
	first, second := b.startWorker(text), b.startWorker(text)
	b.run(text, "c a b")
	b.wantRows(b.latest(), "out", "own", "a r0-0", "a r0-1", "a r0-2", "a r0-3", "a r1-0", "a r1-1", "a r1-2", "a r1-3")
	if want := "preparing, with a hint from the coordinator and ranks [2 0 1]\na hint from a worker\n"; !strings.HasSuffix(b.notices, want) || strings.Count(b.notices, "preparing") != 1 {
		t.Errorf("the notices are %q, want %q", b.notices, want)
	}
	if tasks := first.tasks.Load() + second.tasks.Load(); tasks < 8 || prepared.Load() > 2 {
		t.Errorf("the workers did %d tasks, and prepared %d times", tasks, prepared.Load())
	}
}

func TestFailedTaskIsTriedThreeTimes(t *testing.T) {
	s := newTestServer(t)
	var failuresLeft atomic.Int64
	b := newHarness(t).withStage(Stage{Run: func(ctx context.Context, job *Job) error {
		if err := passOn(ctx, job); err != nil || failuresLeft.Add(-1) < 0 {
			return err
		}
		return errors.New("out of luck")
	}})
	text := s.pipeline("p", customStage)
	b.startWorker(text)
	failuresLeft.Store(3)
	if err := b.try(t.Context(), text, "a b"); err == nil || !strings.HasPrefix(err.Error(), "stage out: out of luck (on worker ") {
		t.Fatalf("got %v", err)
	}
	b.wantEpochs()
	if left := s.streams(t.Context()); len(left) > 0 {
		t.Errorf("the failed run left the streams %q", left)
	}
	failuresLeft.Store(2)
	b.run(text, "a b")
	b.wantRows(b.latest(), "out", "a b") // once, although three attempts sent it
}

func TestWorkerHandsItsTaskBackWhenStopped(t *testing.T) {
	s, begun := newTestServer(t), make(chan struct{})
	stuck := newHarness(t).withStage(Stage{Run: func(ctx context.Context, job *Job) error {
		err := passOn(ctx, job)
		close(begun)
		<-ctx.Done()
		return errors.Join(err, ctx.Err())
	}})
	b, late := newHarness(t).withStage(Stage{Run: passOn}), newHarness(t).withStage(Stage{Run: passOn})
	text := s.pipeline("p", customStage)
	leaver, outcome := stuck.startWorker(text), make(chan error)
	go func() { outcome <- b.try(t.Context(), text, "a b") }()
	<-begun
	if err := late.try(t.Context(), text, "c d"); !errors.Is(err, bus.ErrTaken) {
		t.Errorf("a second coordinator got %v", err)
	}
	leaver.stop()
	must(t, leaver.wait())
	late.startWorker(text)
	must(t, <-outcome)
	b.wantRows(b.latest(), "out", "a b")
}

func TestLongTaskKeepsItsLease(t *testing.T) {
	if testing.Short() {
		t.Skip("it must outlast a lease")
	}
	s := newTestServer(t)
	var attempts atomic.Int64
	b := newHarness(t).withStage(Stage{Run: func(ctx context.Context, job *Job) error {
		attempts.Add(1)
		time.Sleep(5 * time.Second)
		return passOn(ctx, job)
	}})
	text := s.pipeline("p", customStage)
	b.startWorker(text)
	b.startWorker(text)
	b.run(text, "a b")
	if attempts.Load() != 1 {
		t.Errorf("the task was begun %d times", attempts.Load())
	}
}

func TestTaskThatNATSLostIsPostedAgain(t *testing.T) {
	s := newTestServer(t)
	var attempts atomic.Int64
	b := newHarness(t).withStage(Stage{Run: func(ctx context.Context, job *Job) error {
		if err := passOn(ctx, job); err != nil || attempts.Add(1) > 1 {
			return err
		}
		names := s.streams(ctx)
		tasks, err := s.js.Stream(ctx, names[slices.IndexFunc(names, func(name string) bool { return strings.HasSuffix(name, "_tasks") })])
		if err != nil || tasks.Purge(ctx) != nil {
			t.Error("the tasks could not be purged")
		}
		<-ctx.Done() // which comes when the second attempt has won
		return nil
	}})
	text := s.pipeline("p", customStage)
	b.startWorker(text)
	b.startWorker(text)
	b.run(text, "a b")
	b.wantRows(b.latest(), "out", "a b")
}

func TestWorkerWhoseReportNATSRefusesIsNotTakenForDead(t *testing.T) {
	s := newTestServer(t)
	b := newHarness(t).withStage(Stage{Run: func(ctx context.Context, _ *Job) error {
		reports, err := s.js.Stream(ctx, slices.Min(s.streams(ctx))) // the others' names begin with its name
		if err != nil {
			return err
		}
		config := reports.CachedInfo().Config
		config.MaxMsgSize = 1
		_, err = s.js.UpdateStream(ctx, config)
		return err
	}})
	text := s.pipeline("p", customStage)
	b.startWorker(text)
	if err := b.try(t.Context(), text, "a b"); err == nil || !strings.Contains(err.Error(), "message size exceeds maximum allowed (on worker ") {
		t.Errorf("got %v", err)
	}
	b.wantEpochs()
}

func TestWorkerThatDiffersIsRefused(t *testing.T) {
	s, b := newTestServer(t), newHarness(t)
	text := s.pipeline("p", "- {id: out, type: large, from: in}\n")
	stranger, outcome := newHarness(t).startWorker(strings.Replace(text, "from: in", "from: in, min_size: 3", 1)), make(chan error)
	go func() { outcome <- b.try(t.Context(), text, "a b") }()
	if refusal, ok := errors.AsType[*ConfigError](stranger.wait()); !ok || !strings.Contains(refusal.Message, "stage out differs") {
		t.Errorf("the worker got %v", stranger.wait())
	}
	newHarness(t).startWorker(text)
	must(t, <-outcome)
	b.wantRows(b.latest(), "out", "a b")
	if !strings.Contains(b.notices, "refused worker") {
		t.Errorf("the notices are %q", b.notices)
	}
}

func TestPipelinesShareAServer(t *testing.T) {
	s := newTestServer(t)
	var runs sync.WaitGroup
	benches := map[string]*harness{"a.b": newHarness(t), "a_b": newHarness(t)}
	for name, b := range benches {
		text := s.pipeline(name, customStage)
		b.withStage(Stage{Run: func(ctx context.Context, job *Job) error {
			return errors.Join(passOn(ctx, job), emitGroup(ctx, job, "by-"+name))
		}}).startWorker(text)
		runs.Go(func() {
			if err := b.try(t.Context(), text, "for-"+name); err != nil {
				t.Error(err)
			}
		})
	}
	runs.Wait()
	for name, b := range benches {
		b.wantRows(b.latest(), "out", "by-"+name, "for-"+name)
	}
}

func TestWorkersFollow(t *testing.T) {
	s, b := newTestServer(t), newHarness(t)
	text := "follow: {rows: 1}\n" + s.pipeline("p", "- {id: out, type: tally, from: in}\n")
	b.startWorker(text)
	feed, results, outcome := make(chan Interaction, 3), make(chan Result), make(chan error, 1)
	for i := range cap(feed) {
		feed <- Interaction{Members: []string{strings.Repeat(strconv.Itoa(i), 50<<10)}}
	}
	close(feed)
	p, err := b.build(text, feed)
	must(t, err)
	go func() { outcome <- p.Run(t.Context(), RunOptions{Follow: true, Results: results}) }()
	var tallies []*schemas.Table
	for result := range results {
		tallies = append(tallies, result.Rows)
	}
	must(t, <-outcome)
	for i := range cap(feed) {
		if len(tallies) != cap(feed) || tallies[i].Text(0, 0) != strconv.Itoa(i+1) {
			t.Fatalf("%d epochs, and epoch %d has the wrong tally", len(tallies), i+1)
		}
	}
}
