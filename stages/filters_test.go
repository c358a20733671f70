package stages_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/joistflow/joist/pipeline"
)

func filterStage(options string) string {
	return "- {id: input, type: ingest, path: in.csv, members: members, separator: ';'}\n- {id: kept, type: filter, from: input, " + options + "}\n"
}

func TestFilterDropsAndKeepsMembers(t *testing.T) {
	p := newProject(t).write("in.csv", "members,weight\nann@x;bob@y;ci[bot],2\nann@x;a/b@x;Zoë,1\nci[bot],1\n")
	for options, want := range map[string][]string{
		`drop: 'ci[bot]'`:                 {"ann@x bob@y|2", "Zoë a/b@x ann@x|1"},
		`drop: ['*\[bot\]', '???@?']`:     {"Zoë|1"},
		`keep: '*@x'`:                     {"ann@x|2", "a/b@x ann@x|1"},
		`keep: '*@x', drop: 'ann*'`:       {"a/b@x|1"},
		`keep: '*@x', min_size: 2`:        {"a/b@x ann@x|1"},
		`drop: '[!a]*', max_size: 1`:      {"ann@x|2"},
		"keep: [Zoe\u0308, 'ANN@X', '[']": {"Zoë|1"},
	} {
		sameRows(t, p.run(filterStage(options)).rows("kept", "members", "weight"), want)
	}
	p.refuses(filterStage("drop: '*[a'"), "pipeline.yaml:4", "not a valid pattern")
	p.refuses(filterStage("keep: []"), "keep is empty")
	p.refuses(filterStage("max_share: 0"), "more than zero")
	p.refuses(filterStage("max_share: 20"), "at most 1")
}

func TestMaxShareDropsMembersAboveItAlone(t *testing.T) {
	var text strings.Builder
	text.WriteString("members,time\n")
	for i := range 100 {
		members := "u" + fmt.Sprint(i)
		if i < 29 {
			members += ";tea"
		}
		if i < 30 {
			members += ";bag"
		}
		fmt.Fprintf(&text, "%s,%d\n", members, i)
	}
	p := newProject(t).write("in.csv", text.String())
	got := p.run(filterStage("max_share: 0.29, min_size: 2"))
	if rows := got.rows("kept", "members"); len(rows) != 29 || rows[0] != "tea u0" {
		t.Errorf("got %q, want the 29 rows with tea", rows)
	}
	expectNotice(t, got, `max_share drops "bag"`)
	sameRows(t, p.run(filterStage("max_share: 0.5, since: 28, until: 31")).rows("kept", "members"), []string{"tea u28", "u29", "u30"})
}

func TestMaxShareChangesOldRowsAndMovesAWindowBack(t *testing.T) {
	p := newProject(t)
	p.lake, p.options.Follow = true, true
	p.extra = []pipeline.Spec{replay([][]arrival{
		{timed(1, "a b"), timed(50, "bag")},
		{timed(2, "bag c")},
		{timed(3, "d")},
	}, nil)}
	events := p.follow(`
- {id: input, type: replay}
- {id: rare, type: filter, from: input, max_share: 0.5}
- {id: recent, type: window, from: rare, last: 10}
follow: {rows: 1}
`)
	for i, want := range [][]string{{"bag|50|1|"}, {"a b|1|1|", "c|2|1|"}, {"bag|50|1|"}} {
		sameRows(t, p.lakeRows(int64(i + 1))["recent"], want)
	}
	if got := outcomes(events, "rare"); !slices.Equal(got, []pipeline.EventKind{pipeline.Computed, pipeline.Updated, pipeline.Updated}) {
		t.Errorf("the filter was %v", got)
	}
}

const twoSources = "- {id: a, type: ingest, path: a.csv}\n- {id: b, type: ingest, path: b.csv}\n"

func TestMergeOutlastsASourceThatStartsAgain(t *testing.T) {
	const stageList = twoSources + "- {id: both, type: merge, from: [a, b]}\n- {id: recent, type: window, from: both, last: 10}\n"
	p := newProject(t).write("a.csv", "members,time\nx y,1\ny z,95\n").write("b.csv", "members,time\ny z,95\nw x,100\n")
	p.lake = true
	sameRows(t, p.run(stageList).rows("recent", "members"), []string{"w x", "y z", "y z"})
	p.write("a.csv", "members,time\nx y,1\n").write("b.csv", "members,time\nu v,90\n").run(stageList)
	sameRows(t, p.write("b.csv", "members,time\nv w,2\n").run(stageList).rows("recent", "members"), []string{"v w", "x y"})
	p.write("b.csv", "members,time\nv w,2\nu v,\n").refuses(stageList, "b.csv:3", "has no time")
}

func TestMergeNoticesDatesBesideNumbers(t *testing.T) {
	p := newProject(t).write("a.csv", "members,time\nx y,2024\n").write("b.csv", "members,time\ny z,2024-01-01\n")
	expectNotice(t, p.run(twoSources+"- {id: both, type: merge, from: [a, b]}\n"), "others plain numbers")
}

