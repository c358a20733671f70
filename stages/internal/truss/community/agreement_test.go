package community

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/joistflow/joist/stages/internal/base/sets"
)

// bruteForceAgreement labels each known vertex on both sides, and sums over the table of pairs of labels.
func bruteForceAgreement(groups, clusters [][]uint32) Agreement {
	var a Agreement
	byGroup, byCluster, joint, n := map[int]float64{}, map[int]float64{}, map[[2]int]float64{}, 0.0
	for g, members := range groups {
		for _, v := range members {
			var holding []int
			for c, cluster := range clusters {
				if slices.Contains(cluster, v) {
					holding = append(holding, c)
				}
			}
			a.Placed, a.Shared = a.Placed+min(len(holding), 1), a.Shared+min(len(holding)/2, 1)
			c := append(holding, -1-int(v))[0]
			byGroup[g], byCluster[c], joint[[2]int{g, c}], n = byGroup[g]+1, byCluster[c]+1, joint[[2]int{g, c}]+1, n+1
		}
	}
	var information, entropies float64
	for pair, count := range joint {
		information += count / n * math.Log(count*n/(byGroup[pair[0]]*byCluster[pair[1]]))
		entropies -= count / n * math.Log(byGroup[pair[0]]/n*byCluster[pair[1]]/n)
	}
	a.NMI = 1
	if entropies > 0 {
		a.NMI = 2 * information / entropies
	}
	return a
}

func TestAgreementMatchesBruteForce(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		bound := 1 + random.IntN(20)
		draw := func() (vertices []uint32) {
			for _, v := range random.Perm(bound)[:1+random.IntN(bound)] {
				vertices = append(vertices, uint32(v))
			}
			return vertices
		}
		groups := slices.Collect(slices.Chunk(draw(), 1+random.IntN(8)))
		known, _ := NewKnown(sets.Of(groups...), bound)
		if got := known.Score(groups); got.NMI != 1 {
			t.Fatalf("%v scores %v against itself", groups, got)
		}
		for count := range 5 {
			clusters := make([][]uint32, count)
			for i := range clusters {
				clusters[i] = draw()
			}
			got, want := known.Score(clusters), bruteForceAgreement(groups, clusters)
			if got.Placed != want.Placed || got.Shared != want.Shared || !(math.Abs(got.NMI-want.NMI) < 1e-12) {
				t.Fatalf("%v against %v: got %v, want %v", clusters, groups, got, want)
			}
		}
	}
}
