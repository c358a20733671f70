package stages_test

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"
)

const trussToTetrahedra = `
- {id: supports, type: support, from: facets, max_size: 4}
- {id: trussness, type: peel, from: supports}
`

const barsOfTruss = trussToTetrahedra + "- {id: bars, type: persistence, from: [facets, trussness]}\n"

func TestSurfacesHaveTheirBettiNumbers(t *testing.T) {
	torus := ""
	for i := range 7 {
		torus += fmt.Sprintf("%d %d %d\n%[1]d %[4]d %[3]d\n", i, (i+1)%7, (i+3)%7, (i+2)%7)
	}
	for name, c := range map[string]struct {
		triangles string
		betti     []string
	}{
		"sphere":           {"a b c\na b d\na c d\nb c d\n", []string{"0|1", "1|0", "2|1"}},
		"torus":            {torus, []string{"0|1", "1|2", "2|1"}},
		"projective plane": {"a b c\na c d\na d e\na e f\na f b\nb c e\nc d f\nd e b\ne f c\nf b d\n", []string{"0|1", "1|1", "2|1"}},
		"two points":       {"a\nb\n", []string{"0|2", "1|0", "2|0"}},
	} {
		t.Run(name, func(t *testing.T) {
			sameRows(t, newProject(t).write("groups.txt", c.triangles).run(facetsOfGroups+barsOfTruss).rows("bars_betti"), c.betti)
		})
	}
}

func TestTopologyOfASmallComplex(t *testing.T) {
	// A hollow tetrahedron, a bridge to a hollow triangle, and a lone vertex.
	got := newProject(t).write("groups.txt", "a b c\na b d\na c d\nb c d\nd x\nx y\ny z\nx z\nlone\n").run(facetsOfGroups + barsOfTruss + `
- {id: holes, type: holes, from: [facets, trussness]}
- {id: first, type: holes, from: [facets, trussness], top: 1}
- {id: shape, type: manifold, from: trussness}
`)
	sameRows(t, got.rows("bars"), []string{"0|2|", "0|1|0", "0|0|", "1|2|1", "1|2|1", "1|2|1", "1|1|", "2|1|"})
	sameRows(t, got.rows("holes"), []string{"a b c d|4|1", "x y z|3|1"})
	sameRows(t, got.rows("first"), []string{"a b c d|4|1"})
	sameRows(t, got.rows("shape"), []string{"2|10|9|0.6|2|5|1", "3|4|4|1|1|1|1"})
	sameRows(t, got.rows("shape_shares"), []string{fmt.Sprint(2.0/6, "|0.5|", 13.0/14)})
}

func TestGeneratedManifoldsHaveManifoldnessOne(t *testing.T) {
	for d := 2; d <= 5; d++ {
		got := newProject(t).run(fmt.Sprintf(`
- {id: input, type: generate, model: manifold, dimension: %d, simplices: 60, seed: 1}
- {id: facets, type: reduce, from: input}
- {id: supports, type: support, from: facets, max_size: %d}
- {id: trussness, type: peel, from: supports, save: true}
- {id: shape, type: manifold, from: trussness}
`, d, d+1))
		var levels, shape []string
		for q := 1; q <= d; q++ {
			levels, shape = append(levels, fmt.Sprintf("%d|%d", q+1, d-q)), append(shape, fmt.Sprintf("%d|%d|1|0", q+1, d-q))
		}
		sameRows(t, slices.Compact(got.rows("trussness", "size", "trussness")), levels)
		sameRows(t, got.rows("shape", "size", "commonest", "manifoldness", "open_joists"), shape)
	}
}

func TestTopologyNeedsEveryRowOfOneComplex(t *testing.T) {
	p := newProject(t).write("groups.txt", "a b c\n")
	chain := func(support, peel, reader string) string {
		return fmt.Sprintf(`%s
- {id: other, type: reduce, from: input}
- {id: supports, type: support, from: facets%s}
- {id: trussness, type: peel, from: supports%s}
- {id: reader, %s}`, facetsOfGroups, support, peel, reader)
	}
	const persistence = "type: persistence, from: [facets, trussness]"
	for _, reader := range []string{persistence, "type: holes, from: [facets, trussness]", "type: manifold, from: trussness"} {
		for _, option := range []string{"keep: nontrivial", "top: 5", "top_levels: 1"} {
			if _, err := p.build(chain("", ", "+option, reader)); err == nil || !strings.Contains(err.Error(), "trussness has "+option) {
				t.Errorf("%s after %s: got %v", reader, option, err)
			}
		}
	}
	p.refuses(chain(", min_size: 3", "", persistence), "has min_size: 3")
	p.refuses(chain("", "", "type: holes, from: [other, trussness]"), "write from: [facets, trussness]")
	p.refuses(`
- {id: input, type: ingest, path: groups.txt}
- {id: edges, type: graph, from: input}
- {id: supports, type: support, from: edges, measure: triangle}
- {id: trussness, type: peel, from: supports}
- {id: shape, type: manifold, from: trussness}
`, "use measure: joist")
}

