package stages_test

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/joistflow/joist/connectors/formats"
	"github.com/joistflow/joist/connectors/lake"
	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
)

// arrival is one interaction of a history.
type arrival struct {
	members []string
	time    int64
	weight  float64
	group   string
	shop    string // its partition, in a history that has any
}

// replay returns a source of type "replay" that gives one epoch at each poll while following, and
// otherwise all that are left. Its cursor is the number of epochs given. Before an epoch for which
// idle is true it polls once in vain, so that the runner builds its trackers ahead.
func replay(epochs [][]arrival, idle func(epoch int) bool) pipeline.Spec {
	idled := map[int]bool{}
	poll := func(ctx context.Context, job *pipeline.Job, request pipeline.PollRequest) (pipeline.Arrival, error) {
		given, _ := strconv.Atoi(string(request.Cursor))
		end := len(epochs)
		if request.Follow && given > 0 && idle != nil && idle(given) && !idled[given] {
			idled[given], end = true, given
		} else if request.Follow {
			end = min(end, given+1)
		}
		next := pipeline.Arrival{Cursor: json.RawMessage(strconv.Itoa(end)), Done: end == len(epochs)}
		return next, emitArrivals(ctx, job, slices.Concat(epochs[given:end]...))
	}
	return pipeline.Spec{Type: "replay", Summary: "Replays a history.", Output: schemas.Interactions(),
		New: func(*pipeline.Node) (pipeline.Stage, error) {
			if len(epochs) > 0 && epochs[0][0].shop != "" {
				return pipeline.Stage{Poll: poll, Adds: "partition", AddsText: true}, nil
			}
			return pipeline.Stage{Poll: poll}, nil
		}}
}

func emitArrivals(ctx context.Context, job *pipeline.Job, arrivals []arrival) error {
	table := schemas.NewTable(schemas.Interactions())
	members, times, weights, groups := table.Column("members"), table.Column("time"), table.Column("weight"), table.Column("group")
	var labels []string
	numbers := map[string]uint32{}
	for _, a := range arrivals {
		var set []uint32
		for _, label := range a.members {
			if _, known := numbers[label]; !known {
				numbers[label], labels = uint32(len(labels)), append(labels, label)
			}
			set = append(set, numbers[label])
		}
		members.Sets.Append(set)
		times.Ints, weights.Floats = append(times.Ints, a.time), append(weights.Floats, a.weight)
		groups.Texts, groups.Nulls = append(groups.Texts, a.group), append(groups.Nulls, a.group == "")
	}
	if _, err := job.Declare(ctx, labels); err != nil || len(arrivals) == 0 {
		return err
	}
	if arrivals[0].shop != "" {
		table.Schema, table.Columns = schemas.PartitionedInteractions(), append(table.Columns, schemas.Column{})
		for _, a := range arrivals {
			table.Column("partition").Texts = append(table.Column("partition").Texts, a.shop)
		}
	}
	return job.Emit(ctx, table)
}

// randomHistory drifts through time and through its vertices. Some rows repeat earlier ones or are
// parts of them, some come late, and now and then time leaps so that a whole window expires.
func randomHistory(random *rand.Rand, epochs int) [][]arrival {
	vertices, maxSize := 6+random.IntN(8), 3+random.IntN(4)
	history := make([][]arrival, epochs)
	var all []arrival
	now := random.Int64N(200) - 100
	for epoch := range history {
		if random.IntN(12) == 0 {
			now += 60
		}
		for range 1 + random.IntN(1+random.IntN(20)) {
			now += random.Int64N(3)
			a := arrival{time: now, weight: []float64{1, 1, 2, 0.1, 0.7}[random.IntN(5)], group: []string{"", "", "", "x", "y"}[random.IntN(5)]}
			if random.IntN(5) == 0 {
				a.time -= random.Int64N(50)
			}
			for _, v := range random.Perm(vertices)[:1+random.IntN(maxSize)] {
				a.members = append(a.members, fmt.Sprint("v", v+len(all)/15))
			}
			if len(all) > 0 && random.IntN(4) == 0 {
				earlier := all[max(len(all)-1-random.IntN(10), 0)].members
				a.members = earlier[random.IntN(len(earlier)):]
			}
			all, history[epoch] = append(all, a), append(history[epoch], a)
		}
	}
	return history
}

