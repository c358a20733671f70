package topology

import (
	"cmp"
	"math/bits"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/topology/homology"
)

// brute is a small complex whose simplices are bit masks.
type brute struct {
	vertices int
	facets   sets.List
	largest  []int // by simplex: the size of the largest facet around it, or zero
	levels   []int64
}

func members(mask int) []uint32 {
	var vertices []uint32
	for ; mask != 0; mask &= mask - 1 {
		vertices = append(vertices, uint32(bits.TrailingZeros(uint(mask))))
	}
	return vertices
}

func newBrute(random *rand.Rand) *brute {
	b := &brute{vertices: 5 + random.IntN(6)}
	b.largest, b.levels = make([]int, 1<<b.vertices), make([]int64, 1<<b.vertices)
	for range random.IntN(40) {
		mask, size := 0, 1+random.IntN(2+b.vertices%4)
		for _, v := range random.Perm(b.vertices)[:size] {
			mask |= 1 << v
		}
		b.facets.Append(members(mask))
		for face := mask; face != 0; face = (face - 1) & mask {
			b.largest[face] = max(b.largest[face], size)
		}
	}
	for k := int64(1); k < int64(b.vertices); k++ {
		in := func(face int) bool { return b.levels[face] >= k }
		for simplex, largest := range b.largest {
			if largest > 0 && b.levels[simplex] == k-1 {
				b.levels[simplex] = k
			}
		}
		for again := true; again; {
			again = false
			for simplex := range b.levels {
				if in(simplex) && b.support(simplex, in) < k {
					b.levels[simplex], again = k-1, true
				}
			}
		}
	}
	return b
}

func (b *brute) has(simplex int) bool { return b.largest[simplex] > 0 }

func isJoist(mask int, in func(int) bool) bool {
	return !slices.ContainsFunc(members(mask), func(v uint32) bool { return !in(mask &^ (1 << v)) })
}

func (b *brute) support(simplex int, in func(int) bool) (joists int64) {
	for apex := range b.vertices {
		if simplex>>apex&1 == 0 && isJoist(simplex|1<<apex, in) {
			joists++
		}
	}
	return joists
}

func (b *brute) decomposition(random *rand.Rand, maxSize int) *Decomposition {
	var simplices sets.List
	var supports, bounds, levels []int64
	for _, simplex := range random.Perm(len(b.largest)) {
		if size := len(members(simplex)); b.has(simplex) && size >= 2 && size <= maxSize {
			simplices.Append(members(simplex))
			supports, levels = append(supports, b.support(simplex, b.has)), append(levels, b.levels[simplex])
			bounds = append(bounds, int64(b.largest[simplex]-size))
		}
	}
	d := New(b.facets, nil)
	d.Add(simplices, supports, bounds, levels)
	return d
}

func TestHolesAndSummariesAgreeWithBruteForce(t *testing.T) {
	for seed := range uint64(100) {
		random := rand.New(rand.NewPCG(seed, 1))
		b, maxSize := newBrute(random), 2+random.IntN(3)
		d, pool := b.decomposition(random, maxSize), parallel.Pool{Threads: 2}
		rank := make([]uint32, b.vertices)
		for v, r := range random.Perm(b.vertices) {
			rank[v] = uint32(r)
		}
		type hole struct {
			ranked    []uint32
			trussness int64
		}
		var want []hole
		joists, open := map[int]int64{}, map[int]int64{}
		for mask := range b.largest {
			size := len(members(mask)) - 1
			if size < 2 || size > maxSize || !isJoist(mask, b.has) {
				continue
			}
			joists[size]++
			if b.has(mask) {
				continue
			}
			open[size]++
			h := hole{sets.Of(members(mask)).Map(rank).At(0), 99}
			for _, v := range members(mask) {
				h.trussness = min(h.trussness, b.levels[mask&^(1<<v)])
			}
			want = append(want, h)
		}
		slices.SortFunc(want, func(x, y hole) int {
			return cmp.Or(cmp.Compare(y.trussness, x.trussness), slices.Compare(x.ranked, y.ranked))
		})
		for _, top := range []int{0, 3} {
			holes, err := d.Holes(t.Context(), pool, rank, top)
			if count := min(cmp.Or(top, len(want)), len(want)); err != nil || len(holes.Trussness) != count {
				t.Fatalf("seed %d: got %d holes and %v, want %d", seed, len(holes.Trussness), err, count)
			}
			for i, trussness := range holes.Trussness {
				if trussness != want[i].trussness || !slices.Equal(holes.Simplices.Map(rank).At(i), want[i].ranked) {
					t.Fatalf("seed %d: hole %d is %v at %d, want %v", seed, i, holes.Simplices.At(i), trussness, want[i])
				}
			}
		}
		summaries, err := d.Summaries(t.Context(), pool)
		if err != nil {
			t.Fatal(err)
		}
		for _, s := range summaries {
			if s.Joists != joists[s.Size] || s.Open != open[s.Size] {
				t.Fatalf("seed %d: got %+v, want %d joists and %d open", seed, s, joists[s.Size], open[s.Size])
			}
		}
	}
}

// clique is the complete graph, whose triangles are all open, with made-up levels.
func clique(vertices uint32) (d *Decomposition, rank []uint32) {
	var edges sets.List
	var levels []int64
	for u := range vertices {
		rank = append(rank, vertices-1-u)
		for v := range u {
			edges.Append([]uint32{v, u})
			levels = append(levels, int64(1+(u+v)%3))
		}
	}
	d = New(edges, nil)
	d.Add(edges, slices.Repeat([]int64{int64(vertices - 2)}, len(levels)), make([]int64, len(levels)), levels)
	return d, rank
}

func TestTopHolesAreTheHeadOfAllHoles(t *testing.T) {
	d, rank := clique(60)
	all, err := d.Holes(t.Context(), parallel.Pool{}, rank, 0)
	if err != nil || len(all.Trussness) != 60*59*58/6 {
		t.Fatalf("got %d holes and %v", len(all.Trussness), err)
	}
	for _, top := range []int{1, 50, 2000} {
		best, err := d.Holes(t.Context(), parallel.Pool{Threads: 3}, rank, top)
		if err != nil || !slices.Equal(best.Simplices.Vertices, all.Simplices.Vertices[:3*top]) {
			t.Errorf("the top %d differ, with error %v", top, err)
		}
	}
	if _, err := d.Holes(t.Context(), parallel.Pool{Memory: 1 << 20}, rank, 0); err == nil || !strings.Contains(err.Error(), "keep the best with top") {
		t.Errorf("within one megabyte: got %v", err)
	}
}

func TestEssentialBarsGiveTheEulerCharacteristic(t *testing.T) {
	for seed := range uint64(50) {
		random := rand.New(rand.NewPCG(seed, 2))
		b := newBrute(random)
		bars, err := b.decomposition(random, 7).Persistence(t.Context(), parallel.Pool{Threads: 2}, 7)
		if err != nil {
			t.Fatal(err)
		}
		euler := 0
		for simplex := range b.largest {
			if b.has(simplex) {
				euler += len(members(simplex))%2*2 - 1
			}
		}
		for dimension, betti := range homology.Betti(bars, 6) {
			euler -= (1 - dimension%2*2) * betti
		}
		if euler != 0 {
			t.Fatalf("seed %d: off by %d", seed, euler)
		}
	}
}
