package projection

import (
	"fmt"
	"maps"
	"math/big"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/joistflow/joist/stages/internal/base/graph"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
)

var awkwardWeights = []float64{1, 2, 0.1, 0.7, 0.29, 1e12, 1.0 / 3, 1e-9, 3e18, 999999999.999999}

func TestTotalSumsDecimals(t *testing.T) {
	for _, c := range []struct {
		terms []float64
		want  float64
	}{
		{[]float64{0.1, 0.7}, 0.8},
		{[]float64{0.1, 0.2}, 0.3},
		{[]float64{1e-7, 7e-7}, 8e-7},
		{[]float64{1e300, 0.5, -1e300}, 0.5},
		{slices.Repeat([]float64{9e14}, 20000), 1.8e19},
	} {
		var total Total
		for _, term := range c.terms {
			total.Add(term)
		}
		if got := total.Value(); got != c.want {
			t.Errorf("the total of %v and more is %v, want %v", c.terms[0], got, c.want)
		}
	}
}

func randomGroups(rng *rand.Rand) Groups {
	g := Groups{Labels: strings.Fields("a b c d e f group:x _group#2:x")}
	for range rng.IntN(25) {
		members := make([]uint32, 1+rng.IntN(4))
		for i := range members {
			members[i] = rng.Uint32N(8)
		}
		g.Members.Append(sets.Of(members).At(0))
		g.Weights = append(g.Weights, awkwardWeights[rng.IntN(len(awkwardWeights))])
		g.Names = append(g.Names, []string{"", "", "x", "y"}[rng.IntN(4)])
	}
	return g
}

func TestCliqueMatchesBruteForce(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for trial := range 200 {
		g := randomGroups(rng)
		if trial%2 == 0 {
			g.Weights = slices.Repeat([]float64{1}, len(g.Weights))
		}
		want := map[[2]uint32]float64{}
		for u := range uint32(8) {
			for v := u + 1; v < 8; v++ {
				sum := new(big.Rat)
				for i, weight := range g.Weights {
					if sets.Subset([]uint32{u, v}, g.Members.At(i)) {
						sum.Add(sum, graph.Decimal(weight))
						want[[2]uint32{u, v}], _ = sum.Float64()
					}
				}
			}
		}
		edges, weights, err := Clique(t.Context(), parallel.Pool{Threads: 2}, g.Members, g.Weights)
		got := map[[2]uint32]float64{}
		for e, weight := range weights {
			got[[2]uint32(edges.At(e))] = weight
		}
		if err != nil || edges.Len() != len(want) || !maps.Equal(got, want) {
			t.Fatalf("trial %d: edges %v, error %v, want %v", trial, got, err, want)
		}
	}
}

func TestCliqueRefusesWhatItCannotHold(t *testing.T) {
	crowd := make([]uint32, 5000)
	for v := range crowd {
		crowd[v] = uint32(v)
	}
	_, _, err := Clique(t.Context(), parallel.Pool{Memory: 1 << 20}, sets.Of(crowd), nil)
	if err = Explain(err, func(string) string { return "mail.txt:7" }); err == nil || !strings.Contains(err.Error(), "group of 5000 at mail.txt:7") {
		t.Errorf("a crowd in a megabyte gives %v", err)
	}
	_, _, err = Clique(t.Context(), parallel.Pool{}, sets.Of(crowd[:2], crowd[:2]), []float64{1e308, 1e308})
	if err == nil || !strings.Contains(err.Error(), "scale them down") {
		t.Errorf("an infinite sum gives %v", err)
	}
}

// bipartiteRows describes the graph by labels, and checks that each group has a vertex to itself.
func bipartiteRows(t *testing.T, g Groups) (rows []string) {
	t.Helper()
	labels := slices.Concat(g.Labels, g.VertexLabels())
	edges, weights := g.Bipartite(uint32(len(g.Labels)))
	owners := map[string]uint32{}
	for _, v := range edges.Vertices {
		if owner, found := owners[labels[v]]; found && owner != v {
			t.Fatalf("two vertices are called %s", labels[v])
		}
		owners[labels[v]] = v
	}
	for e, weight := range weights {
		rows = append(rows, fmt.Sprint(labels[edges.At(e)[0]], " ", labels[edges.At(e)[1]], " ", weight))
	}
	slices.Sort(rows)
	return rows
}

func TestBipartiteIgnoresOrder(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for range 200 {
		g := randomGroups(rng)
		mirror := Groups{Labels: slices.Clone(g.Labels)}
		slices.Reverse(mirror.Labels)
		renumbered := g.Members.Map([]uint32{7, 6, 5, 4, 3, 2, 1, 0})
		for _, i := range rng.Perm(len(g.Weights)) {
			mirror.Members.Append(renumbered.At(i))
			mirror.Weights, mirror.Names = append(mirror.Weights, g.Weights[i]), append(mirror.Names, g.Names[i])
		}
		for _, pair := range [][2]Groups{{g, mirror}, {g.Distinct(), mirror.Distinct()}} {
			if a, b := bipartiteRows(t, pair[0]), bipartiteRows(t, pair[1]); !slices.Equal(a, b) {
				t.Fatalf("rows %q became %q", a, b)
			}
		}
	}
}

func TestBipartiteLabels(t *testing.T) {
	g := Groups{
		Members: sets.Of([]uint32{0, 1}, []uint32{0, 1}, []uint32{0, 1}, []uint32{1}),
		Weights: []float64{5, 2, 1, 1}, Names: []string{"A7", "A7", "B1", ""}, Labels: []string{"tea", "milk"},
	}
	got := g.VertexLabels()
	if !slices.Equal(got[:3], []string{"group#2:A7", "group:A7", "group:B1"}) || !strings.HasPrefix(got[3], "group@") {
		t.Errorf("labels %q", got)
	}
	if distinct := g.Distinct(); !slices.Equal(distinct.Names, []string{"A7", ""}) || !slices.Equal(distinct.Weights, []float64{5, 1}) {
		t.Errorf("distinct groups %+v", distinct)
	}
	g.Labels[1] = "group:B1"
	if g.VertexLabels()[2] != "_group:B1" {
		t.Errorf("beside a member of its name, the group is %s", g.VertexLabels()[2])
	}
}
