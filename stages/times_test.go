package stages_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/joistflow/joist/pipeline"
)

// windowOn is an ingest stage and a window that reads it, each with the given options.
func windowOn(input, window string) string {
	return "- {id: input, type: ingest, " + input + "}\n- {id: cut, type: window, from: input, " + window + "}\n"
}

func TestRowWithNoTimeIsARejectWithItsPlace(t *testing.T) {
	p := newProject(t).write("in.csv", "members,time\na b,1\nb c,\nc d,3\n")
	for _, window := range []string{"every: 10", "last: 10"} {
		p.refuses(windowOn("path: in.csv", window), "in.csv:3", `{"b", "c"} has no time`, "on_error: skip")
		got := p.run(windowOn("path: in.csv, on_error: skip", window))
		sameRows(t, got.rows("cut", "members"), []string{"a b", "c d"})
		sameRows(t, got.rows("input_rejects", "line", "text"), []string{"3|b c,"})
	}

	// A group has a time if any of its rows has.
	p.write("orders.csv", "order,item,time\n1,tea,\n2,jam,\n1,milk,5\n2,rolls,\n")
	got := p.run(windowOn("path: orders.csv, group: order, members: item, on_error: skip", "last: 10"))
	sameRows(t, got.rows("cut", "members", "time"), []string{"milk tea|5"})
	sameRows(t, got.rows("input_rejects", "line", "text"), []string{"3|2,jam;rolls"})
}

func TestRowsThatReachNoWindowNeedNoTime(t *testing.T) {
	p := newProject(t).write("in.csv", "members,time\na b,1\nc,\n")
	through := func(filter string) string {
		return "- {id: input, type: ingest, path: in.csv}\n- {id: some, type: filter, from: input, " + filter + "}\n" +
			"- {id: cut, type: window, from: some, last: 10}\n"
	}
	for _, filter := range []string{"min_size: 2", "since: 0"} {
		sameRows(t, p.run(through(filter)).rows("cut", "members"), []string{"a b"})
	}
	p.refuses(through("max_size: 2"), "in.csv:3", "has no time")
}

func TestInputWithNoTimeColumnIsRefusedEvenIfBadRowsAreSkipped(t *testing.T) {
	p := newProject(t).write("in/1.jsonl", `{"members": ["a", "b"], "moment_seen": 1}`+"\n")
	p.lake = true
	stageList := windowOn("path: in, on_error: skip", "last: 10")
	p.refuses(stageList, "1.jsonl:1", "no time column", "time option")

	// Once the source has times, one file without them is no reason to stop.
	p.write("in/1.jsonl", `{"members": ["a", "b"], "time": 1}`+"\n").run(stageList)
	got := p.write("in/2.jsonl", `{"members": ["b", "c"]}`+"\n").run(stageList)
	sameRows(t, got.rows("cut", "members"), []string{"a b"})
	sameRows(t, got.rows("input_rejects", "text"), []string{`{"members": ["b", "c"]}`})
}

func TestMaxAheadOfTheClock(t *testing.T) {
	now := time.Now().UTC()
	at := func(d time.Duration) string { return now.Add(d).Format(time.RFC3339) }
	p := newProject(t).write("in.csv", fmt.Sprintf("members,time\nx y,%s\na b,%s\nb c,%s\n", at(48*time.Hour), at(-time.Hour), at(time.Hour)))
	p.refuses(windowOn("path: in.csv", "last: 1d, max_ahead: 1d"), "in.csv:2", at(48*time.Hour), "max_ahead")
	p.lake = true
	got := p.run(windowOn("path: in.csv, on_error: skip", "last: 1d, max_ahead: 1d"))
	sameRows(t, got.rows("cut", "members"), []string{"a b", "b c"})
	sameRows(t, got.rows("input_rejects", "line"), []string{"2"})
	sameRows(t, p.run(windowOn("path: in.csv, on_error: skip", "last: 1d, max_ahead: 3d")).rows("cut", "members"), []string{"x y"})

	p = newProject(t).write("ms.csv", fmt.Sprintf("members,time\na b,%d\nx y,%d\n", now.UnixMilli(), now.Add(2*time.Hour).UnixMilli()))
	sameRows(t, p.run(windowOn("path: ms.csv, on_error: skip", "last: 1d, max_ahead: 1h, unit: ms")).rows("cut", "members"), []string{"a b"})
	p.extra = []pipeline.Spec{replay(nil, nil)}
	p.refuses("- {id: drawn, type: replay}\n- {id: cut, type: window, from: drawn, last: 5, max_ahead: 5}\n", "max_ahead", "type replay")
}

func TestMaxAheadOfTheNewestIgnoresCutsIntoEpochs(t *testing.T) {
	lines := []string{"a b,100\n", "b c,110\n", "x y,121\n", "c d,90\n", "x z,125\n", "d e,120\n", "e f,130\n"}
	stageList := windowOn("path: in.csv, on_error: skip", "every: 1000, max_ahead: 10")
	for _, step := range []int{1, 3, len(lines)} {
		p := newProject(t)
		p.lake = true
		var got outcome
		for end := step; end < len(lines)+step; end += step {
			got = p.write("in.csv", "members,time\n"+strings.Join(lines[:min(end, len(lines))], "")).run(stageList)
		}
		sameRows(t, got.rows("cut", "time"), []string{"90", "100", "110", "120", "130"})
		sameRows(t, got.rows("input_rejects", "line"), []string{"4", "6"})
	}
}

