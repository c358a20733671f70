package stages_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/joistflow/joist/schemas"
)

func communitiesOf(id, options string) string {
	return fmt.Sprintf("- {id: %s, type: communities, from: trussness, %s}\n", id, options)
}

func TestCommunitiesNest(t *testing.T) {
	// Cliques of five and of four, a triangle that touches both, and a tail.
	lines := []string{"a b c d e", "p q r s", "e p x", "x y"}
	for range 2 {
		got := projectOf(t, strings.Join(lines, ";")).run(graphTruss(asGroups, "", "measure: triangle", "") +
			communitiesOf("weak", "") + communitiesOf("strong", "connect: strong") +
			communitiesOf("four", "k: 4") + communitiesOf("summits", "summits: true") + communitiesOf("none", "k: 9"))
		five, four := "2|1|2|4|5|a b c d e|10|true", "3|1|2|4|4|p q r s|6|true"
		sameRows(t, got.rows("weak"), []string{"1||2|3|3|a b c d e p q r s x|19|false", five, four})
		sameRows(t, got.rows("four"), []string{five, four})
		sameRows(t, got.rows("summits"), []string{five, four})
		sameRows(t, got.rows("strong"), []string{"1||2|3|5|a b c d e|10|true", "2||2|3|4|p q r s|6|true", "3||2|3|3|e p x|3|true"})
		sameRows(t, got.rows("strong_bridges"), []string{"e|1|3|5", "e|3|3|3", "p|2|3|4", "p|3|3|3"})
		sameRows(t, got.rows("none"), nil)
		if !strings.Contains(got.notices(), "highest trussness is 5") {
			t.Errorf("notices: %s", got.notices())
		}
		slices.Reverse(lines)
	}
}

func TestCommunitiesOfOtherMeasures(t *testing.T) {
	const twoSquares = "a b 2;b c 2;c d 2;d a 2;a x 5;x y 5;y z 5;z a 5"
	for _, c := range []struct {
		support, peel, options string
		want                   []string
	}{
		{"measure: rectangle", "", "", []string{"1|1|a b c d x y z"}},
		{"measure: rectangle", "keep: nontrivial", "connect: strong", []string{"1|1|a b c d", "1|1|a x y z"}},
		{"measure: rectangle, weighting: min", "", "", []string{"1|2|a b c d x y z", "3|5|a x y z"}},
		{"measure: rectangle, weighting: min", "top_levels: 1", "", []string{"5|5|a x y z"}},
		{"measure: rectangle, weighting: harmonic", "", "connect: strong", []string{"1|1|a x y z"}},
		{"measure: hop", "", "", []string{"3|4|a b c d x y z", "5|5|a b d x z"}},
		{"measure: triangle", "", "connect: strong", nil},
	} {
		got := projectOf(t, twoSquares).run(graphTruss(asEdges, "", c.support, c.peel) + communitiesOf("found", c.options))
		sameRows(t, got.rows("found", "k_min", "k_max", "members"), c.want)
	}
}

func TestCommunitiesOfJoists(t *testing.T) {
	// The two tetrahedra share an edge, which joins their edges strongly but not their triangles.
	got := projectOf(t, "a b c d;c d e f").run(`
- {id: input, type: ingest, path: input.txt, format: groups}
- {id: facets, type: reduce, from: input}
- {id: supports, type: support, from: facets}
- {id: trussness, type: peel, from: supports}
` + communitiesOf("weak", "") + communitiesOf("strong", "connect: strong"))
	edges := "1||2|1|2|a b c d e f|11|true"
	sameRows(t, got.rows("weak"), []string{edges, "2||3|1|1|a b c d e f|8|true"})
	sameRows(t, got.rows("strong"), []string{edges, "2||3|1|1|a b c d|4|true", "3||3|1|1|c d e f|4|true"})
	sameRows(t, got.rows("strong_bridges", "vertex", "community"), []string{"c|2", "c|3", "d|2", "d|3"})
}

// With top_levels above the number of levels, peel keeps every row but shares no index.
func TestStrongCommunitiesAreTheSameFromASharedIndex(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 0))
	var lines []string
	for range 120 {
		lines = append(lines, strings.Trim(fmt.Sprint(rng.Perm(90)[:2+rng.IntN(4)]), "[]"))
	}
	for _, c := range [][2]string{
		{"reduce", "max_size: 4"}, {"graph", "measure: triangle"}, {"graph", "measure: triangle, weighting: min"}, {"graph", "measure: rectangle"},
	} {
		got := projectOf(t, strings.Join(lines, ";")).run(fmt.Sprintf(`
- {id: input, type: ingest, path: input.txt, format: groups}
- {id: cells, type: %s, from: input}
- {id: supports, type: support, from: cells, %s}
- {id: trussness, type: peel, from: supports}
- {id: ranked, type: peel, from: supports, top_levels: 10000}
- {id: built, type: communities, from: ranked, connect: strong}
`, c[0], c[1]) + communitiesOf("shared", "connect: strong"))
		columns := []string{"community", "parent", "size", "k_max", "members", "edges"}
		if len(got.rows("built")) < 3 {
			t.Fatalf("%s: only %d communities", c[1], len(got.rows("built")))
		}
		sameRows(t, got.rows("shared", columns...), got.rows("built", columns...))
	}
}

