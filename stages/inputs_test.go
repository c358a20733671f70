package stages_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/joistflow/joist/pipeline"
)

const faultsPipeline = `
- {id: in, type: ingest, path: in.txt}
- {id: facets, type: reduce, from: in}
- {id: stats, type: stats, from: facets}
- {id: joists, type: support, from: facets, max_size: 3}
- {id: joist_truss, type: peel, from: joists}
- {id: joist_levels, type: levels, from: joist_truss}
`

// These inputs are misread by other tools. A semicolon here ends a line.
func TestFaultsOfOtherTools(t *testing.T) {
	var forty []string
	for i := range 40 {
		forty = append(forty, fmt.Sprint("v", i))
	}
	for input, want := range map[string]string{ // vertices, edges, triangles and components
		"a b;b c;a a;b b":        "3|2|0|1",
		"p q;q p;q r;r p;p q":    "3|3|0|1",
		"7 07 007":               "3|3|1|1",
		"t#1 t#2 t#3":            "3|3|1|1",
		"u v v w;z z":            "4|3|1|2",
		strings.Join(forty, " "): "40|780|9880|1",
	} {
		got := newProject(t).write("in.txt", strings.ReplaceAll(input, ";", "\n")).run(faultsPipeline)
		sameRows(t, got.rows("stats", "vertices", "edges", "triangles", "components"), []string{want})
		if len(input) > 100 {
			sameRows(t, got.rows("joist_levels"), []string{"2|38|780", "3|37|9880"})
		}
	}
}

func TestLineOrderDoesNotChangeTrussness(t *testing.T) {
	lines, random := strings.Split("1 2;3 4;1 3;1 4;2 3;2 4", ";"), rand.New(rand.NewPCG(1, 1))
	for range 8 {
		got := newProject(t).write("in.txt", strings.Join(lines, "\n")).run(faultsPipeline)
		sameRows(t, got.rows("joist_levels"), []string{"2|2|6"})
		random.Shuffle(len(lines), func(i, j int) { lines[i], lines[j] = lines[j], lines[i] })
	}
}

func TestEmptyInputGivesEmptyTablesAndANotice(t *testing.T) {
	got := newProject(t).write("in.txt", "").run(faultsPipeline)
	sameRows(t, got.rows("joist_levels"), nil)
	if stats := strings.Join(got.rows("stats"), ""); strings.Trim(stats, "0|") != "" {
		t.Errorf("got the stats %s", stats)
	}
	expectNotice(t, got, "in.txt holds no interactions")
}

func expectNotice(t *testing.T, got outcome, phrase string) {
	t.Helper()
	if !strings.Contains(got.notices(), phrase) {
		t.Errorf("the notices lack %q:\n%s", phrase, got.notices())
	}
}

func TestIngestMapsColumnsAndSetsBadRowsAside(t *testing.T) {
	p := newProject(t).write("in.csv", "No;What;When\n1;tea;02/01/2024\n1;rolls;02/01/2024\n2;tea;soon\n")
	const stage = "- {id: in, type: ingest, path: in.csv, group: no, members: what, time: when, date_order: mdy"
	p.refuses(stage+"}", "in.csv:4", `"soon"`, "on_error: skip")
	got := p.run(stage + ", on_error: skip}")
	sameRows(t, got.rows("in"), []string{"rolls tea|1706745600|1|1"})
	sameRows(t, got.rows("in_rejects", "line", "text"), []string{"4|2;tea;soon"})
	expectNotice(t, got, `members from "What", one group for each "No", time from "When"; 2 rows read, 1 skipped (see the table in_rejects)`)
}

func TestInputStagesRefuseWrongOptions(t *testing.T) {
	const source = "- {id: in, type: ingest, path: in.txt}\n- {id: f, type: filter, from: in, "
	for stageList, phrase := range map[string]string{
		"- {id: in, type: ingest}":                                     "needs a path",
		"- {id: in, type: ingest, path: x, subject: y}":                "not both",
		"- {id: in, type: ingest, subject: y}":                         "needs nats.url",
		"- {id: in, type: ingest, subject: 'a b'}":                     "no spaces",
		"- {id: in, type: ingest, path: x, delimiter: ab}":             "cannot be a word",
		"- {id: in, type: ingest, path: x, format: edges, members: a}": "columns of a table",
		"- {id: in, type: ingest, path: missing.txt}":                  "missing.txt: no such file",
		source + "min_size: 3, max_size: 2}":                           "above max_size",
		source + "since: 01/02/2024}":                                  "two ways",
		source + "since: 5, until: 5}":                                 "later than since",
		source + "since: 2999-01-01, unit: ns}":                        "too far from 1970",
	} {
		newProject(t).refuses(stageList, phrase)
	}
}