func TestMaxAheadWaitsForTheOrderOfDayAndMonth(t *testing.T) {
	p := newProject(t).write("in.csv", "members,time\na b,01/02/2024\nb c,01/03/2024\nc d,01/13/2024\n")
	sameRows(t, p.run(windowOn("path: in.csv", "last: 30d, max_ahead: 900000")).rows("cut", "members"), []string{"a b", "b c", "c d"})
	p.refuses(windowOn("path: in.csv", "last: 30d, max_ahead: 90000"), "in.csv:4", "max_ahead")
}

func TestMessagesWithBadTimesAreRejects(t *testing.T) {
	nc, err := nats.Connect(serveAndPublish(t, t.TempDir(), server.RANDOM_PORT, `["no", "time"]`).ClientURL())
	if err != nil {
		t.Fatal(err)
	}
	defer nc.Close()
	p := newProject(t)
	p.lake = true
	stageList := windowOn("subject: orders", "last: 1h, max_ahead: 100") + fmt.Sprintf("nats: {url: %q}\n", nc.ConnectedUrl())
	got := p.run(stageList)
	for _, message := range []string{
		`{"members": ["a", "b"], "time": 1000}`,
		`{"members": ["x", "y"], "time": null}`,
		`[{"members": ["x", "y"], "time": 1100}, {"members": ["x", "z"], "time": 5000}]`, // rejected whole
		`{"members": ["x", "y"], "time": 1150}`,
		`{"members": ["b", "c"], "time": 1100}`,
	} {
		if _, err := nc.Request("orders", []byte(message), time.Minute); err != nil {
			t.Fatal(err)
		}
		got = p.run(stageList)
	}
	sameRows(t, got.rows("cut", "members"), []string{"a b", "b c"})
	sameRows(t, got.rows("input_rejects", "line"), []string{"1", "3", "4", "5"})
}

func TestOneTimeInMillisecondsIsAReject(t *testing.T) {
	p := newProject(t).write("in.csv", "members,time\na b,1704067200\nx y,1704067201000\nb c,1704067202\n")
	got := p.run(windowOn("path: in.csv, on_error: skip", "last: 1d"))
	sameRows(t, got.rows("cut", "members"), []string{"a b", "b c"})
	sameRows(t, got.rows("input_rejects", "line"), []string{"3"})
}

func TestWindowAddedLaterLeavesOutRowsWithNoTime(t *testing.T) {
	for _, window := range []string{"every: 10", "last: 10"} {
		p := newProject(t).write("in.csv", "members,time\na b,1\nb c,\n")
		p.lake = true
		const input = "path: in.csv, on_error: skip, save: true"
		p.run("- {id: input, type: ingest, " + input + "}\n")
		got := p.run(windowOn(input, window))
		sameRows(t, got.rows("input", "members"), []string{"a b", "b c"}) // the window did not change the source's fingerprint
		sameRows(t, got.rows("cut", "members"), []string{"a b"})
		expectNotice(t, got, "have no time: 1")
	}
}

func TestLargeExpiryGetsANotice(t *testing.T) {
	span := func(from, to, step int64) (rows []arrival) {
		for time := from; time < to; time += step {
			rows = append(rows, timed(time, "a b"))
		}
		return rows
	}
	const leap = "the time 5000 moved the window on from 99, and 100 of its 100 rows expired; if that time is a mistake, set max_ahead"
	for name, c := range map[string]struct {
		epochs [][]arrival
		want   string
	}{
		"update":             {[][]arrival{span(0, 100, 1), span(5000, 5001, 1)}, leap},
		"full pass":          {[][]arrival{append(span(0, 100, 1), timed(5000, "a b"))}, leap},
		"among its own rows": {[][]arrival{span(0, 10, 1), append(span(10, 100, 1), timed(5000, "a b"))}, leap},
		"many rows ahead":    {[][]arrival{span(0, 100, 1), span(5000, 5100, 1)}, leap},
		"within the width":   {[][]arrival{append(span(0, 100, 1), timed(179, "a b"))}, "the time 179 moved the window on from 99, and 80 of its 100"},
		"in short steps":     {[][]arrival{span(0, 100, 1), span(120, 190, 30)}, "the time 180 moved the window on from 99, and 81 of its 100"},
		"an even pace":       {[][]arrival{span(0, 300, 1), span(300, 310, 1), span(310, 700, 1)}, ""},
	} {
		p := newProject(t)
		p.options.Follow, p.extra = true, []pipeline.Spec{replay(c.epochs, nil)}
		got := outcome{events: p.follow("- {id: input, type: replay}\n- {id: recent, type: window, from: input, last: 100}\nfollow: {rows: 1}\n")}.notices()
		if !strings.Contains(got, c.want) || c.want == "" && got != "" {
			t.Errorf("%s: got the notices %q, want %q", name, got, c.want)
		}
	}
}
