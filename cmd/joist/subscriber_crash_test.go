//go:build unix

package main

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const published = `version: 1
output: lake
nats: {url: %q}
follow: {every: 1ms, rows: 8}
lake: {snapshot_every: 4}
stages:
  - {id: groups, type: ingest, path: log.txt, format: groups}
  - {id: facets, type: reduce, from: groups}
  - {id: supports, type: support, from: facets}
  - {id: trussness, type: peel, from: supports, save: changes}
  - {id: out, type: publish, from: trussness, subject: results}
`

// subscriber runs the manual's subscriber, and keeps what it held at the end of each epoch.
type subscriber struct {
	mutex  sync.Mutex
	tables map[string]map[string]int
	ends   []string
}

func startSubscriber(t *testing.T, js jetstream.JetStream) *subscriber {
	s := &subscriber{tables: map[string]map[string]int{}}
	var running sync.WaitGroup
	t.Cleanup(running.Wait)
	running.Go(func() {
		for t.Context().Err() == nil {
			_ = subscribe(t.Context(), js, "results", func(epoch string, table map[string]int) { // an error is an outage
				s.mutex.Lock()
				defer s.mutex.Unlock()
				s.tables[epoch], s.ends = maps.Clone(table), append(s.ends, epoch)
			})
			time.Sleep(10 * time.Millisecond)
		}
	})
	return s
}

// check waits for the lake's newest epoch, and compares every epoch with the lake's.
func (s *subscriber) check(t *testing.T, dir string) {
	t.Helper()
	from, newest, err := openEpoch(t.Context(), filepath.Join(dir, "lake"), 0)
	if err != nil {
		t.Fatal(err)
	}
	awaitThat(t, "the subscriber has the newest epoch", func() bool {
		s.mutex.Lock()
		defer s.mutex.Unlock()
		return s.tables[strconv.FormatInt(newest.Epoch, 10)] != nil
	})
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for epoch := int64(1); epoch <= newest.Epoch; epoch++ {
		commit, err := from.Commit(t.Context(), epoch)
		if err != nil {
			t.Fatal(err)
		}
		table, _ := commit.Table("trussness")
		want := map[string]int{}
		for batch, err := range from.Read(t.Context(), table) {
			for row := 0; err == nil && row < batch.Len(); row++ {
				var columns map[string]json.RawMessage
				err = json.Unmarshal(batch.AppendJSON(nil, row), &columns)
				key, _ := json.Marshal(columns)
				want[string(key)]++
			}
			if err != nil {
				t.Fatal(err)
			}
		}
		if got := s.tables[strconv.FormatInt(epoch, 10)]; len(want) == 0 || !maps.Equal(got, want) {
			t.Fatalf("after epoch %d the subscriber has %d rows, and the lake %d; the epochs came as %v", epoch, len(got), len(want), s.ends)
		}
	}
}

func TestSubscriberEqualsTheLakeThroughKills(t *testing.T) {
	t.Parallel()
	kills := 16
	if testing.Short() {
		kills = 4
	}
	dir, address, random := t.TempDir(), freeAddresses(t, 1)[0], rand.New(rand.NewPCG(16, 16))
	startServer := func() *daemon {
		return startDaemon(t, dir, nil, "test-nats-server", address, "store").await("Server is ready")
	}
	server := startServer()
	conn, err := nats.Connect(address, nats.MaxReconnects(-1), nats.ReconnectWait(10*time.Millisecond))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(conn.Close)
	js, _ := jetstream.New(conn) // only options can fail
	// Small messages make many for an epoch, and the server forgets a message's id almost at once.
	stream, err := js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "results", MaxMsgSize: 1000, Duplicates: 100 * time.Millisecond})
	if err != nil {
		t.Fatal(err)
	}
	writeFile(t, dir, "pipeline.yaml", fmt.Sprintf(published, "nats://"+address))
	writeFile(t, dir, "log.txt", "a b c\n")
	joist(t, dir, "run", "pipeline.yaml")
	live := startSubscriber(t, js)

	lines, halfSent := 0, 0
	for kill := range kills {
		for range 8 {
			appendFile(t, dir, "log.txt", logLine(lines)+"\n")
			lines++
		}
		f := startFollower(t, dir)
		f.waitFor(t, "committed")
		time.Sleep(time.Duration(random.ExpFloat64() * float64(2*time.Millisecond)))
		if kill%4 == 3 {
			server.kill()
			server = startServer()
			if kill%8 == 3 { // the same process must finish the epoch
				f.waitFor(t, "published")
			}
		}
		if err := f.cmd.Process.Kill(); err != nil || f.cmd.Wait() == nil || f.cmd.ProcessState.Exited() {
			t.Fatalf("the process ended by itself: %v, %v", f.cmd.ProcessState, err)
		}
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		if last, err := stream.GetLastMsgForSubject(ctx, "results"); err == nil && last.Header.Get("Joist-End") == "" {
			halfSent++
		}
		cancel()
	}
	t.Logf("%d of %d kills left an epoch half sent", halfSent, kills)

	joist(t, dir, "run", "pipeline.yaml")
	live.check(t, dir)
	late := startSubscriber(t, js)
	late.check(t, dir)
	if commits, _ := os.ReadDir(filepath.Join(dir, "lake", "_commits")); len(late.ends) != len(commits) {
		t.Errorf("%d epochs were sent as %s", len(commits), strings.Join(late.ends, " "))
	}
}
