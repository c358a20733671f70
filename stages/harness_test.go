package stages_test

import (
	"encoding/csv"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages"
)

// project is a folder with input files, in which pipelines run through the real bus.
type project struct {
	t       testing.TB
	dir     string
	lake    bool                // whether runs commit to dir/lake, and so build on each other
	version int                 // of the pipeline file; zero for 1
	options pipeline.RunOptions // for threads and memory
	extra   []pipeline.Spec     // types of stage besides Joist's own
}

func newProject(t testing.TB) *project { return &project{t: t, dir: t.TempDir()} }

func (p *project) write(name, text string) *project {
	p.t.Helper()
	path := filepath.Join(p.dir, name)
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o777), os.WriteFile(path, []byte(text), 0o666)); err != nil {
		p.t.Fatal(err)
	}
	return p
}

// outcome is what a run produced: its saved tables by name, and its events but for progress.
type outcome struct {
	t      testing.TB
	tables map[string]*schemas.Table
	events []pipeline.Event
}

// run runs a YAML list of stages, and fails the test if the run fails.
func (p *project) run(stageList string) outcome {
	p.t.Helper()
	result, err := p.try(stageList)
	if err != nil {
		p.t.Fatal(err)
	}
	return result
}

// refuses checks that a run fails, with a message that has each of the phrases.
func (p *project) refuses(stageList string, phrases ...string) {
	p.t.Helper()
	_, err := p.try(stageList)
	for _, phrase := range phrases {
		if err == nil || !strings.Contains(err.Error(), phrase) {
			p.t.Fatalf("got the error %v, want one with %q", err, phrase)
		}
	}
}

func (p *project) build(stageList string) (*pipeline.Pipeline, error) {
	p.write("pipeline.yaml", fmt.Sprintf("version: %d\nstages:\n%s", max(p.version, 1), stageList))
	config, err := pipeline.Load(filepath.Join(p.dir, "pipeline.yaml"))
	if err != nil {
		return nil, err
	}
	if p.lake {
		config.Output = "lake"
	}
	return pipeline.New(config, append(stages.All(), p.extra...))
}

func (p *project) try(stageList string) (outcome, error) {
	got := outcome{t: p.t, tables: map[string]*schemas.Table{}}
	built, err := p.build(stageList)
	if err != nil {
		return got, err
	}
	results, done := make(chan pipeline.Result), make(chan error, 1)
	options := p.options
	options.Results = results
	options.Observe = func(event pipeline.Event) {
		if event.Kind != pipeline.Progress {
			got.events = append(got.events, event)
		}
	}
	go func() { done <- built.Run(p.t.Context(), options) }()
	for result := range results {
		if table, begun := got.tables[result.Name]; begun {
			table.AppendRows(result.Rows, 0, result.Rows.Len())
		} else {
			got.tables[result.Name] = result.Rows
		}
	}
	err = <-done
	return got, err
}

func (o outcome) table(name string) *schemas.Table {
	o.t.Helper()
	if o.tables[name] == nil {
		o.t.Fatalf("the run saved no table %s", name)
	}
	return o.tables[name]
}

// rows returns a table's rows, sorted, as in "a b|2|1". Without columns it takes them all.
func (o outcome) rows(name string, columns ...string) []string {
	o.t.Helper()
	return textRows(o.table(name), columns...)
}

func textRows(table *schemas.Table, columns ...string) []string {
	if columns == nil {
		for _, field := range table.Schema.Fields {
			columns = append(columns, field.Name)
		}
	}
	rows, cells := make([]string, table.Len()), make([]string, len(columns))
	for row := range rows {
		for i, column := range columns {
			cells[i] = table.Text(table.Schema.Index(column), row)
		}
		rows[row] = strings.Join(cells, "|")
	}
	slices.Sort(rows)
	return rows
}

// notices returns all that the run told the user, a line each.
func (o outcome) notices() string {
	var text strings.Builder
	for _, event := range o.events {
		if event.Kind == pipeline.Notice {
			text.WriteString(event.Text + "\n")
		}
	}
	return text.String()
}

// sameRows compares rows in any order.
func sameRows(t testing.TB, got, want []string) {
	t.Helper()
	got, want = slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want))
	same := 0
	for same < min(len(got), len(want)) && got[same] == want[same] {
		same++
	}
	if !slices.Equal(got, want) {
		t.Fatalf("got %d rows, want %d; from the first difference:\n got %q\nwant %q",
			len(got), len(want), got[same:min(same+8, len(got))], want[same:min(same+8, len(want))])
	}
}

func datasets(t testing.TB) string {
	t.Helper()
	folder := os.Getenv("JOIST_DATASETS")
	if folder == "" {
		t.Skip("JOIST_DATASETS is not set")
	}
	return folder
}

// dataset returns the path of a public data set, given without its extension, or skips the test.
func dataset(t testing.TB, name string) string {
	t.Helper()
	matches, _ := filepath.Glob(filepath.Join(datasets(t), name+"*"))
	if len(matches) != 1 {
		t.Fatalf("%s has %d data sets named %s", datasets(t), len(matches), name)
	}
	return matches[0]
}

// expected reads a file of right answers for the public data, each row by column name.
func expected(t testing.TB, name string) []map[string]string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(datasets(t), "..", "expected", name))
	if err != nil {
		t.Fatal(err)
	}
	reader := csv.NewReader(strings.NewReader(string(text)))
	reader.Comma = '\t'
	lines, err := reader.ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	rows := make([]map[string]string, len(lines)-1)
	for i, line := range lines[1:] {
		rows[i] = map[string]string{}
		for column, value := range line {
			rows[i][lines[0][column]] = value
		}
	}
	return rows
}

// long skips a test that takes too long for every run.
func long(t testing.TB) {
	t.Helper()
	if os.Getenv("JOIST_LONG") == "" {
		t.Skip("JOIST_LONG is not set")
	}
}
