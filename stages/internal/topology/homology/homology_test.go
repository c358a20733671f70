package homology

import (
	"maps"
	"math/big"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/joistflow/joist/stages/internal/base/parallel"
)

// filtration gives the level of each simplex, which is a bit mask of vertices.
type filtration map[uint]int64

// add raises a simplex and all its faces to at least the level.
func (f filtration) add(level int64, vertices ...int) {
	var mask uint
	for _, v := range vertices {
		mask |= 1 << v
	}
	for face := mask; face != 0; face = (face - 1) & mask {
		f[face] = max(f[face], level)
	}
}

func (f filtration) simplices(dimension int) []uint {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(f)), func(s uint) bool { return bits.OnesCount(s) != dimension+1 })
}

func (f filtration) layers(count int) []Layer {
	layers := make([]Layer, count)
	for d := range layers {
		below := f.simplices(d - 1)
		for _, simplex := range f.simplices(d) {
			layers[d].Levels = append(layers[d].Levels, f[simplex])
			for rest := simplex; rest != 0 && d > 0; rest &= rest - 1 {
				layers[d].Faces = append(layers[d].Faces, uint32(slices.Index(below, simplex&^(rest&-rest))))
			}
		}
	}
	return layers
}

// bruteBars is the textbook reduction of the whole boundary matrix.
func bruteBars(f filtration, dimensions int) map[Bar]int {
	all := slices.Sorted(maps.Keys(f)) // a face's mask is lower than its coface's
	slices.SortStableFunc(all, func(a, b uint) int { return int(f[b] - f[a]) })
	byLow := map[int]*big.Int{}
	open := map[int]bool{}
	bars := map[Bar]int{}
	for j, simplex := range all {
		column := new(big.Int)
		for rest := simplex; rest != 0 && bits.OnesCount(simplex) > 1; rest &= rest - 1 {
			column.SetBit(column, slices.Index(all, simplex&^(rest&-rest)), 1)
		}
		for byLow[column.BitLen()-1] != nil {
			column.Xor(column, byLow[column.BitLen()-1])
		}
		low := column.BitLen() - 1
		if low < 0 {
			open[j] = true
			continue
		}
		byLow[low] = column
		delete(open, low)
		if f[all[low]] != f[simplex] {
			bars[Bar{Dimension: bits.OnesCount(all[low]) - 1, Birth: f[all[low]], Death: f[simplex]}]++
		}
	}
	for j := range open {
		bars[Bar{Dimension: bits.OnesCount(all[j]) - 1, Birth: f[all[j]], Essential: true}]++
	}
	maps.DeleteFunc(bars, func(bar Bar, _ int) bool { return bar.Dimension >= dimensions })
	return bars
}

func TestRandomFiltrationsAgreeWithBruteForce(t *testing.T) {
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 1))
		f, vertices, largest := filtration{}, 6+random.IntN(8), 2+random.IntN(4)
		for range random.IntN(80) {
			f.add(random.Int64N(8), random.Perm(vertices)[:1+random.IntN(largest)]...)
		}
		dimensions := 1 + random.IntN(4)
		bars, err := Bars(t.Context(), parallel.Pool{Threads: 2}, f.layers(dimensions+1))
		if err != nil {
			t.Fatal(err)
		}
		got := map[Bar]int{}
		for _, bar := range bars {
			got[bar]++
		}
		if want := bruteBars(f, dimensions); !maps.Equal(got, want) {
			t.Fatalf("seed %d: got %v, want %v", seed, got, want)
		}
	}
}

func TestSurfacesHaveTheirBettiNumbers(t *testing.T) {
	var torus [][]int
	for i := range 7 {
		torus = append(torus, []int{i, (i + 1) % 7, (i + 3) % 7}, []int{i, (i + 2) % 7, (i + 3) % 7})
	}
	for name, surface := range map[string]struct {
		triangles [][]int
		betti     []int
	}{
		"sphere": {[][]int{{0, 1, 2}, {0, 1, 3}, {0, 2, 3}, {1, 2, 3}}, []int{1, 0, 1}},
		"torus":  {torus, []int{1, 2, 1}},
		"projective plane": {[][]int{
			{0, 1, 2}, {0, 2, 3}, {0, 3, 4}, {0, 4, 5}, {0, 5, 1}, {1, 2, 4}, {2, 3, 5}, {3, 4, 1}, {4, 5, 2}, {5, 1, 3},
		}, []int{1, 1, 1}},
	} {
		f := filtration{}
		for i, triangle := range surface.triangles {
			f.add(int64(i%3), triangle...)
		}
		bars, err := Bars(t.Context(), parallel.Pool{}, f.layers(4))
		if got := Betti(bars, 3); err != nil || !slices.Equal(got, surface.betti) {
			t.Errorf("%s: got %v and %v, want %v", name, got, err, surface.betti)
		}
	}
}
