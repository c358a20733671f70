package projection

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/base/shard"
)

func TestAColumnIsHeldFromItsFirstUnusualValue(t *testing.T) {
	var column []float64
	for i, batch := range [][]float64{{1, 1}, {1, 3}, {1, 1}} {
		column = appendUnusual(column, batch, 1, 2*i+2, 6)
		if i == 0 && column != nil {
			t.Errorf("usual values are held: %v", column)
		}
	}
	if want := []float64{1, 1, 1, 3, 1, 1}; !slices.Equal(column, want) {
		t.Errorf("got %v, want %v", column, want)
	}
}

// streamOf cuts groups into batches, and counts the passes over them.
func streamOf(g Groups, distinct bool, batchGroups int, passes *int) Stream {
	return Stream{Len: g.Members.Len(), Distinct: distinct, Each: func(visit func(Groups) error) error {
		*passes++
		lo := 0
		return g.Members.Stream(batchGroups).Each(func(members sets.List) error {
			lo += members.Len()
			return visit(Groups{members, g.Weights[lo-members.Len() : lo], g.Names[lo-members.Len() : lo], g.Labels})
		})
	}}
}

func edgeRows(rows *[]string, labels *[]string) Emit {
	return func(edges sets.List, weights []float64) error {
		for e, weight := range weights {
			*rows = append(*rows, fmt.Sprint((*labels)[edges.At(e)[0]], " ", (*labels)[edges.At(e)[1]], " ", weight))
		}
		return nil
	}
}

// compareClique checks a stream's clique graph against that of the whole list, and returns its passes.
func compareClique(t *testing.T, g Groups, distinct bool, batchGroups, parts int, memory int64) (passes int) {
	t.Helper()
	var got, want []string
	stream := streamOf(g, distinct, batchGroups, &passes)
	whole := stream.counted(g)
	edges, weights, err := Clique(t.Context(), parallel.Pool{}, whole.Members, whole.Weights)
	err = errors.Join(err, edgeRows(&want, &g.Labels)(edges, weights))
	for _, part := range (shard.Part{Of: 1}).Split(parts) {
		err = errors.Join(err, stream.Clique(t.Context(), parallel.Pool{Threads: 2, Memory: memory}, part, edgeRows(&got, &g.Labels)))
	}
	if err != nil || !slices.Equal(got, want) {
		t.Fatalf("%d parts, distinct %v: error %v, or %d edges that are not the %d wanted", parts, distinct, err, len(got), len(want))
	}
	return passes
}

// compareBipartite is compareClique for the bipartite graph.
func compareBipartite(t *testing.T, g Groups, distinct bool, batchGroups int, memory int64) (passes int) {
	t.Helper()
	var got []string
	stream, labels := streamOf(g, distinct, batchGroups, &passes), g.Labels
	err := stream.Bipartite(parallel.Pool{Memory: memory}, func(more []string) (uint32, error) {
		labels = slices.Concat(labels, more)
		return uint32(len(g.Labels)), nil
	}, edgeRows(&got, &labels))
	slices.Sort(got)
	if want := bipartiteRows(t, stream.counted(g)); err != nil || !slices.Equal(got, want) {
		t.Fatalf("distinct %v: error %v, or %d edges that are not the %d wanted", distinct, err, len(got), len(want))
	}
	return passes
}

func TestStreamsGiveTheWholeGraphInAnyParts(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	for trial := range 300 {
		g := randomGroups(rng)
		compareClique(t, g, trial%2 == 0, 1+rng.IntN(9), 1+rng.IntN(10), 0)
		compareBipartite(t, g, trial%2 == 0, 1+rng.IntN(9), 0)
	}
}

// skewedGroups has vertex 0 in half of its groups, and one pair in a quarter.
func skewedGroups(count int, vertices uint32, size int) Groups {
	rng := rand.New(rand.NewPCG(7, 8))
	var g Groups
	for v := range vertices {
		g.Labels = append(g.Labels, fmt.Sprint("v", v))
	}
	for i := range count {
		members := make([]uint32, 1+rng.IntN(size))
		for at := range members {
			members[at] = rng.Uint32N(vertices)
		}
		g.Members.Append(sets.Of([][]uint32{{0, 1}, append(members, 0), members, members}[i%4]).At(0))
		g.Weights, g.Names = append(g.Weights, awkwardWeights[rng.IntN(5)]), append(g.Names, []string{"", "", "x", "y"}[rng.IntN(4)])
	}
	return g
}

func TestStreamsKeepToTheirMemory(t *testing.T) {
	const memory = 1 << 20
	many, few := skewedGroups(30_000, 100, 4), skewedGroups(30_000, 12, 3)
	for _, distinct := range []bool{false, true} {
		if passes := compareClique(t, many, distinct, 500, 1, memory); passes < 5 {
			t.Errorf("distinct %v: the clique graph took only %d passes", distinct, passes)
		}
	}
	if passes := compareClique(t, skewedGroups(400, 2000, 60), false, 500, 1, memory); passes != 1 {
		t.Errorf("few groups with many edges took %d passes", passes)
	}
	if passes := compareBipartite(t, few, true, 500, memory); passes < 5 {
		t.Errorf("the bipartite graph took only %d passes", passes)
	}
	err := streamOf(few, false, 500, new(int)).Bipartite(parallel.Pool{Memory: memory}, nil, nil)
	if err == nil || !strings.Contains(err.Error(), "30000 groups, too many for the memory") {
		t.Errorf("labels that do not fit give %v", err)
	}
}
