package stages_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/stages"
)

func TestChainGivesTheRowsOfAPipelineFile(t *testing.T) {
	// The result takes several batches, and the first group repeats a member.
	groups := [][]string{{"a", "b", "a"}}
	for i := range 20_000 {
		groups = append(groups, []string{fmt.Sprint("v", i), fmt.Sprint("v", i+1), fmt.Sprint("v", i+2), fmt.Sprint("v", i+3)})
	}
	var lines strings.Builder
	for _, group := range groups {
		fmt.Fprintln(&lines, strings.Join(group, " "))
	}
	want := newProject(t).write("in.txt", lines.String()).run(`
- {id: in, type: ingest, path: in.txt, format: groups}
- {id: facets, type: reduce, from: in}
- {id: supports, type: support, from: facets, max_size: 4}
- {id: trussness, type: peel, from: supports}
`)
	got, err := pipeline.Chain(t.Context(), stages.All(), groups, []pipeline.StageConfig{
		{Type: "reduce"}, {Type: "support", Options: map[string]any{"max_size": 4}}, {Type: "peel"},
	})
	if err != nil {
		t.Fatal(err)
	}
	sameRows(t, textRows(got), want.rows("trussness"))
}

func TestChainOfSeveralShapes(t *testing.T) {
	type steps = []pipeline.StageConfig
	hollow := [][]string{{"a", "b"}, {"b", "c"}, {"a", "c"}}
	for name, c := range map[string]struct {
		groups  [][]string
		steps   steps
		rows    int
		problem string
	}{
		"no groups":    {steps: steps{{Type: "reduce"}}},
		"no steps":     {groups: hollow, rows: 3},
		"not saved":    {groups: hollow, steps: steps{{Type: "reduce", Save: pipeline.SaveNothing}}, rows: 3},
		"two inputs":   {groups: hollow, steps: steps{{Type: "reduce"}, {Type: "support"}, {Type: "peel"}, {Type: "holes", From: []string{"reduce", "peel"}}}, rows: 1},
		"empty group":  {groups: [][]string{{"a"}, {}}, steps: steps{{Type: "reduce"}}, problem: "groups[1] has no members"},
		"unknown type": {groups: hollow, steps: steps{{Type: "reduse"}}, problem: `no stage type "reduse"`},
		"type twice":   {groups: hollow, steps: steps{{Type: "filter"}, {Type: "filter"}}, problem: "give each its own"},
	} {
		table, err := pipeline.Chain(t.Context(), stages.All(), c.groups, c.steps)
		switch {
		case c.problem != "":
			if err == nil || !strings.Contains(err.Error(), c.problem) {
				t.Errorf("%s: got the error %v, want one about %q", name, err, c.problem)
			}
		case err != nil:
			t.Errorf("%s: %v", name, err)
		case table.Len() != c.rows:
			t.Errorf("%s: got %d rows, want %d", name, table.Len(), c.rows)
		}
	}
}

func TestCollectRefusesToFollow(t *testing.T) {
	p, err := newProject(t).build("- {id: drawn, type: generate, model: manifold}")
	if err != nil {
		t.Fatal(err)
	}
	for _, options := range []pipeline.RunOptions{{Follow: true}, {Results: make(chan pipeline.Result)}} {
		if _, err := p.Collect(t.Context(), options); err == nil || !strings.Contains(err.Error(), "call Run") {
			t.Errorf("%+v: got the error %v", options, err)
		}
	}
}