func TestFilter(t *testing.T) {
	p := newProject(t).write("in.csv", "members,time\na;a,86399000\na;b,86400000\na;b;c,172800000\nd;e,\n")
	for options, want := range map[string][]string{
		"min_size: 2":                        {"a b", "a b c", "d e"},
		"min_size: 2, max_size: 2":           {"a b", "d e"},
		"since: 86400000":                    {"a b", "a b c"},
		"until: 86400000":                    {"a"},
		"since: 1970-01-02, unit: ms":        {"a b", "a b c"},
		"until: 'January 3, 1970', unit: ms": {"a", "a b"},
	} {
		got := p.run("- {id: in, type: ingest, path: in.csv}\n- {id: kept, type: filter, from: in, " + options + "}")
		sameRows(t, got.rows("kept", "members"), want)
		if !strings.Contains(options, "size") {
			expectNotice(t, got, "have no time: 1")
		}
	}
}

func TestLaterRunsReadOnlyArrivals(t *testing.T) {
	p := newProject(t).write("a.txt", "a b\nc\n")
	p.lake = true // inside the folder that is read
	const stageList = "- {id: in, type: ingest, path: .}\n- {id: kept, type: filter, from: in, min_size: 2}"
	sameRows(t, p.run(stageList).rows("kept", "members"), []string{"a b"})
	if got := p.run(stageList); got.notices() != "" || !slices.ContainsFunc(got.events, func(e pipeline.Event) bool { return e.Kind == pipeline.UpToDate }) {
		t.Errorf("a run with nothing new gave the events %v", got.events)
	}

	got := p.write("a.txt", "a b\nc\nd a\n").run(stageList)
	sameRows(t, got.rows("kept", "members"), []string{"a b", "a d"})
	expectNotice(t, got, "1 row read")
	if kinds := outcomes(got.events, "kept"); !slices.Equal(kinds, []pipeline.EventKind{pipeline.Updated}) {
		t.Errorf("the filter was %v, want it updated", kinds)
	}

	if err := os.Rename(filepath.Join(p.dir, "a.txt"), filepath.Join(p.dir, ".a.txt")); err != nil {
		t.Fatal(err)
	}
	got = p.write("b.txt", "x y\n").run(stageList)
	sameRows(t, got.rows("kept", "members"), []string{"x y"})
	expectNotice(t, got, "a.txt was removed")
}

func TestSavedTableIsAnInput(t *testing.T) {
	for _, save := range []string{"true", "changes"} {
		first, second := newProject(t), newProject(t)
		first.lake, second.lake = true, true
		produce := "- {id: in, type: ingest, path: in.txt}\n- {id: facets, type: reduce, from: in, save: " + save + "}"
		consume := fmt.Sprintf("- {id: in, type: ingest, path: %q}", filepath.Join(first.dir, "lake", "facets"))
		first.write("in.txt", "a b\nc d\n").run(produce)
		sameRows(t, second.run(consume).rows("in", "members"), []string{"a b", "c d"})

		first.write("in.txt", "a b\nc d\na b e\n").run(produce)
		first.write("lake/facets/epoch=3/part-0.parquet", "left by a run that was killed")
		sameRows(t, second.run(consume).rows("in", "members"), []string{"a b e", "c d"})
		if again := second.run(consume); again.notices() != "" {
			t.Errorf("an unchanged table was read again:\n%s", again.notices())
		}
	}
}

func TestSavedTableIsNeverReadAsPlainFiles(t *testing.T) {
	first, second := newProject(t), newProject(t)
	first.lake, second.lake = true, true
	const source = "- {id: in, type: ingest, path: in.txt}\n"
	consume := func(name string) string {
		return fmt.Sprintf("- {id: in, type: ingest, path: %q}", filepath.Join(first.dir, "lake", name))
	}
	first.write("in.txt", "a b\n").run(source + "- {id: facets, type: reduce, from: in}")
	second.run(consume("facets"))

	first.run(source + "- {id: renamed, type: reduce, from: in}")
	first.write("lake/facets/epoch=1/rows.txt", "a b\n").write("lake/plain", "x y\n")
	second.refuses(consume("facets"), "has no table facets", "save: true")
	sameRows(t, newProject(t).run(consume("plain")).rows("in", "members"), []string{"x y"})

	if err := os.RemoveAll(filepath.Join(first.dir, "lake", "_commits")); err != nil {
		t.Fatal(err)
	}
	second.refuses(consume("facets"), "has no commits now")
	first.write("lake/_commits", "not a folder")
	second.refuses(consume("facets"), "find the newest epoch of")
}
