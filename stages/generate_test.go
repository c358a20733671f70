package stages_test

import (
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/joistflow/joist/schemas"
)

func generated(options string) string { return "- {id: drawn, type: generate, " + options + "}\n" }

func TestGenerateFollowsItsSeed(t *testing.T) {
	for _, model := range []string{"planted", "flag, vertices: 30", "manifold", "powerlaw, interactions: 500"} {
		rows := func(seed string) []string {
			return newProject(t).run(generated("model: " + model + ", seed: " + seed)).rows("drawn")
		}
		first := rows("1")
		sameRows(t, rows("1"), first)
		if slices.Equal(rows("2"), first) {
			t.Errorf("%s ignores its seed", model)
		}
	}
}

func TestGenerateModels(t *testing.T) {
	p := newProject(t)
	planted := p.run(generated("model: planted, groups: 2, group_size: 3, p: 1, mixing: 0"))
	sameRows(t, planted.rows("drawn", "members"), []string{"1 2", "1 3", "2 3", "4 5", "4 6", "5 6"})
	sameRows(t, planted.rows("drawn_groups"), []string{"1|1 2 3", "2|4 5 6"})
	sameRows(t, p.run(generated("model: flag, vertices: 4, p: 1")).rows("drawn"), []string{"1 2 3 4||1|"})
	sameRows(t, p.run(generated("model: flag, vertices: 2, p: 0")).rows("drawn", "members"), []string{"1", "2"})
	sameRows(t, p.run(generated("model: powerlaw, interactions: 3, interval: 60")).rows("drawn", "time"), strings.Fields("0 60 120"))

	times := p.run(generated("model: powerlaw, interactions: 40000")).table("drawn").Column("time").Ints
	slices.Sort(times)
	if len(slices.Compact(times)) != 40000 {
		t.Error("times repeat from one batch to the next")
	}
	sizes := map[int]bool{}
	for _, group := range allMembers(p.run(generated("model: planted, groups: 100, group_size: 5, max_group_size: 7")).table("drawn_groups")) {
		sizes[len(group)] = true
	}
	if len(sizes) != 3 || !sizes[5] || !sizes[7] {
		t.Errorf("groups of 5 to 7 have the sizes %v", sizes)
	}
}

func TestGenerateRefusals(t *testing.T) {
	p := newProject(t)
	p.options.Memory = 1 << 30
	for options, phrase := range map[string]string{
		"model: flag, groups: 3":                       "it takes vertices, p",
		"model: planted, groups: 2, mixing: 0.9":       "too few pairs",
		"model: planted, groups: 1":                    "too few pairs",
		"model: planted, max_group_size: 5":            "at least group_size",
		"model: planted, groups: 1e6, group_size: 1e6": "ask for fewer",
		"model: planted, group_size: 1e5":              "fewer, smaller or sparser",
		"model: powerlaw, min_size: 11":                "at most max_size",
		"model: powerlaw, vertices: 5":                 "at least max_size",
		"model: flag, vertices: 1000, p: 0.5":          "--memory",
		"model: manifold, simplices: 1e9":              "--memory",
	} {
		p.refuses(generated(options), phrase)
	}
}

func TestGenerateHoldsLabelsAndNoRows(t *testing.T) {
	p := newProject(t)
	p.options.Memory = 4 << 20
	if rows := p.run(generated("model: powerlaw, interactions: 200000, vertices: 100")).table("drawn").Len(); rows != 200_000 {
		t.Errorf("got %d rows", rows)
	}
	p.refuses(generated("model: powerlaw, interactions: 10, vertices: 400000"), "400000 labels", "--memory")

	// Both the labels and the true groups come in two batches.
	planted := p.run(generated("model: planted, groups: 10000, group_size: 2, p: 1, mixing: 0"))
	var edges, groups []string
	for g := range 10_000 {
		edges = append(edges, strings.Join(slices.Sorted(slices.Values([]string{strconv.Itoa(2*g + 1), strconv.Itoa(2*g + 2)})), " "))
		groups = append(groups, strconv.Itoa(g+1)+"|"+edges[g])
	}
	sameRows(t, planted.rows("drawn", "members"), edges)
	sameRows(t, planted.rows("drawn_groups"), groups)
}

func allMembers(table *schemas.Table) (groups [][]uint32) {
	for row := range table.Len() {
		groups = append(groups, table.Column("members").Sets.At(row))
	}
	return groups
}
