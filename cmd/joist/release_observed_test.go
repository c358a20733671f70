package main

import (
	"bufio"
	"encoding/json"
	"errors"
	"go/ast"
	"go/parser"
	"go/token"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/spf13/cobra"

	"github.com/joistflow/joist/pipeline"
)

// This file lists the promises that show only when the code runs.

func copySample(t *testing.T) (dir string) {
	return copyTestdata(t, filepath.Join(repositoryRoot(t), "testdata", "releases", "sample"))
}

// addAnalyses lists the stages of the one-word commands, whose ids name the tables of --output, and the
// options that the commands set by themselves.
func (p promises) addAnalyses(t *testing.T) {
	dir := copySample(t)
	for _, call := range []string{"stats", "truss", "truss --measure triangle --bridges", "simplets --profile", "simplets --profile --size 5", "mine"} {
		writeFile(t, dir, "printed.yaml", joist(t, dir, append(strings.Fields(call), "groups.csv", "--print-config")...))
		config, err := pipeline.Load(filepath.Join(dir, "printed.yaml"))
		if err != nil {
			t.Fatal(err)
		}
		for _, stage := range config.Stages {
			p.add("command joist %s runs %s as %s", call, stage.Type, stage.ID)
			for name, value := range stage.Options {
				p.add("command joist %s sets %s.%s to %v", call, stage.ID, name, value)
			}
		}
	}
}

// addSampleRuns lists the columns in the sample pipeline's Parquet files, and what its runs log.
func (p promises) addSampleRuns(t *testing.T) {
	dir := copySample(t)
	run := func(when string) { p.addLog(t, "log of "+when+":", runWithJSONLog(t, dir)) }
	run("a first run")
	run("a run with nothing new")
	appendFile(t, dir, "groups.csv", "bob gus,7\n")
	run("a run with a new row")

	paths, _ := filepath.Glob(filepath.Join(dir, "lake", "*", "epoch=1", "part-0.parquet"))
	for _, path := range paths {
		p.addParquetColumns(t, filepath.Base(filepath.Dir(filepath.Dir(path))), path)
	}
}

func (p promises) addParquetColumns(t *testing.T, table, path string) {
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	file, err := parquet.OpenFile(strings.NewReader(string(content)), int64(len(content)))
	if err != nil {
		t.Fatal(err)
	}
	for _, column := range file.Schema().Columns() {
		leaf, _ := file.Schema().Lookup(column...)
		p.add("parquet %s.%s has the type %s", table, strings.Join(column, "."), leaf.Node.Type())
	}
}

func (p promises) addLog(t *testing.T, subject, log string) {
	for line := range strings.Lines(log) {
		var fields map[string]any
		if err := json.Unmarshal([]byte(line), &fields); err != nil {
			t.Fatalf("%s %q: %v", subject, line, err)
		}
		p.add("%s %s has the level %s", subject, fields["msg"], fields["level"])
		for name, value := range fields {
			p.add("%s %s has the field %s, a %T", subject, fields["msg"], name, value)
		}
	}
}

func (p promises) addExitCodes(t *testing.T) {
	dir := t.TempDir()
	writeFile(t, dir, "in.txt", "a b c\n")
	writeFile(t, dir, "wrong.yaml", "version: 1\nstages: [{id: a, type: unknown}]\n")
	writeFile(t, dir, "file.yaml", "version: 1\noutput: lake\nstages: [{id: a, type: ingest, path: in.txt}]\n")
	writeFile(t, dir, "stdin.yaml", "version: 1\nstages: [{id: a, type: ingest, path: '-'}]\n")
	for _, call := range []string{
		"stats in.txt", "stats missing.txt", "stats", "stats in.txt --unknown", "unknown", "stages unknown",
		"validate file.yaml", "validate wrong.yaml", "run wrong.yaml", "run file.yaml", "show lake unknown", "show lake a --format graphml",
	} {
		cmd := exec.CommandContext(t.Context(), "joist", strings.Fields(call)...)
		cmd.Dir = dir
		_ = cmd.Run() // the code tells how it went
		p.add("exit code of joist %s is %d", call, cmd.ProcessState.ExitCode())
	}
	for name, signal := range map[string]os.Signal{"SIGINT": os.Interrupt, "SIGTERM": syscall.SIGTERM} {
		for _, call := range []string{"run stdin.yaml", "run file.yaml --follow"} {
			p.add("exit code of joist %s on %s is %d", call, name, exitCodeOnSignal(t, dir, call, signal))
		}
	}
}