// The stages below read the interactions called "rows". Each must follow changes without a full pass,
// but for those whose id begins with "whole".
const (
	complexStages = `
- {id: facets, type: reduce, from: rows, save: changes}
- {id: totals, type: stats, from: facets, save: changes}
- {id: joists, type: support, from: facets, max_size: 4, save: changes}
- {id: trussness, type: peel, from: joists, save: changes}
- {id: nontrivial, type: peel, from: joists, keep: nontrivial, save: changes}
- {id: threes, type: count, from: facets, size: 3, save: changes}
- {id: fours, type: count, from: facets, size: 4, save: changes}
- {id: top, type: peel, from: joists, top: 3, save: changes}
- {id: top_levels, type: peel, from: joists, top_levels: 2, keep: nontrivial, save: true}
- {id: whole_levels, type: levels, from: trussness, save: changes}
- {id: shortcut, type: support, from: facets, max_size: 5}
- {id: shortcut_truss, type: peel, from: shortcut, keep: nontrivial, save: changes}
- {id: shortcut_top, type: peel, from: shortcut, keep: nontrivial, top: 4, save: changes}
`
	graphStages = `
- {id: clique, type: graph, from: rows, save: changes}
- {id: distinct, type: graph, from: rows, distinct: true, save: changes}
- {id: bipartite, type: graph, from: rows, kind: bipartite, save: changes}
- {id: distinct_bipartite, type: graph, from: rows, kind: bipartite, distinct: true, save: changes}
- {id: triangles, type: support, from: clique, measure: triangle, save: changes}
- {id: truss, type: peel, from: triangles, save: changes}
- {id: facets, type: reduce, from: rows}
- {id: skeleton, type: support, from: facets, measure: triangle, save: changes}
- {id: skeleton_truss, type: peel, from: skeleton, keep: nontrivial, save: changes}
- {id: edge_joists, type: support, from: distinct, save: changes}
- {id: weighted, type: support, from: clique, measure: triangle, weighting: min}
- {id: weighted_truss, type: peel, from: weighted, save: changes}
- {id: harmonic, type: support, from: clique, measure: rectangle, weighting: harmonic, alpha: 10}
- {id: harmonic_top, type: peel, from: harmonic, top: 9, top_levels: 3, save: changes}
- {id: wings, type: support, from: bipartite, measure: rectangle, save: changes}
- {id: wing_truss, type: peel, from: wings, save: changes}
- {id: wing_top, type: peel, from: wings, top: 5, save: changes}
- {id: squares, type: support, from: facets, measure: rectangle}
- {id: square_truss, type: peel, from: squares, keep: nontrivial, save: changes}
`
)