func TestPublicPersistence(t *testing.T) {
	want := map[string][]string{}
	for _, row := range expected(t, "persistence.tsv") {
		count, err := strconv.Atoi(row["bars"])
		if err != nil {
			t.Fatal(err)
		}
		bar := row["dimension"] + "|" + row["birth"] + "|" + row["death"]
		want[row["dataset"]] = append(want[row["dataset"]], slices.Repeat([]string{bar}, count)...)
	}
	for name, bars := range want {
		t.Run(name, func(t *testing.T) {
			sameRows(t, newProject(t).run(facetsOfDataset(t, name)+barsOfTruss).rows("bars"), bars)
		})
	}
}

func facetsOfDataset(t *testing.T, name string) string {
	return fmt.Sprintf("- {id: input, type: ingest, path: %q}\n- {id: facets, type: reduce, from: input}\n", dataset(t, name))
}

func TestPublicOpenJoists(t *testing.T) {
	for _, name := range []string{"contact-high-school", "email-Enron", "etfs"} {
		var want []string
		var joists int
		for _, row := range expected(t, "joists.tsv") {
			if row["dataset"] != name {
				continue
			}
			// The simplices of one size close as many joists of the size before.
			if len(want) > 0 {
				simplices, _ := strconv.Atoi(row["simplices"])
				want[len(want)-1] += fmt.Sprint("|", joists-simplices)
			}
			if row["size"] != "5" {
				want = append(want, strings.Join([]string{row["size"], row["simplices"], row["nontrivial"], row["joists"]}, "|"))
				joists, _ = strconv.Atoi(row["joists"])
			}
		}
		got := newProject(t).run(facetsOfDataset(t, name) + trussToTetrahedra + "- {id: shape, type: manifold, from: trussness}")
		sameRows(t, got.rows("shape", "size", "simplices", "nontrivial", "joists", "open_joists"), want)
	}
}

func TestEachWindowIsAnalysedByItself(t *testing.T) {
	// The window at 10 has no edge, and so no trussness and no frequent simplet.
	got := newProject(t).write("people.csv", "name,team\na,red\nb,red\nc,blue\n").
		write("meetings.jsonl", meetings(map[int]string{0: "a b, b c, a c", 10: "a, b", 30: "a b c"})).
		run(facetsByWindow + barsOfTruss + `
- {id: tightest, type: peel, from: supports, keep: nontrivial}
- {id: holes, type: holes, from: [facets, trussness]}
- {id: shape, type: manifold, from: trussness}
- {id: frequent, type: mine, from: facets, min_support: 1, min_dimension: 2}
- {id: mixed, type: mixing, from: [facets, frequent], attributes: people.csv}
`)
	sameRows(t, got.rows("bars"), []string{"0|1||0", "1|1||0", "0|0||10", "0|0||10", "0|1||30", "1|1|0|30"})
	sameRows(t, got.rows("holes"), []string{"a b c|3|1|0"})
	sameRows(t, got.rows("shape_shares"), []string{"1|1|1|0", "|||10", "0||0|30"})
	sameRows(t, got.rows("mixed", "simplet", "window"), []string{"ABC|30"})
}

func TestNoInteractionsGiveEmptyTables(t *testing.T) {
	got := newProject(t).write("meetings.jsonl", meetings(map[int]string{0: "a b"})).run(`
- {id: all, type: ingest, path: meetings.jsonl}
- {id: input, type: filter, from: all, min_size: 3}
- {id: facets, type: reduce, from: input}
- {id: windows, type: window, from: input, every: 10}
- {id: hourly, type: reduce, from: windows}
- {id: frequent, type: mine, from: hourly, top: 3}
- {id: recurring, type: recurrence, from: frequent, count_empty: true}
- {id: closure, type: closure, from: windows, features: true}` + barsOfTruss + `
- {id: holes, type: holes, from: [facets, trussness]}
- {id: shape, type: manifold, from: trussness}
`)
	for _, name := range []string{"recurring", "closure", "bars", "holes", "shape"} {
		sameRows(t, got.rows(name), nil)
	}
	sameRows(t, got.rows("bars_betti"), []string{"0|0", "1|0", "2|0"})
}
