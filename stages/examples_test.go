package stages_test

import (
	"slices"
	"strings"
	"testing"
)

func TestExamplesMeanWhatTheirTableDoes(t *testing.T) {
	const stageList = `
- {id: groups, type: ingest, path: in.txt}
- {id: facets, type: reduce, from: groups}
- {id: counts, type: count, from: facets, size: 3}
- {id: counted, type: examples, from: [facets, counts]}
- {id: first, type: examples, from: [facets, counts], top: 1}
- {id: frequent, type: mine, from: facets, min_support: 3, max_size: 3}
- {id: mined, type: examples, from: [facets, frequent]}
`
	for _, groups := range []string{"a b c\nc d\n", "d c\nc b a\n"} {
		got := newProject(t).write("in.txt", groups).run(stageList)
		wedge := []string{"AB AC|A|c", "AB AC|B|a", "AB AC|C|d"}
		sameRows(t, got.rows("first"), wedge)
		sameRows(t, got.rows("counted"), append(wedge, "ABC|A|c", "ABC|B|a", "ABC|C|b"))
		open := slices.DeleteFunc(got.rows("mined"), func(row string) bool { return !strings.HasPrefix(row, "AB AC BC|") })
		sameRows(t, open, []string{"AB AC BC|A|c", "AB AC BC|B|a", "AB AC BC|C|b"})
	}
}