// exitCodeOnSignal keeps standard input open, and sends the signal once the run has begun.
func exitCodeOnSignal(t *testing.T, dir, call string, signal os.Signal) int {
	cmd := exec.CommandContext(t.Context(), "joist", append(strings.Fields(call), "--metrics", "127.0.0.1:0")...)
	cmd.Dir = dir
	_, stdinErr := cmd.StdinPipe()
	stderr, stderrErr := cmd.StderrPipe()
	if err := errors.Join(stdinErr, stderrErr, cmd.Start()); err != nil {
		t.Fatal(err)
	}
	_, err := bufio.NewReader(stderr).ReadString('\n') // the notice of the metrics' address
	if err := errors.Join(err, cmd.Process.Signal(signal)); err != nil {
		t.Fatal(err)
	}
	_, _ = io.Copy(io.Discard, stderr)
	_ = cmd.Wait() // the code tells how it went
	return cmd.ProcessState.ExitCode()
}

// addEventsAndMetrics passes an event of every kind to the JSON log and the metrics. Real runs give
// some kinds only when a server or a worker fails.
func (p promises) addEventsAndMetrics(t *testing.T) {
	var log strings.Builder
	cmd := &cobra.Command{}
	cmd.SetContext(t.Context())
	cmd.SetErr(&log)
	observer, err := (&launcher{logFormat: logJSON, metrics: "127.0.0.1:0"}).startObserver(cmd, &pipeline.Config{Name: "sample"}, false)
	if err != nil {
		t.Fatal(err)
	}
	for _, kind := range eventKinds(t) {
		observer.Observe(pipeline.Event{Kind: kind, Epoch: 1, Stage: "stage", Text: "text", Done: 1, Total: 1, Rows: 1, Elapsed: time.Second})
	}
	address := regexp.MustCompile(`http://127\.0\.0\.1:\d+`).FindString(log.String())
	for _, path := range []string{"/healthz", "/readyz", "/metrics"} {
		if status, _ := get(t, address+path); status != http.StatusNotFound {
			p.add("endpoint %s exists", path)
		}
	}
	_, metrics := get(t, address+"/metrics")
	p.addMetrics(metrics)
	_ = observer.Stop(errors.New("text")) // it returns the same error
	p.addLog(t, "log event", log.String())
}

// eventKinds reads the constants of the type EventKind from the source, as Go cannot list them.
func eventKinds(t *testing.T) (kinds []pipeline.EventKind) {
	for path, source := range readRepository(t, "pipeline/*.go") {
		file, err := parser.ParseFile(token.NewFileSet(), path, source, parser.SkipObjectResolution)
		if err != nil {
			t.Fatal(err)
		}
		for node := range ast.Preorder(file) {
			spec, isValue := node.(*ast.ValueSpec)
			if !isValue || len(spec.Values) != 1 {
				continue
			}
			kind, _ := spec.Type.(*ast.Ident)
			if literal, ok := spec.Values[0].(*ast.BasicLit); ok && kind.String() == "EventKind" {
				kinds = append(kinds, pipeline.EventKind(strings.Trim(literal.Value, `"`)))
			}
		}
	}
	return kinds
}

// addMetrics lists the labels of a series together: one more splits the series, and so changes what
// a query returns.
func (p promises) addMetrics(page string) {
	for _, match := range regexp.MustCompile(`(?m)^# TYPE (joist_\w+) (\w+)`).FindAllStringSubmatch(page, -1) {
		p.add("metric %s is a %s", match[1], match[2])
	}
	labelName := regexp.MustCompile(`(\w+)="`)
	for _, match := range regexp.MustCompile(`(?m)^(joist_\w+)(.*)`).FindAllStringSubmatch(page, -1) {
		var labels []string
		for _, label := range labelName.FindAllStringSubmatch(match[2], -1) {
			labels = append(labels, label[1])
		}
		slices.Sort(labels)
		p.add("metric %s has the labels %v", match[1], labels)
	}
}
