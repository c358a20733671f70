package main

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// clusterStages has each way to divide work. Its "expected" stage has the tasks that last long enough to disturb.
const clusterStages = `
stages:
  - {id: groups, type: generate, model: powerlaw, interactions: 12000, max_size: 6}
  - {id: facets, type: reduce, from: groups}
  - {id: supports, type: support, from: facets, max_size: 4}
  - {id: trussness, type: peel, from: supports}
  - {id: counts, type: count, from: facets}
  - {id: few, type: filter, from: groups, until: 1500}
  - {id: small, type: reduce, from: few}
  - {id: frequent, type: mine, from: small, min_support: 100, max_size: 3}
  - {id: shuffled, type: shuffle, from: facets, replicas: 3, rounds: 2}
  - {id: observed, type: sample, from: facets, size: 5, seed: 7, save: true}
  - {id: expected, type: sample, from: shuffled, size: 5, samples: 1000000, save: true}
  - {id: profile, type: profile, from: [observed, expected]}
`

// daemon is a program that runs until it is killed, or the test ends.
type daemon struct {
	t    testing.TB
	cmd  *exec.Cmd
	log  string // a file
	wait func() error
}

func startDaemon(t testing.TB, dir string, environment []string, program string, args ...string) *daemon {
	t.Helper()
	scratch := t.TempDir()
	d := &daemon{t: t, cmd: exec.CommandContext(t.Context(), program, args...), log: filepath.Join(scratch, "log")}
	log, err := os.Create(d.log)
	if err != nil {
		t.Fatal(err)
	}
	defer log.Close()
	d.cmd.Dir, d.cmd.Env, d.cmd.Stderr = dir, slices.Concat(os.Environ(), environment, []string{"TMPDIR=" + scratch}), log
	if err := d.cmd.Start(); err != nil {
		t.Fatal(err)
	}
	d.wait = sync.OnceValue(d.cmd.Wait)
	t.Cleanup(func() {
		d.kill()
		if t.Failed() {
			t.Logf("%q:\n%s", d.cmd.Args, d.said())
		}
	})
	return d
}

func (d *daemon) kill() {
	_ = d.cmd.Process.Kill() // it may have ended
	_ = d.wait()
}

func (d *daemon) said() string {
	text, _ := os.ReadFile(d.log)
	return string(text)
}

func (d *daemon) await(phrase string) *daemon {
	d.t.Helper()
	awaitThat(d.t, "the log says "+phrase, func() bool { return strings.Contains(d.said(), phrase) })
	return d
}

