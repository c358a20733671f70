package stages_test

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

// The second epoch masks rows by the hashes, and updates the state, that a worker wrote in the first.
func TestWorkersWriteDeltaTablesWithNamesAndTimes(t *testing.T) {
	const stages = `
- {id: in, type: ingest, path: in, members: [from, to], time: time, partition: shop}
- {id: kept, type: filter, from: in, min_size: 2, save: true}
- {id: edges, type: graph, from: kept, save: changes}
`
	runTwice := func(p *project, stages string) {
		for epoch, rows := range []int{70_000, 50} {
			var text strings.Builder
			text.WriteString("from,to,time,shop\n")
			for i := range rows {
				fmt.Fprintf(&text, "a%d,b%d,2024-0%d-01T10:00:%02dZ,%s\n", i%300, i/300, epoch+1, i%60, []string{"north", "süd"}[i%2])
			}
			if notices := p.write(fmt.Sprintf("in/%d.csv", epoch), text.String()).run(stages).notices(); strings.Contains(notices, "worker could not") {
				t.Error(notices)
			}
		}
	}
	alone, shared := newKeepingProject(t), newProject(t)
	shared.lake, shared.version = true, 2
	runTwice(alone, stages)
	tasks := shared.withWorkers(stages, 1, 0, func(stages string) { runTwice(shared, stages) })
	// Each stage has two partitions, a Parquet file and a state file.
	if tasks["kept"] < 4 || tasks["edges"] < 4 {
		t.Errorf("the worker did only the tasks %v", tasks)
	}

	got, want := shared.lakeRows(2), alone.lakeRows(2)
	sameRows(t, got["kept"], want["kept"])
	sameRows(t, got["edges"], want["edges"])
	masked, log := 0, shared.contents("lake/edges/_delta_log/00000000000000000002.json")
	for _, match := range regexp.MustCompile(`"cardinality":(\d+)`).FindAllStringSubmatch(log, -1) {
		rows, err := strconv.Atoi(match[1])
		shared.check(err)
		masked += rows
	}
	if masked != 2*50 { // each edge's old weight, and the row that removes it
		t.Errorf("the Delta log masks %d rows:\n%s", masked, log)
	}
}
