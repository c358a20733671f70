package stages_test

import (
	"fmt"
	"strings"
	"testing"
)

const describeStages = `
- {id: groups, type: ingest, path: in}
- {id: facets, type: reduce, from: groups}
- {id: details, type: describe, from: facets}
`

func TestDescribe(t *testing.T) {
	// The triangle a b c is closed, and c d e and b c d are open.
	p := newProject(t).write("in/1.csv", "members,time\na b c,5\na b c,-2\nc d,7\nd e,1\nc e,1\nb d,1\nz,1\nd f,1\n")
	sameRows(t, p.run(describeStages).rows("details", "interactions", "min_size", "median_size", "mean_size", "max_size", "first_time", "last_time"),
		[]string{"8|1|2|2.125|3|-2|7"})
	p.write("in/2.csv", "members,time\ny,9\n")
	sameRows(t, p.run(describeStages).rows("details", "min_degree", "median_degree", "mean_degree", "max_degree", "open_triangles", "last_time"),
		[]string{"0|2|2|4|2|9"})
}

func TestDescribeEachWindow(t *testing.T) {
	got := newProject(t).write("in.csv", "members,time\na b,1\nb c,2\na c,3\na b c,11\nd,12\n").run(`
- {id: groups, type: ingest, path: in.csv}
- {id: windows, type: window, from: groups, every: 10}
- {id: facets, type: reduce, from: windows}
- {id: details, type: describe, from: facets}
`)
	sameRows(t, got.rows("details", "window", "interactions", "median_size", "open_triangles"), []string{"0|3|2|1", "10|2|2|0"})
}

func TestDescribeLeavesOutWhatAHugeGroupMakesSlow(t *testing.T) {
	var huge strings.Builder
	for v := range 20_000 {
		fmt.Fprint(&huge, " v", v)
	}
	got := newProject(t).write("in/1.txt", "a b c\n"+huge.String()[1:]+"\n").run(describeStages)
	details := got.table("details")
	if details.Column("max_size").Ints[0] != 20_000 || !details.Column("max_degree").IsNull(0) || !details.Column("first_time").IsNull(0) ||
		!details.Column("open_triangles").IsNull(0) || !strings.Contains(got.notices(), "the largest has 20000 members") {
		t.Errorf("%q, with the notices %s", got.rows("details"), got.notices())
	}
}

func TestDescribeNeedsTheInteractions(t *testing.T) {
	newProject(t).write("in/1.txt", "a b c\n").refuses(describeStages+`- {id: shuffled, type: shuffle, from: facets}
- {id: more, type: describe, from: shuffled}`, "must read a reduce stage")
}
