package main

import (
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// releasedLake is a copy of a lake of two epochs that a release wrote, with its input. Its folder
// later/ has the lines that come next, and want/ the rows of each epoch, the third included.
type releasedLake struct {
	t   *testing.T
	dir string
}

// Never write the lake in testdata again: it stands for what users have stored.
func copyReleasedLake(t *testing.T) releasedLake {
	return releasedLake{t, copyTestdata(t, filepath.Join(repositoryRoot(t), "testdata", "releases", "944d5a2"))}
}

func (l releasedLake) read(name string) string {
	l.t.Helper()
	text, err := os.ReadFile(filepath.Join(l.dir, name))
	if err != nil {
		l.t.Fatal(err)
	}
	return string(text)
}

// run returns what became of each stage, and under the empty name what became of the run.
func (l releasedLake) run() (outcomes map[string]string) {
	l.t.Helper()
	outcomes = map[string]string{}
	for line := range strings.Lines(runWithJSONLog(l.t, l.dir)) {
		var event struct {
			Msg, Stage  string
			Epoch, Rows int
		}
		if err := json.Unmarshal([]byte(line), &event); err != nil {
			l.t.Fatalf("%q: %v", line, err)
		}
		switch event.Msg {
		case "computed", "updated", "unchanged":
			outcomes[event.Stage] = event.Msg
		case "committed", "current":
			outcomes[""] = fmt.Sprintf("%s epoch %d, read %d rows", event.Msg, event.Epoch, event.Rows)
		}
	}
	return outcomes
}

func runWithJSONLog(t *testing.T, dir string) (log string) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "joist", "run", "pipeline.yaml", "--log-format", "json")
	cmd.Dir = dir
	output, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	return string(output)
}

// sortedRows returns a table's rows in an epoch, as JSON Lines.
func sortedRows(t *testing.T, dir, lake, table string, epoch int) string {
	t.Helper()
	rows := joist(t, dir, "show", lake, table, "--epoch", fmt.Sprint(epoch), "--format", "jsonl")
	return strings.Join(slices.Sorted(strings.Lines(rows)), "")
}

func TestReleasedLakeReadsOnlyWhatIsNew(t *testing.T) {
	t.Parallel()
	l := copyReleasedLake(t)
	for _, name := range []string{"orders.csv", "calls.csv"} {
		appendFile(t, l.dir, name, l.read("later/"+name))
	}
	want := map[string]string{
		"":       "committed epoch 3, read 5 rows",
		"orders": "updated", "facets": "updated", "supports": "updated", "trussness": "updated",
		"calls": "updated", "recent": "updated", "recent_facets": "updated",
		"teams": "unchanged", "team_facets": "unchanged",
	}
	if got := l.run(); !maps.Equal(got, want) {
		t.Errorf("the run gave\n%q, want\n%q", got, want)
	}
	for _, table := range []string{"orders", "trussness", "recent", "recent_facets", "teams", "team_facets"} {
		for epoch := 1; epoch <= 3; epoch++ {
			got, want := sortedRows(t, l.dir, "lake", table, epoch), l.read(fmt.Sprintf("want/%s.%d.jsonl", table, epoch))
			if got != want {
				t.Errorf("epoch %d of %s is\n%swant\n%s", epoch, table, got, want)
			}
		}
	}
	for _, table := range []string{"trussness", "recent"} {
		if files := joist(t, l.dir, "show", "lake", table, "--files"); strings.Count(files, "\n") != 3 {
			t.Errorf("%s is not the first snapshot and two files of changes, but\n%s", table, files)
		}
	}
}

func TestReleasedLakeIsCurrentUntilItsUpstreamChanges(t *testing.T) {
	t.Parallel()
	l := copyReleasedLake(t)
	if got := l.run()[""]; got != "current epoch 2, read 0 rows" {
		t.Errorf("with nothing new: %s", got)
	}
	appendFile(t, l.dir, "teams.csv", "di ed,2025-01-05\n")
	joist(t, l.dir, "run", "upstream.yaml")
	if got := l.run(); got["orders"] != "unchanged" || got["calls"] != "unchanged" {
		t.Errorf("with a new team: %q", got)
	}
	got, want := sortedRows(t, l.dir, "lake", "teams", 3), sortedRows(t, l.dir, "upstream", "teams", 2)
	if got != want || strings.Count(got, "\n") != 4 {
		t.Errorf("teams is\n%swant the four rows of\n%s", got, want)
	}
}

func TestReleasedLakeMovesToVersionTwoWithNothingLost(t *testing.T) {
	t.Parallel()
	l := copyReleasedLake(t)
	writeFile(t, l.dir, "pipeline.yaml", strings.Replace(l.read("pipeline.yaml"), "version: 1", "version: 2\nlake: {timestamps: false}", 1))
	check := func(epoch, want int) {
		t.Helper()
		for _, table := range []string{"orders", "trussness", "recent", "recent_facets", "teams"} {
			if got, want := sortedRows(t, l.dir, "lake", table, epoch), l.read(fmt.Sprintf("want/%s.%d.jsonl", table, want)); got != want {
				t.Errorf("epoch %d of %s is\n%swant\n%s", epoch, table, got, want)
			}
		}
	}
	// The window's source has no state, so only the window holds the rows of its lost file.
	laterCalls := strings.SplitAfter(l.read("calls.csv"), "\n")[0] + l.read("later/calls.csv")
	if err := os.Remove(filepath.Join(l.dir, "calls.csv")); err != nil {
		t.Fatal(err)
	}
	l.run()
	check(3, 2)
	appendFile(t, l.dir, "orders.csv", l.read("later/orders.csv"))
	writeFile(t, l.dir, "calls.csv", laterCalls)
	l.run()
	check(4, 3)
	for _, name := range []string{"orders.csv", "calls.csv", "lake/_state"} {
		if err := os.RemoveAll(filepath.Join(l.dir, name)); err != nil {
			t.Fatal(err)
		}
	}
	l.run()
	check(5, 3)
	check(2, 2)
}
