package stages_test

import (
	"testing"
)

// sameOnWorkers compares tables with those of a run in one process, and returns the workers' tasks by stage.
func sameOnWorkers(t *testing.T, stages string, workers int, memory int64, tables ...string) map[string]int {
	t.Helper()
	alone := newProject(t).run(stages)
	shared, tasks := runOnWorkers(t, stages, workers, memory)
	for _, table := range tables {
		if alone.table(table).Len() == 0 {
			t.Errorf("%s has no rows to compare", table)
		}
		sameRows(t, shared.rows(table), alone.rows(table))
	}
	return tasks
}

// wantShards fails unless the stages had more tasks than surveys and whole sizes come to.
func wantShards(t *testing.T, tasks map[string]int, workers int, stages ...string) {
	t.Helper()
	for _, stage := range stages {
		if tasks[stage] < 8*workers {
			t.Errorf("%s was done in %d tasks, so not in shards", stage, tasks[stage])
		}
	}
}

func TestShardsOnWorkers(t *testing.T) {
	const facets = `
- {id: groups, type: generate, model: powerlaw, interactions: 14000, max_size: 8}
- {id: facets, type: reduce, from: groups}
`
	t.Run("joists", func(t *testing.T) {
		tasks := sameOnWorkers(t, facets+`- {id: supports, type: support, from: facets}
- {id: trussness, type: peel, from: supports}
- {id: top, type: peel, from: supports, top: 30}
- {id: few, type: support, from: facets, max_size: 2}
- {id: nontrivial, type: peel, from: few, keep: nontrivial}
`, 2, 0, "trussness", "top", "nontrivial")
		wantShards(t, tasks, 2, "supports", "trussness")
	})
	t.Run("triangles in little memory", func(t *testing.T) {
		tasks := sameOnWorkers(t, facets+`- {id: edges, type: graph, from: groups}
- {id: triangles, type: support, from: edges, measure: triangle}
- {id: truss, type: peel, from: triangles}
- {id: of_facets, type: support, from: facets, measure: triangle}
`, 3, 1<<20, "truss", "of_facets")
		wantShards(t, tasks, 3, "triangles", "truss", "of_facets")
	})
}

func TestPublicShardsOnWorkers(t *testing.T) {
	for _, name := range []string{"email-Eu", "threads-ask-ubuntu"} {
		t.Run(name, func(t *testing.T) {
			tasks := sameOnWorkers(t, joistTruss(dataset(t, name), "", ""), 3, 4<<20, "trussness")
			wantShards(t, tasks, 3, "supports", "trussness")
		})
	}
}
