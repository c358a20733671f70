package synthetic

import (
	"fmt"
	"iter"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"
)

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 0)) }

func collect(t *testing.T, groups iter.Seq[[]uint32]) (all [][]uint32) {
	t.Helper()
	for group := range groups {
		if !slices.IsSorted(group) || len(slices.Compact(slices.Clone(group))) != len(group) {
			t.Fatalf("%v is not an ascending set", group)
		}
		all = append(all, slices.Clone(group))
	}
	return all
}

func TestPlantedHasItsDensityAndMixing(t *testing.T) {
	model := Planted{Starts: GroupStarts(seeded(1), 200, 20, 20), Inside: 0.8, Mixing: 0.3}
	var inside, all float64
	for _, edge := range collect(t, model.Edges(seeded(1))) {
		all++
		if edge[0]/20 == edge[1]/20 {
			inside++
		}
	}
	if density, mixing := inside/(200*190), 1-inside/all; math.Abs(density-0.8) > 0.01 || math.Abs(mixing-0.3) > 0.01 {
		t.Errorf("density %.3f and mixing %.3f, want 0.8 and 0.3", density, mixing)
	}
	if cliques := collect(t, Planted{Starts: []int{0, 4, 9}, Inside: 1}.Edges(seeded(1))); len(cliques) != 6+10 {
		t.Errorf("cliques of 4 and 5 have %d edges", len(cliques))
	}
}

func TestFlagYieldsTheMaximalCliques(t *testing.T) {
	const n = 10
	for seed := range uint64(40) {
		chance := float64(seed%11) / 10
		var closed [n]uint // each vertex and its neighbours
		random := seeded(seed)
		for u := range n {
			closed[u] |= 1 << u
			for v := range successes(random, u+1, n, chance) {
				closed[u], closed[v] = closed[u]|1<<v, closed[v]|1<<u
			}
		}
		var want, got []uint
		for set := uint(1); set < 1<<n; set++ {
			common := uint(1<<n - 1)
			for rest := set; rest != 0; rest &= rest - 1 {
				common &= closed[bits.TrailingZeros(rest)]
			}
			if common == set {
				want = append(want, set)
			}
		}
		for _, clique := range collect(t, Flag(seeded(seed), n, chance)) {
			var set uint
			for _, v := range clique {
				set |= 1 << v
			}
			got = append(got, set)
		}
		slices.Sort(got)
		if !slices.Equal(got, want) {
			t.Fatalf("seed %d: cliques %b, want %b", seed, got, want)
		}
	}
}

func TestManifoldGluesEachFaceOnce(t *testing.T) {
	const simplices = 300
	for dimension := 1; dimension <= 5; dimension++ {
		uses := map[string]int{}
		for s, simplex := range collect(t, Manifold(seeded(3), dimension, simplices)) {
			if len(simplex) != dimension+1 || int(simplex[dimension]) != dimension+s {
				t.Fatalf("simplex %d of dimension %d is %v", s, dimension, simplex)
			}
			for omitted := range simplex {
				face := fmt.Sprint(slices.Delete(slices.Clone(simplex), omitted, omitted+1))
				uses[face]++
				if uses[face] > 2 {
					t.Fatalf("face %s lies in three simplices", face)
				}
			}
		}
		if want := dimension*simplices + 1; len(uses) != want {
			t.Errorf("dimension %d has %d faces, want %d", dimension, len(uses), want)
		}
	}
}

func TestPowerLawHasItsExponents(t *testing.T) {
	for _, exponent := range []float64{2, 2.5, 3} {
		model := PowerLaw{Vertices: 10000, Exponent: exponent, MinSize: 2, MaxSize: 8, SizeExponent: 2}
		var sizes [9]float64
		var hundreds, thousands float64
		for _, group := range collect(t, model.Groups(seeded(5), 50000)) {
			sizes[len(group)]++
			for _, v := range group {
				if v >= 999 {
					thousands++
				} else if v >= 99 {
					hundreds++
				}
			}
		}
		// Ten times the ranks hold 10^(1 - 1/(exponent-1)) times the memberships.
		if got := 1 + 1/(1-math.Log10(thousands/hundreds)); math.Abs(got-exponent) > 0.05 {
			t.Errorf("degree exponent %.2f, want %v", got, exponent)
		}
		if got := math.Log2(sizes[2] / sizes[4]); math.Abs(got-2) > 0.1 {
			t.Errorf("size exponent %.2f, want 2", got)
		}
	}
	steep := PowerLaw{Vertices: 5, Exponent: 1.01, MinSize: 5, MaxSize: 5}
	if got := collect(t, steep.Groups(seeded(1), 1)); !slices.Equal(got[0], []uint32{0, 1, 2, 3, 4}) {
		t.Errorf("a group of everyone is %v", got[0])
	}
}