func TestMergeRefusals(t *testing.T) {
	const windows = twoSources + "- {id: c, type: window, from: a, every: month}\n- {id: d, type: window, from: b, every: month, zone: Asia/Tokyo}\n"
	for from, want := range map[string]string{"a, a": "listed twice", "c, b": "c is partitioned by window, and b by nothing", "c, d": "different windows"} {
		newProject(t).refuses(windows+"- {id: both, type: merge, from: ["+from+"]}\n", "stage both", want)
	}
}

func TestCalendarWindows(t *testing.T) {
	p := newProject(t).write("input.csv", "members,time\na b,2024-03-31T21:59:59Z\nb c,2024-03-31T22:00:00Z\n")
	for options, want := range map[string][2]string{
		"every: month":                                {"2024-03-01T00:00:00Z", "2024-03-01T00:00:00Z"},
		"every: month, zone: Europe/Berlin":           {"2024-03-01T00:00:00+01:00", "2024-04-01T00:00:00+02:00"},
		"every: quarter, zone: Europe/Berlin":         {"2024-01-01T00:00:00+01:00", "2024-04-01T00:00:00+02:00"},
		"every: year, zone: Asia/Kolkata":             {"2024-01-01T00:00:00+05:30", "2024-01-01T00:00:00+05:30"},
		"every: 1d, zone: Europe/Berlin":              {"2024-03-31T00:00:00+01:00", "2024-04-01T00:00:00+02:00"},
		"every: 1w, offset: 4d, zone: Europe/Berlin":  {"2024-03-25T00:00:00+01:00", "2024-04-01T00:00:00+02:00"},
		"every: week, offset: -1d":                    {"2024-03-31T00:00:00Z", "2024-03-31T00:00:00Z"},
		"every: day, offset: 6h, zone: Europe/Berlin": {"2024-03-31T06:00:00+02:00", "2024-03-31T06:00:00+02:00"},
		"every: month, offset: 14d, zone: Asia/Tokyo": {"2024-03-15T00:00:00+09:00", "2024-03-15T00:00:00+09:00"},
	} {
		var starts []string
		for _, text := range want {
			start, err := time.Parse(time.RFC3339, text)
			if err != nil {
				t.Fatal(err)
			}
			starts = append(starts, fmt.Sprint(start.Unix()))
		}
		if got := p.run(windowStage(options)).rows("cut", "window"); !slices.Equal(got, starts) {
			t.Errorf("%s: got %v, want %v", options, got, starts)
		}
	}
	p.refuses(windowStage("every: month, zone: Berlin"), "pipeline.yaml:4", "no time zone", "Europe/Berlin")
	p.refuses(windowStage("every: month, zone: Local"), "no time zone")
	p.refuses(windowStage("every: 6h, zone: UTC"), "whole days")
	p.refuses(windowStage("last: 1d, zone: UTC"), "zone goes with every")
	p.refuses(windowStage("last: month"), "30d")

	p.write("input.csv", "members,time\na b,1709251199999\n")
	p.refuses(windowStage("every: month"), "unit: ms")
	sameRows(t, p.run(windowStage("every: month, unit: ms")).rows("cut", "window"), []string{"1706745600000"})
}

func TestRecurrenceAndClosureCountCalendarWindows(t *testing.T) {
	var text strings.Builder
	text.WriteString("members,month,time\n")
	for _, month := range []int{1, 2, 3, 4, 6} {
		groups := []string{"a b", "b c", "a c"}
		if month%2 == 0 {
			groups = []string{"a b c", "d e", "e f", "d f"}
		}
		for _, group := range groups {
			fmt.Fprintf(&text, "%s,%d,2024-%02d-10\n", group, month, month)
		}
	}
	p := newProject(t).write("input.csv", text.String())
	const readers = `
- {id: facets, type: reduce, from: cut}
- {id: frequent, type: mine, from: facets, min_support: 1, max_size: 2}
- {id: recurring, type: recurrence, from: frequent, count_empty: true}
- {id: forecast, type: closure, from: cut}
`
	got := p.run(windowStage("every: month, zone: Europe/Berlin") + readers)
	sameRows(t, got.rows("recurring", "simplet", "windows", "longest_run"), []string{"AB|5|4"})

	// The months' numbers make even windows that hold the same rows.
	want := p.run(strings.Replace(windowStage("every: 1"), "time: time", "time: month", 1) + readers)
	sameRows(t, got.rows("recurring"), want.rows("recurring"))
	columns := slices.DeleteFunc(fieldNames(want, "forecast"), func(name string) bool { return name == "window" })
	sameRows(t, got.rows("forecast", columns...), want.rows("forecast", columns...))
	if len(got.rows("forecast")) == 0 {
		t.Error("no triangle was open")
	}
}

func fieldNames(o outcome, table string) (names []string) {
	for _, field := range o.table(table).Schema.Fields {
		names = append(names, field.Name)
	}
	return names
}