func awaitThat(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for start := time.Now(); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Since(start) > 2*time.Minute {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// natsCluster is three nats-server processes, with the configuration in deploy/nats.
type natsCluster struct {
	dir     string
	urls    string
	servers map[string]*daemon
	js      jetstream.JetStream
}

// startNATSCluster also writes cluster.yaml, which ends with the text.
func startNATSCluster(t *testing.T, text string) *natsCluster {
	c := &natsCluster{dir: t.TempDir(), servers: map[string]*daemon{}}
	server := filepath.Join(c.dir, "nats-server.exe")
	buildNATSServer(t, server)
	addresses := freeAddresses(t, 9)
	c.urls = "nats://" + strings.Join(addresses[:3], ",nats://")
	for i := range 3 {
		name := fmt.Sprint("nats-", i)
		c.servers[name] = startDaemon(t, c.dir, []string{
			"NATS_NAME=" + name, fmt.Sprintf("NATS_STORE=%q", name),
			fmt.Sprintf("NATS_LISTEN=%q", addresses[i]), fmt.Sprintf("NATS_CLUSTER_LISTEN=%q", addresses[3+i]), fmt.Sprintf("NATS_MONITOR=%q", addresses[6+i]),
			`NATS_ROUTES=["nats://route:between@` + strings.Join(addresses[3:6], `", "nats://route:between@`) + `"]`,
			"NATS_ROUTE_PASSWORD=between", "NATS_COORDINATOR_PASSWORD=coordinatorSecret", "NATS_WORKER_PASSWORD=workerSecret",
		}, server, "--config", filepath.Join(repositoryRoot(t), "deploy", "nats", "node.conf")).await("Server is ready")
	}
	conn, err := nats.Connect(c.urls, nats.UserInfo("coordinator", "coordinatorSecret"), nats.ReconnectWait(100*time.Millisecond))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(conn.Close)
	if c.js, err = jetstream.New(conn); err != nil {
		t.Fatal(err)
	}
	writeFile(t, c.dir, "cluster.yaml", fmt.Sprintf(
		"version: 1\nnats: {url: %q, user: ${USER_NAME}, password: ${PASSWORD}, replicas: 3, workers: true}\n", c.urls)+text)
	return c
}

func buildNATSServer(t testing.TB, server string) {
	if output, err := exec.CommandContext(t.Context(), "go", "build", "-o", server, "github.com/nats-io/nats-server/v2").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
}

func freeAddresses(t testing.TB, n int) (addresses []string) {
	for range n {
		listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		defer func() { _ = listener.Close() }()
		addresses = append(addresses, listener.Addr().String())
	}
	return addresses
}

func (c *natsCluster) start(t *testing.T, user string, args ...string) *daemon {
	return startDaemon(t, c.dir, []string{"USER_NAME=" + user, "PASSWORD=" + user + "Secret"}, "joist", append(args, "cluster.yaml", "--log-format", "json")...)
}

func (c *natsCluster) worker(t *testing.T, flags ...string) *daemon {
	return c.start(t, "worker", append([]string{"worker", "--threads", "1"}, flags...)...).await("waiting for a run")
}

func (c *natsCluster) streams(ctx context.Context) (names []string, err error) {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	lister := c.js.StreamNames(ctx)
	for name := range lister.Name() {
		names = append(names, name)
	}
	return names, lister.Err()
}

// awaitTask returns the run's stream of rows, once a worker is well into a task of the stage.
func (c *natsCluster) awaitTask(t *testing.T, stage string) (stream string) {
	awaitThat(t, "a task is under way", func() bool {
		names, _ := c.streams(t.Context())
		at := slices.IndexFunc(names, func(name string) bool { return strings.HasSuffix(name, "_tasks") })
		if at < 0 {
			return false
		}
		stream = strings.TrimSuffix(names[at], "_tasks")
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		consumer, err := c.js.Consumer(ctx, names[at], stage)
		return err == nil && consumer.CachedInfo().NumAckPending > 0
	})
	time.Sleep(100 * time.Millisecond)
	return stream
}

func savedRows(t *testing.T, dir, lake string) map[string][]string {
	rows := map[string][]string{}
	for _, table := range []string{"trussness", "counts", "frequent", "observed", "expected", "profile"} {
		rows[table] = slices.Sorted(strings.Lines(joist(t, dir, "show", lake, table, "--format", "csv")))
		if len(rows[table]) < 3 {
			t.Fatalf("%s has too few rows to compare: %q", table, rows[table])
		}
	}
	return rows
}

func TestClusterGivesTheEmbeddedRows(t *testing.T) {
	if os.Getenv("JOIST_CLUSTER") == "" {
		t.Skip("JOIST_CLUSTER is not set")
	}
	c := startNATSCluster(t, clusterStages)
	writeFile(t, c.dir, "embedded.yaml", "version: 1\noutput: embedded"+clusterStages)
	joist(t, c.dir, "run", "embedded.yaml")
	want := savedRows(t, c.dir, "embedded")
	run := func(t *testing.T, lake string) *daemon { return c.start(t, "coordinator", "run", "--output", lake) }
	check := func(t *testing.T, coordinator *daemon, lake string) {
		if err := coordinator.await(`"committed"`).wait(); err != nil {
			t.Fatal(err)
		}
		for table, rows := range savedRows(t, c.dir, lake) {
			if !slices.Equal(rows, want[table]) {
				t.Errorf("%s differs: %d rows, and %d when embedded", table, len(rows), len(want[table]))
			}
		}
		commit, err := os.ReadFile(filepath.Join(c.dir, lake, "_commits", "1.json"))
		if err != nil || strings.Contains(string(commit)+coordinator.said(), "Secret") {
			t.Errorf("a password is in the commit or the log, or there is no commit: %v", err)
		}
		awaitThat(t, "no stream is left", func() bool {
			left, err := c.streams(t.Context())
			return err == nil && len(left) == 0
		})
	}

	t.Run("undisturbed", func(t *testing.T) {
		workers := []*daemon{c.worker(t, "--metrics", "127.0.0.1:0"), c.worker(t)}
		coordinator := run(t, "undisturbed")
		check(t, coordinator, "undisturbed")
		for _, stage := range []string{"supports", "counts", "frequent", "observed", "trussness"} {
			if tasks := strings.Count(coordinator.said(), `"task","pipeline":"","stage":"`+stage); tasks < 2 {
				t.Errorf("%s was done in %d tasks", stage, tasks)
			}
		}
		workers[1].await(`"task"`)
		wantServed(t, workers[0], "/metrics", "joist_tasks_total{")
		wantServed(t, workers[0], "/readyz", "ok")
	})
	t.Run("worker killed", func(t *testing.T) {
		c.worker(t, "--stages", "groups,facets,supports,trussness,counts,few,small,frequent,shuffled,observed,profile")
		victim, coordinator := c.worker(t, "--stages", "expected"), run(t, "worker")
		c.awaitTask(t, "expected")
		victim.kill()
		c.worker(t)
		check(t, coordinator, "worker")
		if !strings.Contains(coordinator.said(), "takes over a task") {
			t.Error("the worker was not killed during a task")
		}
	})
	t.Run("coordinator killed", func(t *testing.T) {
		c.worker(t)
		c.worker(t)
		victim := run(t, "coordinator")
		c.awaitTask(t, "expected")
		victim.kill()
		if strings.Contains(victim.said(), `"committed"`) {
			t.Fatal("the coordinator was killed too late")
		}
		check(t, run(t, "coordinator"), "coordinator")
	})
	t.Run("leader killed", func(t *testing.T) {
		c.worker(t)
		c.worker(t)
		coordinator := run(t, "leader")
		stream, err := c.js.Stream(t.Context(), c.awaitTask(t, "expected"))
		if err != nil {
			t.Fatal(err)
		}
		c.servers[stream.CachedInfo().Cluster.Leader].kill()
		if strings.Contains(coordinator.said(), `"committed"`) {
			t.Fatal("the leader was killed too late")
		}
		check(t, coordinator, "leader")
	})
	t.Run("one server down", func(t *testing.T) {
		c.worker(t)
		check(t, run(t, "down"), "down")
	})
}

func wantServed(t *testing.T, d *daemon, path, phrase string) {
	t.Helper()
	if _, body := get(t, regexp.MustCompile(`http://127\.0\.0\.1:\d+`).FindString(d.said())+path); !strings.Contains(body, phrase) {
		t.Errorf("%s lacks %q:\n%s", path, phrase, body)
	}
}

func get(t *testing.T, url string) (status int, body string) {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, url, nil)
	if err != nil {
		t.Fatal(err)
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	content, err := io.ReadAll(response.Body)
	if err != nil {
		t.Fatal(err)
	}
	return response.StatusCode, string(content)
}

func TestMetricsOfAFollower(t *testing.T) {
	dir := t.TempDir()
	writeFile(t, dir, "in.txt", "a b c\nb c\nc d\n")
	writeFile(t, dir, "p.yaml", "version: 1\nname: p\noutput: lake\nstages:\n- {id: in, type: ingest, path: in.txt}\n- {id: facets, type: reduce, from: in}\n")
	follower := startDaemon(t, dir, nil, "joist", "run", "p.yaml", "--follow", "--metrics", "127.0.0.1:0").await("committed epoch 1")
	for _, metric := range []string{`joist_epoch{pipeline="p"} 1`, `joist_input_rows_total{pipeline="p"} 3`, `joist_stage_rows{pipeline="p",stage="facets"} 2`} {
		wantServed(t, follower, "/metrics", metric+"\n")
	}
	wantServed(t, follower, "/healthz", "ok")
	wantServed(t, follower, "/readyz", "ok")
}
