package stages_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/joistflow/joist/pipeline"
)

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
