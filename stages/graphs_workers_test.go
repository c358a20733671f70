package stages_test

import (
	"fmt"
	"testing"
)

func TestGraphMeasuresOnAWorker(t *testing.T) {
	// Without mixing, each planted group is a component, and there are enough edges to divide.
	stages := `
- {id: input, type: generate, model: planted, groups: 200, group_size: 8, max_group_size: 16, mixing: 0}
- {id: edges, type: graph, from: input}
`
	measures := []string{"triangle", "triangle, weighting: harmonic, alpha: 7", "rectangle", "rectangle, weighting: min", "hop"}
	for i, measure := range measures {
		stages += fmt.Sprintf("- {id: supports%d, type: support, from: edges, measure: %s}\n- {id: trussness%[1]d, type: peel, from: supports%[1]d}\n", i, measure)
	}
	alone := newProject(t).run(stages)

	shared, tasks := runOnWorkers(t, stages, 1, 0)
	for i := range measures {
		sameRows(t, shared.rows(fmt.Sprint("trussness", i)), alone.rows(fmt.Sprint("trussness", i)))
		if counted, peeled := tasks[fmt.Sprint("supports", i)], tasks[fmt.Sprint("trussness", i)]; counted == 0 || peeled == 0 {
			t.Errorf("%s: the worker counted in %d tasks, and peeled in %d", measures[i], counted, peeled)
		}
	}
}
