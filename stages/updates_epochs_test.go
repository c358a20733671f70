package stages_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/joistflow/joist/pipeline"
)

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
