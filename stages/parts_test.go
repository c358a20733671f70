package stages_test

import (
	"fmt"
	"testing"
)

// sameInParts checks that some tables are the same in little memory and on workers, which divide those stages.
func sameInParts(t *testing.T, stages string, memory int64, tables ...string) {
	t.Helper()
	p := newProject(t)
	free := p.run(stages)
	p.options.Memory = memory
	tight := p.run(stages)
	shared, tasks := runOnWorkers(t, stages, 2, memory)
	for _, table := range tables {
		want := free.rows(table)
		sameRows(t, tight.rows(table), want)
		sameRows(t, shared.rows(table), want)
		if len(want) == 0 || tasks[table] < 2 {
			t.Errorf("%s tests too little: %d rows in %d tasks", table, len(want), tasks[table])
		}
	}
}

func TestReduceAndGraphInParts(t *testing.T) {
	sameInParts(t, generated("model: powerlaw, interactions: 40000, vertices: 300, max_size: 5")+`
- {id: facets, type: reduce, from: drawn}
- {id: edges, type: graph, from: drawn}
- {id: distinct, type: graph, from: drawn, distinct: true}
`, 1<<20, "facets", "edges", "distinct")
}

func TestBipartiteGraphMustHoldItsLabels(t *testing.T) {
	p := newProject(t)
	distinct := generated("model: powerlaw, interactions: 40000, vertices: 12, max_size: 5") +
		"- {id: edges, type: graph, from: drawn, kind: bipartite, distinct: true}\n"
	want := p.run(distinct).rows("edges")
	p.options.Memory = 1 << 20
	sameRows(t, p.run(distinct).rows("edges"), want)
	p.refuses(generated("model: powerlaw, interactions: 300000, vertices: 12")+"- {id: edges, type: graph, from: drawn, kind: bipartite}\n",
		"a label for each of at least 300000 groups", "raise --memory to at least")
}

func TestSupportOfFacetsThatDoNotFit(t *testing.T) {
	sameInParts(t, generated("model: powerlaw, interactions: 10000, vertices: 2000, exponent: 4, min_size: 5, max_size: 5")+`
- {id: facets, type: reduce, from: drawn}
- {id: supports, type: support, from: facets, min_size: 3}
`, 1<<20, "supports")
}

func TestSupportRefusesLargeGroupsAndNotLongInputs(t *testing.T) {
	stages := func(groups, size int) string {
		return generated(fmt.Sprintf("model: powerlaw, interactions: %d, vertices: 3000, exponent: 9, min_size: %d, max_size: %[2]d", groups, size)) +
			"- {id: facets, type: reduce, from: drawn}\n- {id: supports, type: support, from: facets}\n"
	}
	p := newProject(t)
	p.options.Memory = 1 << 20
	if rows := p.run(stages(1000, 10)).table("supports").Len(); rows < 150_000 {
		t.Errorf("1000 groups of 10 gave %d rows", rows)
	}
	// No one group has too many triangles. The first of these fit in memory, and the others do not.
	for _, groups := range []int{100, 3000} {
		p.refuses(stages(groups, 30), "simplices of size 3", "a group of 30", "max_size")
	}
}
