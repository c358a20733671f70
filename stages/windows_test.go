package stages_test

import (
	"context"
	"slices"
	"strings"
	"testing"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
)

const timedInput = "- {id: input, type: ingest, path: input.csv, members: members, time: time}\n"

func windowStage(options string) string {
	return timedInput + "- {id: cut, type: window, from: input, " + options + "}\n"
}

func TestTumblingWindows(t *testing.T) {
	p := newProject(t).write("input.csv", "members,time\na b,9\nb c,10\nc d,-1\nd e,0\n")
	sameRows(t, p.run(windowStage("every: 10")).rows("cut", "members", "window"), []string{"a b|0", "b c|10", "c d|-10", "d e|0"})

	// 1704067200 is Monday, 1 January 2024.
	p.write("input.csv", "members,time\na b,2024-01-01T00:00:00Z\nb c,2024-01-07T23:59:59Z\nc d,2024-01-08T00:00:00Z\n")
	sameRows(t, p.run(windowStage("every: 1w, offset: 4d")).rows("cut", "members", "window"),
		[]string{"a b|1704067200", "b c|1704067200", "c d|1704672000"})

	p.write("input.csv", "members,time\na b,1704067200999\nb c,1704070800000\n")
	sameRows(t, p.run(windowStage("every: 1h, unit: ms")).rows("cut", "window"), []string{"1704067200000", "1704070800000"})
}

func TestWindowRefusals(t *testing.T) {
	p := newProject(t).write("input.csv", "members,time\na b,1704067200999\n")
	p.refuses(windowStage("every: 1h"), "stage cut", "milliseconds", "unit: ms")
	p.refuses(windowStage("last: 7d"), "milliseconds", "unit: ms")
	p.refuses(windowStage("unit: s"), "pipeline.yaml:4", "every", "last")
	p.refuses(windowStage("every: 1, last: 2"), "not both")
	p.refuses(windowStage("last: 2, offset: 1"), "offset goes with every")
	p.refuses(windowStage("every: 0"), "more than zero")
	p.refuses(windowStage("every: 1 month"), "30d")
	p.refuses(windowStage("every: 5")+"- {id: again, type: window, from: cut, every: 1}\n", "stage again", "already")

	p.write("plain.txt", "a b c\n")
	for _, option := range []string{"every: 5", "last: 5"} {
		p.refuses("- {id: input, type: ingest, path: plain.txt}\n- {id: cut, type: window, from: input, "+option+"}\n",
			`{"a", "b", "c"} has no time`, "time option")
	}
}

func timed(time int64, members string) arrival {
	return arrival{members: strings.Fields(members), time: time, weight: 1}
}

func TestSlidingWindowUncoversFacetsAndDropsLateRows(t *testing.T) {
	p := newProject(t)
	p.lake, p.options.Follow = true, true
	p.extra = []pipeline.Spec{replay([][]arrival{
		{timed(1, "a b c"), timed(5, "a b")},
		{timed(10, "d e")},
		{timed(11, "e f")},
		{timed(1, "x y"), timed(2, "y z")},
	}, nil)}
	events := p.follow(`
- {id: input, type: replay}
- {id: recent, type: window, from: input, last: 10}
- {id: facets, type: reduce, from: recent, save: changes}
follow: {rows: 1}
`)
	for i, want := range [][]string{
		{"a b c|3"},
		{"a b c|3", "d e|2"},
		{"a b|2", "d e|2", "e f|2"},
		{"a b|2", "d e|2", "e f|2", "y z|2"},
	} {
		sameRows(t, p.lakeRows(int64(i + 1))["facets"], want)
	}
	if notices := (outcome{events: events}).notices(); strings.Count(notices, "too late") != 1 {
		t.Errorf("got the notices %q, want one about the late row", notices)
	}
}

// A stage of a program's own may retract the newest row, which brings expired rows back.
func TestSlidingWindowMovesBackBehindAnUnknownStage(t *testing.T) {
	isMistake := func(table *schemas.Table) *schemas.Table {
		return table.Filter(func(row int) bool { return table.Column("time").Ints[row] == 99 })
	}
	run := func(ctx context.Context, job *pipeline.Job) error {
		table, err := job.Inputs[0].Table()
		if err != nil {
			return err
		}
		return job.Emit(ctx, table)
	}
	track := func(_ context.Context, _ *pipeline.Job, previous pipeline.Input) (pipeline.Update, error) {
		table, err := previous.Table()
		return func(ctx context.Context, job *pipeline.Job) error { return job.Retract(ctx, isMistake(table)) }, err
	}
	p := newProject(t)
	p.lake, p.options.Follow = true, true
	p.extra = []pipeline.Spec{
		replay([][]arrival{{timed(1, "a b"), timed(99, "c d")}, {timed(2, "undo")}}, nil),
		{Type: "undo", Summary: "Takes a row back.", Inputs: []pipeline.Port{{Accepts: []string{"interactions"}}}, Output: schemas.Interactions(),
			New: func(*pipeline.Node) (pipeline.Stage, error) { return pipeline.Stage{Run: run, Track: track}, nil }},
	}
	events := p.follow(`
- {id: input, type: replay}
- {id: mended, type: undo, from: input}
- {id: recent, type: window, from: mended, last: 10}
follow: {rows: 1}
`)
	sameRows(t, p.lakeRows(2)["recent"], []string{"a b|1|1|"})
	if got := outcomes(events, "mended"); !slices.Contains(got, pipeline.Updated) {
		t.Errorf("the row was not retracted: %v", got)
	}
}
