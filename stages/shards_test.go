package stages_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
)

// sameInShards runs a pipeline freely and within a budget that makes peel use shards.
func sameInShards(t *testing.T, p *project, stages string, memory int64) {
	t.Helper()
	p.options.Memory = 0
	want := p.run(stages).rows("trussness")
	p.options.Memory = memory
	got := p.run(stages)
	sameRows(t, got.rows("trussness"), want)
	if len(want) == 0 || !strings.Contains(got.notices(), "in shards") {
		t.Errorf("the case tests too little: %d rows, and the notices %q", len(want), got.notices())
	}
}

// trianglesOfFacets is the triangle measure without a graph stage.
func trianglesOfFacets(path, peel string) string { return joistTruss(path, "measure: triangle", peel) }

func TestTrianglesInShards(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	var groups strings.Builder
	for range 2000 {
		for range 2 + random.IntN(3) {
			fmt.Fprint(&groups, " v", random.IntN(1+random.IntN(400)))
		}
		groups.WriteByte('\n')
	}
	p := newProject(t).write("input.txt", groups.String())
	for _, peel := range []string{"keep: all", "keep: nontrivial", "top: 7", "top_levels: 2"} {
		t.Run(peel, func(t *testing.T) { sameInShards(t, p, graphTruss(asGroups, "", "measure: triangle", peel), 150_000) })
	}
	sameInShards(t, p, trianglesOfFacets("input.txt", ""), 150_000)
	p.refuses(graphTruss(asGroups, "", "measure: rectangle", ""), "edges, too many for the memory", "triangle", "--memory")
}

func TestPublicShards(t *testing.T) {
	for name, memory := range map[string]int64{"email-Enron": 100_000, "email-Eu": 1_500_000} {
		t.Run(name, func(t *testing.T) {
			p, path := newProject(t), dataset(t, name)
			sameInShards(t, p, joistTruss(path, "max_size: 2", ""), memory)
			sameInShards(t, p, trianglesOfFacets(path, ""), memory)
			sameInShards(t, p, joistTruss(path, "min_size: 3", ""), 2*memory)
		})
	}
}
