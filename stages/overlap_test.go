package stages_test

import (
	"fmt"
	"testing"
)

func TestOverlapOfInteractionsAndOfFacets(t *testing.T) {
	// The components have the means (2 + 2/2) / 4 and (2 + 2/4) / 4; "lone" has one group. The first has one facet.
	p := projectOf(t, "a b;b a;a b c d;p q r;r s;lone")
	const stageList = `
- {id: input, type: ingest, path: input.txt, format: groups}
- {id: facets, type: reduce, from: input}
- {id: of_facets, type: overlap, from: facets}
- {id: of_groups, type: overlap, from: input`
	got := p.run(stageList + "}")
	sameRows(t, got.rows("of_groups"), []string{"2|0.625|0.6875|0.6875|0.75"})
	sameRows(t, got.rows("of_facets"), []string{"1|0.625|0.625|0.625|0.625"})
	p.refuses(stageList+", max_work: 1}", "max_work is 1")
	sameRows(t, projectOf(t, "a b").run(stageList+"}").rows("of_groups"), []string{"0||||"})
}

// The figures are those that docs/stats.md gives.
func TestPublicOverlap(t *testing.T) {
	for name, want := range map[string]string{"etfs": "131: 0.017 0.322 0.341 0.833", "enron-full": "176: 0.005 0.667 0.616 0.900"} {
		row := newProject(t).run(fmt.Sprintf("- {id: input, type: ingest, path: %q}\n- {id: overlap, type: overlap, from: input}", dataset(t, name))).table("overlap")
		got := row.Text(0, 0) + ":"
		for _, column := range row.Columns[1:] {
			got += fmt.Sprintf(" %.3f", column.Floats[0])
		}
		if got != want {
			t.Errorf("%s: got %s, want %s", name, got, want)
		}
	}
}
