//go:build unix

package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/joistflow/joist/connectors/lake"
)

const followed = `version: 2
output: lake
follow: {every: 1ms, rows: 2}
lake: {keep_epochs: 3, snapshot_every: 4}
stages:
  - {id: groups, type: ingest, path: log.txt, format: groups, save: changes}
  - {id: facets, type: reduce, from: groups, save: true}
  - {id: supports, type: support, from: facets}
  - {id: trussness, type: peel, from: supports, save: changes}
`

// logLine is never contained in another, so a whole epoch has as many facets as groups.
func logLine(i int) string { return fmt.Sprintf("a%d b%d c%d n%d", i%7, i%5, i%3, i) }

// follower is a running "joist run --follow".
type follower struct {
	cmd    *exec.Cmd
	stderr *bufio.Scanner
}

func startFollower(t *testing.T, dir string) follower {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "joist", "run", "pipeline.yaml", "--follow")
	cmd.Dir = dir
	stderr, err := cmd.StderrPipe()
	if err := errors.Join(err, cmd.Start()); err != nil {
		t.Fatal(err)
	}
	return follower{cmd: cmd, stderr: bufio.NewScanner(stderr)}
}

func (f follower) waitFor(t *testing.T, phrase string) {
	t.Helper()
	var seen []string
	for f.stderr.Scan() {
		seen = append(seen, f.stderr.Text())
		if strings.Contains(f.stderr.Text(), phrase) {
			return
		}
	}
	t.Fatalf("the process ended without saying %q: %q", phrase, seen)
}

// lakeRows returns the newest epoch's tables, each row as its first column; nil if there is no epoch.
func lakeRows(t *testing.T, dir string) map[string][]string {
	t.Helper()
	from, commit, err := openEpoch(t.Context(), filepath.Join(dir, "lake"), 0)
	if errors.Is(err, lake.ErrEmpty) {
		return nil
	}
	if err != nil {
		t.Fatal(err)
	}
	tables := map[string][]string{}
	for _, table := range commit.Tables {
		for batch, err := range from.Read(t.Context(), table) {
			if err != nil {
				t.Fatal(err)
			}
			for row := range batch.Len() {
				tables[table.Name] = append(tables[table.Name], batch.Text(0, row))
			}
		}
		slices.Sort(tables[table.Name])
	}
	return tables
}

func sortedLines(text string) []string { return slices.Sorted(strings.Lines(text)) }

func TestKilledAtRandomMoments(t *testing.T) {
	t.Parallel()
	kills := 200
	if testing.Short() {
		kills = 10
	}
	dir, random := t.TempDir(), rand.New(rand.NewPCG(5, 5))
	writeFile(t, dir, "pipeline.yaml", followed)
	log, err := os.Create(filepath.Join(dir, "log.txt"))
	if err != nil {
		t.Fatal(err)
	}
	defer log.Close()
	var lines []string
	committed, unfinished := 0, 0
	for range kills {
		for len(lines) < committed+8 { // a backlog keeps the process at work
			lines = append(lines, logLine(len(lines)))
			if _, err := io.WriteString(log, lines[len(lines)-1]+"\n"); err != nil {
				t.Fatal(err)
			}
		}
		// Some kills land in start-up and recovery, and most in or around a commit.
		f := startFollower(t, dir)
		if phrase := []string{"", "facets", "trussness", "trussness", "committed"}[random.IntN(5)]; phrase != "" {
			f.waitFor(t, phrase)
		}
		time.Sleep(time.Duration(random.ExpFloat64() * float64(4*time.Millisecond)))
		if err := f.cmd.Process.Kill(); err != nil || f.cmd.Wait() == nil || f.cmd.ProcessState.Exited() {
			t.Fatalf("the process ended by itself: %v, %v", f.cmd.ProcessState, err)
		}
		if _, err := os.Stat(filepath.Join(dir, "lake", "_state", "intent.json")); err == nil {
			unfinished++
		}
		tables := lakeRows(t, dir)
		got := tables["groups"]
		if want := slices.Sorted(slices.Values(lines[:len(got)])); len(got) < committed || !slices.Equal(got, want) || !slices.Equal(tables["facets"], want) {
			t.Fatalf("after %d lines were committed, the lake has %q", committed, tables)
		}
		committed = len(got)
	}
	t.Logf("%d of %d kills cut a commit short; %d lines were committed", unfinished, kills, committed)

	joist(t, dir, "run", "pipeline.yaml")
	joist(t, dir, "run", "pipeline.yaml", "--output", "batch")
	// The history alone must hold it all.
	if err := errors.Join(os.Truncate(log.Name(), 0), os.RemoveAll(filepath.Join(dir, "lake", "_state"))); err != nil {
		t.Fatal(err)
	}
	joist(t, dir, "run", "pipeline.yaml")
	for _, table := range []string{"groups", "facets", "trussness"} {
		got, want := joist(t, dir, "show", "lake", table, "--format", "csv"), joist(t, dir, "show", "batch", table, "--format", "csv")
		if !slices.Equal(sortedLines(got), sortedLines(want)) {
			t.Errorf("%s differs from a batch run", table)
		}
	}
	wantNoStrays(t, filepath.Join(dir, "lake"))
}