func TestEveryEpochEqualsABatchRun(t *testing.T) {
	const source = "- {id: source, type: replay}\n"
	heads := []struct{ name, stages string }{
		{"growing", "- {id: rows, type: replay, save: changes}"},
		{"sliding", source + "- {id: rows, type: window, from: source, last: 25, save: changes}"},
		{"tumbling", source + "- {id: rows, type: window, from: source, every: 40, save: changes}"},
		{"chained", source + "- {id: recent, type: window, from: source, last: 45}\n" +
			"- {id: groups, type: filter, from: recent, min_size: 2}\n" +
			"- {id: newest, type: window, from: groups, last: 35}\n" +
			"- {id: rows, type: window, from: newest, every: 30, save: changes}"},
		{"merged", source + "- {id: small, type: filter, from: source, max_size: 2, drop: [v3, '*7']}\n" +
			"- {id: large, type: filter, from: source, min_size: 3, keep: ['v?', 'v1[0-5]']}\n" +
			"- {id: brief, type: window, from: large, last: 15}\n" +
			"- {id: rows, type: merge, from: [small, brief, source], save: changes}"},
		{"shares", source + "- {id: recent, type: window, from: source, last: 40}\n" +
			"- {id: rows, type: filter, from: recent, max_share: 0.35, min_size: 2, drop: v2, save: changes}"},
		{"partitioned", source + "- {id: rows, type: window, from: source, last: 25, save: changes}"},
	}
	seeds := uint64(2)
	if os.Getenv("JOIST_LONG") != "" {
		seeds = 20
	}
	for i, head := range heads {
		for j, tail := range []string{complexStages, graphStages} {
			for seed := range seeds {
				if testing.Short() && (i+j+int(seed))%4 != 1 {
					continue
				}
				t.Run(fmt.Sprint(head.name, "/", j, "/", seed), func(t *testing.T) {
					t.Parallel()
					random := rand.New(rand.NewPCG(seed, uint64(2*i+j)))
					history := randomHistory(random, 10)
					if head.name == "partitioned" {
						history = inShops(random, history)
					}
					checkHistory(t, random, history, head.stages+tail, seed%2 == 1)
				})
			}
		}
	}
}

// These stages are quick, so they get more seeds, and longer histories, than the heads above.
func TestEveryEpochOfMergesFiltersAndCalendarsEqualsABatchRun(t *testing.T) {
	const stageList = `
- {id: source, type: replay}
- {id: rare, type: filter, from: source, max_share: 0.3, min_size: 2, since: 1699000000, save: changes}
- {id: whole_after_rare, type: window, from: rare, last: 20d, save: changes}
- {id: recent, type: window, from: source, last: 30d}
- {id: rare_recent, type: filter, from: recent, max_share: 0.4, max_size: 3, keep: 'v*', drop: '*[25]', save: changes}
- {id: both, type: merge, from: [rare_recent, rare], save: changes}
- {id: whole_after_both, type: window, from: both, last: 10d, save: changes}
- {id: months, type: window, from: both, every: month, zone: America/New_York, save: changes}
- {id: rare_monthly, type: filter, from: months, max_share: 0.3, save: changes}
- {id: other_months, type: window, from: source, every: month, zone: America/New_York}
- {id: all_months, type: merge, from: [rare_monthly, other_months], save: changes}
- {id: weeks, type: window, from: recent, every: 2w, offset: 4d, zone: Europe/Berlin, save: changes}
- {id: quarters, type: window, from: source, every: quarter}
- {id: facets, type: reduce, from: quarters, save: changes}
`
	for seed := range uint64(6) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			random := rand.New(rand.NewPCG(seed, 99))
			history := randomHistory(random, 14)
			for _, epoch := range history {
				for i := range epoch {
					epoch[i].time = 1_708_000_000 + epoch[i].time*80_000 // steps of about a day, around a change of the clocks
				}
			}
			checkHistory(t, random, history, stageList, seed%2 == 1)
		})
	}
}

func checkHistory(t *testing.T, random *rand.Rand, history [][]arrival, stageList string, restarts bool) {
	const settings = "follow: {rows: 1, every: 1ms}\nlake: {snapshot_every: 4}\n"
	p := newProject(t)
	p.lake = true
	var events []pipeline.Event
	for given := 0; given < len(history); {
		// A run of one epoch is a call from cron; a longer one follows.
		count := len(history)
		if restarts {
			count = min(1+random.IntN(3), len(history)-given)
		}
		given += count
		p.options = pipeline.RunOptions{Follow: count > 1, Threads: 1 + random.IntN(3)}
		p.extra = []pipeline.Spec{replay(history[:given], func(epoch int) bool { return epoch%3 == 0 })}
		events = append(events, p.follow(stageList+settings)...)
	}

	for epoch := 1; epoch <= len(history); epoch++ {
		batch := newProject(t)
		batch.extra = []pipeline.Spec{replay(history[:epoch], nil)}
		want, got := batch.run(stageList), p.lakeRows(int64(epoch))
		if len(got) != len(want.tables) {
			t.Fatalf("epoch %d has %d tables, and a batch run %d", epoch, len(got), len(want.tables))
		}
		for name, rows := range got {
			if !slices.Equal(rows, want.rows(name)) {
				t.Logf("table %s differs in epoch %d", name, epoch)
				sameRows(t, rows, want.rows(name))
			}
		}
	}
	checkUpdated(t, events, strings.Contains(stageList, "every:") || history[0][0].shop != "") // a new partition is computed whole
}