func TestCommunitiesRefusals(t *testing.T) {
	p := projectOf(t, "a b c")
	for _, c := range [][4]string{
		{"measure: hop", "", "connect: strong", "use connect: weak"},
		{"measure: triangle", "", "k: 2", "at least 3"},
		{"measure: triangle", "top: 5", "", "top_levels instead"},
		{"measure: joist", "keep: nontrivial", "", "keep: all"},
	} {
		p.refuses(graphTruss(asGroups, "", c[0], c[1])+communitiesOf("found", c[2]), c[3])
	}
}

// membersAt returns the members of the communities at k, or of those that are summits at k.
func membersAt(table *schemas.Table, k int64, summits bool) (groups [][]uint32) {
	for row, highest := range table.Column("k_max").Ints {
		if summits && table.Column("summit").Bools[row] && highest == k || !summits && table.Column("k_min").Ints[row] <= k && k <= highest {
			groups = append(groups, table.Column("members").Sets.At(row))
		}
	}
	return groups
}

func TestPublicCommunities(t *testing.T) {
	want := map[string][]string{}
	for _, row := range expected(t, "communities.tsv") {
		counts := []string{row["k"], row["weak"], row["weak_summits"], row["strong"], row["strong_summits"]}
		want[row["dataset"]] = append(want[row["dataset"]], strings.Join(counts, " "))
	}
	for name, counts := range want {
		result := newProject(t).run(graphTruss(fmt.Sprintf("path: %q", dataset(t, name)), "", "measure: triangle", "") +
			communitiesOf("weak", "") + communitiesOf("strong", "connect: strong"))
		weak, strong := result.table("weak"), result.table("strong")
		var got []string
		for k := int64(3); k <= slices.Max(weak.Column("k_max").Ints); k++ {
			got = append(got, fmt.Sprint(k, len(membersAt(weak, k, false)), len(membersAt(weak, k, true)),
				len(membersAt(strong, k, false)), len(membersAt(strong, k, true))))
		}
		sameRows(t, got, counts)
	}
}

func TestAgreementWithKnownGroups(t *testing.T) {
	p := projectOf(t, "a b c d e;p q r s;e p x;x y").write("known.txt", "a b c d e\np q r s\n").write("strangers.txt", "m n\n")
	stageList := func(known, options string) string {
		return graphTruss(asGroups, "", "measure: triangle", "") + communitiesOf("found", options) +
			"- {id: known, type: ingest, format: groups, path: " + known + "}\n- {id: scores, type: agreement, from: [found, known]}\n"
	}
	scores := func(options string) (rows []string) {
		table := p.run(stageList("known.txt", options)).table("scores")
		for row, nmi := range table.Column("nmi").Floats {
			table.Column("nmi").Floats[row] = math.Round(1000*nmi) / 1000
		}
		return textRows(table)
	}
	// At k = 5, p, q, r and s are alone: 2H(5, 4) / (H(5, 4) + H(5, 1, 1, 1, 1)) is 0.690.
	sameRows(t, scores(""), []string{"2|||2|9|0|1", "2|3|3|1|9|0|0", "2|4|4|2|9|0|1", "2|5|5|1|5|0|0.69"})
	sameRows(t, scores("k: 4"), []string{"2|4|4|2|9|0|1"})
	sameRows(t, scores("summits: true"), []string{"2|||2|9|0|1"})
	sameRows(t, scores("connect: strong, k: 3"), []string{"2|3|3|3|9|2|1"})
	p.refuses(stageList("input.txt", ""), `"e" is in two of the known groups`)
	if notices := p.run(stageList("strangers.txt", "")).notices(); !strings.Contains(notices, "spell the names alike") {
		t.Errorf("got the notices %q", notices)
	}
}

// The figures are those of Tables 1 and 3 of Cohen's "Trusses and Trapezes".
func TestPlantedGroupsAreRecovered(t *testing.T) {
	if testing.Short() {
		t.Skip("the graph has 300,000 edges")
	}
	const planted = "- {id: input, type: generate, model: planted, groups: 1000, group_size: 20, p: 0.8, mixing: 0.5}"
	p := newProject(t)
	p.write("known.txt", strings.Join(p.run(planted).rows("input_groups", "members"), "\n"))
	got := p.run(planted + `
- {id: edges, type: graph, from: input}
- {id: supports, type: support, from: edges, measure: triangle}
- {id: trussness, type: peel, from: supports}
- {id: found, type: communities, from: trussness}
- {id: known, type: ingest, path: known.txt, format: groups}
- {id: scores, type: agreement, from: [found, known]}
`).table("scores")
	scores := map[int64]float64{} // by k, and the summits' at zero
	for row, nmi := range got.Column("nmi").Floats {
		for k := got.Column("k_min").Ints[row]; k <= got.Column("k_max").Ints[row]; k++ {
			scores[k] = nmi
		}
	}
	t.Logf("%.3v", scores)
	for k, want := range map[int64]float64{0: 0.97, 4: 1, 5: 1, 6: 1, 7: 1, 8: 1, 9: 0.99, 10: 0.95, 11: 0.87, 12: 0.83} {
		if math.Abs(scores[k]-want) > 0.005 {
			t.Errorf("k = %d scores %.3f, want %.2f", k, scores[k], want)
		}
	}
}