// wantNoStrays checks that a kept commit names every table file in a lake.
func wantNoStrays(t *testing.T, location string) {
	t.Helper()
	files, _ := filepath.Glob(filepath.Join(location, "*", "epoch=*", "*"))
	kept, _ := filepath.Glob(filepath.Join(location, "_history", "*", "*", "epoch=*", "*"))
	files = append(files, kept...)
	commits, _ := filepath.Glob(filepath.Join(location, "_commits", "*"))
	var named []byte
	for _, commit := range commits {
		text, err := os.ReadFile(commit)
		if err != nil {
			t.Fatal(err)
		}
		named = append(named, text...)
	}
	for _, file := range files {
		if !strings.Contains(string(named), `"`+strings.TrimPrefix(file, location+"/")+`"`) {
			t.Errorf("no commit names %s", file)
		}
	}
}

// wantFailure checks that a command exits 1 with one error line that has the phrase.
func wantFailure(t *testing.T, dir, phrase string, command ...string) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), command[0], command[1:]...)
	cmd.Dir = dir
	output, _ := cmd.CombinedOutput()
	_, message, _ := strings.Cut(string(output), "joist: ")
	if cmd.ProcessState.ExitCode() != exitFailed || !strings.Contains(message, phrase) || strings.Count(message, "\n") != 1 {
		t.Fatalf("got %v and %q, want one message with %q", cmd.ProcessState, output, phrase)
	}
}

func TestFollowerHoldsTheLakeAndEndsCleanly(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	writeFile(t, dir, "pipeline.yaml", followed)
	writeFile(t, dir, "log.txt", "a b c\n")
	f := startFollower(t, dir)
	f.waitFor(t, "committed epoch 1")
	wantFailure(t, dir, "another run is writing to it", "joist", "run", "pipeline.yaml")
	if err := errors.Join(f.cmd.Process.Signal(syscall.SIGTERM), f.cmd.Wait()); err != nil {
		t.Fatal(err)
	}
	if left, _ := filepath.Glob(filepath.Join(dir, "lake", "_joist*")); left != nil {
		t.Fatalf("it left %q behind", left)
	}
}

func TestFullDiskLeavesTheLastEpoch(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	writeFile(t, dir, "pipeline.yaml", followed)
	writeFile(t, dir, "log.txt", logLine(0)+"\n")
	joist(t, dir, "run", "pipeline.yaml")
	var log strings.Builder
	for i := range 5000 {
		log.WriteString(logLine(i) + "\n")
	}
	writeFile(t, dir, "log.txt", log.String())
	// A limit on the size of files fails a write as a full disk does, and needs no privilege.
	wantFailure(t, dir, "no room for epoch 2", "sh", "-c", "ulimit -f 64; exec joist run pipeline.yaml")
	wantNoStrays(t, filepath.Join(dir, "lake"))
	if got := lakeRows(t, dir)["groups"]; len(got) != 1 {
		t.Fatalf("the lake has %d groups", len(got))
	}
	joist(t, dir, "run", "pipeline.yaml")
	if got := lakeRows(t, dir)["groups"]; len(got) != 5000 {
		t.Fatalf("the lake has %d groups", len(got))
	}
}

func TestUnreachableServer(t *testing.T) {
	t.Parallel()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = listener.Close() }()
	go func() { // the port stays this test's own, and hangs up on every caller
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			_ = conn.Close()
		}
	}()
	dir := t.TempDir()
	writeFile(t, dir, "pipeline.yaml", fmt.Sprintf("nats: {url: 'nats://me:secret@%s'}\n%s", listener.Addr(), followed))
	writeFile(t, dir, "log.txt", "a b c\n")
	wantFailure(t, dir, "cannot reach NATS at "+listener.Addr().String(), "joist", "run", "pipeline.yaml")
	if tables := lakeRows(t, dir); tables != nil {
		t.Fatalf("the lake has %q", tables)
	}
}

func TestPublishNamesItsOwnFlagWhenItCannotConnect(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	if err := listener.Close(); err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	writeFile(t, dir, "groups.txt", "a b\n")
	wantFailure(t, dir, "; check --nats-url or NATS_URL\n", "joist", "publish", "groups.txt", "--subject", "events", "--nats-url", listener.Addr().String())
}