// checkUpdated makes sure that every stage was updated: always, or with mayCompute at least once.
func checkUpdated(t *testing.T, events []pipeline.Event, mayCompute bool) {
	updates := map[string]int{}
	for _, event := range events {
		switch {
		case event.Stage == "" || strings.HasPrefix(event.Stage, "whole"):
		case event.Epoch == 1:
			updates[event.Stage] = 0
		case event.Kind == pipeline.Updated:
			updates[event.Stage]++
		case event.Kind == pipeline.Computed && !mayCompute:
			t.Errorf("stage %s took a full pass in epoch %d", event.Stage, event.Epoch)
		}
	}
	for stage, count := range updates {
		if count == 0 {
			t.Errorf("stage %s was never updated", stage)
		}
	}
}

// follow runs the stages, which may take many epochs, and returns the events.
func (p *project) follow(stageList string) (events []pipeline.Event) {
	p.t.Helper()
	built, err := p.build(stageList)
	if err != nil {
		p.t.Fatal(err)
	}
	options := p.options
	options.Observe = func(event pipeline.Event) { events = append(events, event) }
	if err := built.Run(p.t.Context(), options); err != nil {
		p.t.Fatal(err)
	}
	return events
}

// lakeRows reads every table of an epoch back from the lake, sorted.
func (p *project) lakeRows(epoch int64) map[string][]string {
	p.t.Helper()
	tables := p.writtenRows(epoch)
	for _, rows := range tables {
		slices.Sort(rows)
	}
	return tables
}

// writtenRows is lakeRows in the order of the files.
func (p *project) writtenRows(epoch int64) map[string][]string {
	p.t.Helper()
	saved, err := lake.Open(filepath.Join(p.dir, "lake"))
	if err != nil {
		p.t.Fatal(err)
	}
	commit, err := saved.Commit(p.t.Context(), epoch)
	if err != nil {
		p.t.Fatal(err)
	}
	tables := map[string][]string{}
	for _, table := range commit.Tables {
		var rows []string
		for batch, err := range saved.Read(p.t.Context(), table) {
			if err != nil {
				p.t.Fatal(err)
			}
			for row := range batch.Len() {
				cells := make([]string, len(batch.Columns))
				for column := range cells {
					cells[column] = batch.Text(column, row)
				}
				rows = append(rows, strings.Join(cells, "|"))
			}
		}
		tables[table.Name] = rows
	}
	return tables
}

// Three groups hold 300 million simplices of size 6, which no update may list.
func TestTheShortcutUpdatesAmongLargeGroups(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	group := func(members []int) (a arrival) {
		for _, v := range members {
			a.members = append(a.members, fmt.Sprint("v", v))
		}
		return a
	}
	history := make([][]arrival, 6)
	for epoch := range history {
		for range 12 {
			history[epoch] = append(history[epoch], group(random.Perm(9)[:6+random.IntN(2)]))
		}
		large := random.Perm(9)[:3]
		for v := range 64 {
			large = append(large, 10+58*epoch+v)
		}
		history[epoch] = append(history[epoch], group(large))
		for i := range history[epoch] {
			history[epoch][i].time, history[epoch][i].weight = int64(epoch), 1
		}
	}
	checkHistory(t, random, history, `
- {id: source, type: replay}
- {id: rows, type: window, from: source, last: 3}
- {id: facets, type: reduce, from: rows}
- {id: supports, type: support, from: facets, min_size: 4, max_size: 6}
- {id: trussness, type: peel, from: supports, keep: nontrivial, save: changes}
`, true)
}

