package stages_test

import (
	"bytes"
	"compress/gzip"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/joistflow/joist/connectors/lake"
	"github.com/joistflow/joist/pipeline"
)

func newKeepingProject(t *testing.T) *project {
	t.Parallel()
	p := newProject(t)
	p.lake, p.version = true, 2
	return p
}

func (p *project) check(err error) {
	p.t.Helper()
	if err != nil {
		p.t.Fatal(err)
	}
}

func (p *project) path(name string) string { return filepath.Join(p.dir, name) }

func (p *project) remove(name string) { p.check(os.RemoveAll(p.path(name))) }

func (p *project) move(from, to string) { p.check(os.Rename(p.path(from), p.path(to))) }

func (p *project) contents(name string) string {
	text, err := os.ReadFile(p.path(name))
	p.check(err)
	return string(text)
}

func (p *project) appendText(name, text string) { p.write(name, p.contents(name)+text) }

func gzipText(text string) string {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = w.Write([]byte(text))
	_ = w.Close()
	return packed.String()
}

func (p *project) compress(name string) {
	p.write(name+".gz", gzipText(p.contents(name)))
	p.remove(name)
}

func (p *project) newestCommit() (*lake.Lake, *lake.Commit) {
	p.t.Helper()
	opened, err := lake.Open(p.path("lake"))
	p.check(err)
	commit, err := opened.Latest(p.t.Context())
	p.check(err)
	return opened, commit
}

// savedRows reads a table from the lake's files.
func (p *project) savedRows(name string, columns ...string) (rows []string) {
	p.t.Helper()
	opened, commit := p.newestCommit()
	table, _ := commit.Table(name)
	for batch, err := range opened.Read(p.t.Context(), table) {
		p.check(err)
		rows = append(rows, textRows(batch, columns...)...)
	}
	return rows
}

// expect runs the stages, and checks the members in the table "in" and some phrases of the notices.
func (p *project) expect(stageList, members string, phrases ...string) outcome {
	p.t.Helper()
	got := p.run(stageList)
	sameRows(p.t, p.savedRows("in", "members"), strings.FieldsFunc(members, func(r rune) bool { return r == ';' }))
	for _, phrase := range phrases {
		if !strings.Contains(got.notices(), phrase) {
			p.t.Fatalf("no notice has %q:\n%s", phrase, got.notices())
		}
	}
	return got
}

func (o outcome) eventOf(stage string) pipeline.EventKind {
	for _, event := range o.events {
		if event.Stage == stage && (event.Kind == pipeline.Computed || event.Kind == pipeline.Updated || event.Kind == pipeline.Unchanged) {
			return event.Kind
		}
	}
	return ""
}
