package stages_test

import (
	"fmt"
	"math"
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

func allMembers(table *schemas.Table) (groups [][]uint32) {
	for row := range table.Len() {
		groups = append(groups, table.Column("members").Sets.At(row))
	}
	return groups
}

// mutualInformation is normalised as by Danon and others. A vertex in no community is one by itself.
func mutualInformation(truth, found [][]uint32) float64 {
	names := map[uint32]int{}
	for c, members := range found {
		for _, v := range members {
			names[v] = c + 1
		}
	}
	truthSizes, foundSizes, joint, n := map[[2]int]float64{}, map[[2]int]float64{}, map[[2]int]float64{}, 0.0
	for g, members := range truth {
		for _, v := range members {
			name, placed := names[v]
			if !placed {
				name = -int(v)
			}
			truthSizes[[2]int{g}]++
			foundSizes[[2]int{name}]++
			joint[[2]int{g, name}]++
			n++
		}
	}
	entropy := func(sizes map[[2]int]float64) (sum float64) {
		for _, size := range sizes {
			sum -= size / n * math.Log(size/n)
		}
		return sum
	}
	return 2 - 2*entropy(joint)/(entropy(truthSizes)+entropy(foundSizes))
}

// The figures are those of Tables 1 and 3 of Cohen's "Trusses and Trapezes".
func TestPlantedGroupsAreRecovered(t *testing.T) {
	if testing.Short() {
		t.Skip("the graph has 300,000 edges")
	}
	got := newProject(t).run(`
- {id: input, type: generate, model: planted, groups: 1000, group_size: 20, p: 0.8, mixing: 0.5}
- {id: edges, type: graph, from: input}
- {id: supports, type: support, from: edges, measure: triangle}
- {id: trussness, type: peel, from: supports}
` + communitiesOf("all", "") + communitiesOf("summits", "summits: true"))
	truth := allMembers(got.table("input_groups"))
	for k := int64(3); k <= 12; k++ {
		score := mutualInformation(truth, membersAt(got.table("all"), k, false))
		t.Logf("k = %d: %.3f", k, score)
		if 4 <= k && k <= 8 && score < 0.995 {
			t.Errorf("k = %d scores %.3f, want 1.00", k, score)
		}
	}
	score := mutualInformation(truth, allMembers(got.table("summits")))
	t.Logf("summits: %.3f", score)
	if math.Abs(score-0.97) > 0.015 {
		t.Errorf("summits score %.3f, want 0.97", score)
	}
}