func TestAnUpdatedTopStaysInRankOrder(t *testing.T) {
	const stageList = `
- {id: rows, type: replay}
- {id: facets, type: reduce, from: rows}
- {id: joists, type: support, from: facets}
- {id: top, type: peel, from: joists, top: 12}
`
	history := randomHistory(rand.New(rand.NewPCG(1, 2)), 8)
	p, batch := newProject(t), newProject(t)
	p.lake, p.options.Follow, batch.lake = true, true, true
	p.extra, batch.extra = []pipeline.Spec{replay(history, nil)}, []pipeline.Spec{replay(history, nil)}
	checkUpdated(t, p.follow(stageList+"follow: {rows: 1}\n"), false)
	batch.follow(stageList)
	got, want := p.writtenRows(int64(len(history)))["top"], batch.writtenRows(1)["top"]
	if len(want) < 12 || !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

// outcomes lists what a stage did in each epoch.
func outcomes(events []pipeline.Event, stage string) (kinds []pipeline.EventKind) {
	for _, event := range events {
		if event.Stage == stage && event.Kind != pipeline.Progress && event.Kind != pipeline.Notice {
			kinds = append(kinds, event.Kind)
		}
	}
	return kinds
}

func TestCostlyUpdatesFallBackToAFullPass(t *testing.T) {
	var crowd []string
	for v := range 70 {
		crowd = append(crowd, fmt.Sprint("c", v))
	}
	one := func(members ...string) []arrival { return []arrival{{members: members, weight: 1}} }
	history := [][]arrival{one("a", "b", "c"), one(crowd...), one("a", "b", "c1"), one("group:x", "a")}
	const stageList = `
- {id: rows, type: replay}
- {id: bipartite, type: graph, from: rows, kind: bipartite, save: changes}
- {id: facets, type: reduce, from: rows}
- {id: joists, type: support, from: facets}
- {id: trussness, type: peel, from: joists, save: changes}
`
	p, batch := newProject(t), newProject(t)
	p.lake, p.options.Follow = true, true
	p.extra, batch.extra = []pipeline.Spec{replay(history, nil)}, []pipeline.Spec{replay(history, nil)}
	events, want := p.follow(stageList+"follow: {rows: 1}\n"), batch.run(stageList)
	for name, rows := range p.lakeRows(int64(len(history))) {
		sameRows(t, rows, want.rows(name))
	}
	const computed, updated = pipeline.Computed, pipeline.Updated
	for stage, want := range map[string][]pipeline.EventKind{
		"facets":    {computed, updated, updated, updated},
		"joists":    {computed, computed, updated, updated},
		"trussness": {computed, computed, updated, updated},
		"bipartite": {computed, updated, updated, computed}, // the last has a member that looks like a group
	} {
		if got := outcomes(events, stage); !slices.Equal(got, want) {
			t.Errorf("stage %s: got %v, want %v", stage, got, want)
		}
	}
}

// publicHistory cuts a data set by time into one large epoch and then so many small ones.
func publicHistory(t testing.TB, name string, epochs, rows int) [][]arrival {
	batch, err := formats.Read(t.Context(), dataset(t, name), formats.Options{})
	if err != nil {
		t.Fatal(err)
	}
	table := batch.Rows.Table()
	all := make([]arrival, table.Len())
	for i := range all {
		all[i] = arrival{time: table.Column("time").Ints[i], weight: 1}
		for _, v := range table.Column("members").Sets.At(i) {
			all[i].members = append(all[i].members, batch.Rows.Labels[v])
		}
	}
	slices.SortStableFunc(all, func(a, b arrival) int { return cmp.Compare(a.time, b.time) })
	first := len(all) - epochs*rows
	return append([][]arrival{all[:first]}, slices.Collect(slices.Chunk(all[first:], rows))...)
}

func TestPublicUpdatesEqualABatchRun(t *testing.T) {
	for _, c := range []struct {
		name, rows string
		long       bool
	}{
		{"email-Eu", "type: window, last: 120d", false},
		{"contact-high-school", "type: window, last: 1d", false},
		{"tags-ask-ubuntu", "type: filter, min_size: 1", true},
		{"NDC-substances", "type: filter, min_size: 1", true},
		{"threads-ask-ubuntu", "type: window, last: 365d, unit: ms", true},
	} {
		t.Run(c.name, func(t *testing.T) {
			if c.long {
				long(t)
			}
			history := publicHistory(t, c.name, 30, 100)
			stageList := "- {id: source, type: replay}\n- {id: rows, from: source, " + c.rows + `}
- {id: clique, type: graph, from: rows, save: changes}
- {id: facets, type: reduce, from: rows, save: changes}
- {id: totals, type: stats, from: facets, save: changes}
- {id: joists, type: support, from: facets}
- {id: trussness, type: peel, from: joists, save: changes}
- {id: fours, type: count, from: facets, save: changes}
`
			p, batch := newProject(t), newProject(t)
			p.lake, p.options.Follow = true, true
			p.extra, batch.extra = []pipeline.Spec{replay(history, nil)}, []pipeline.Spec{replay(history, nil)}
			events, want := p.follow(stageList+"follow: {rows: 1}\n"), batch.run(stageList)
			for name, rows := range p.lakeRows(int64(len(history))) {
				sameRows(t, rows, want.rows(name))
			}
			checkUpdated(t, events, true)
		})
	}
}

type followedPipeline struct{ name, data, stages string }

// followedPipelines are those of the table in docs/updates.md.
func followedPipelines() []followedPipeline {
	const (
		rows   = "- {id: rows, type: replay}\n"
		graph  = rows + "- {id: graph, type: graph, from: rows"
		facets = rows + "- {id: facets, type: reduce, from: rows}\n- {id: supports, type: support, from: facets"
		peel   = "}\n- {id: trussness, type: peel, from: supports, save: changes"
		onIt   = "}\n- {id: supports, type: support, from: graph, measure: "
	)
	return []followedPipeline{
		{"rectangle", "tags-ask-ubuntu", graph + ", kind: bipartite, distinct: true" + onIt + "rectangle" + peel + "}\n"},
		{"min", "tags-ask-ubuntu", graph + onIt + "triangle, weighting: min" + peel + "}\n"},
		{"harmonic", "tags-ask-ubuntu", graph + onIt + "triangle, weighting: harmonic, alpha: 10" + peel + "}\n"},
		{"top", "tags-ask-ubuntu", facets + peel + ", top: 100}\n"},
		{"nontrivial-3", "NDC-substances", facets + peel + ", keep: nontrivial}\n"},
		{"nontrivial-6", "NDC-substances", facets + ", max_size: 6" + peel + ", keep: nontrivial}\n"},
	}
}

func TestPublicUpdatesOfEachMeasureEqualABatchRun(t *testing.T) {
	long(t)
	for _, c := range followedPipelines() {
		t.Run(c.name, func(t *testing.T) {
			history := publicHistory(t, c.data, 4, 100)
			p, batch := newProject(t), newProject(t)
			p.lake, p.options.Follow = true, true
			p.extra, batch.extra = []pipeline.Spec{replay(history, nil)}, []pipeline.Spec{replay(history, nil)}
			events, want := p.follow(c.stages+"follow: {rows: 1}\n"), batch.run(c.stages)
			sameRows(t, p.lakeRows(int64(len(history)))["trussness"], want.rows("trussness"))
			checkUpdated(t, events, false)
		})
	}
}
