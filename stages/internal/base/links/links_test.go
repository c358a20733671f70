package links

import (
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
)

// randomCells returns distinct cells in small clusters, so that joists abound. There are more vertices
// than hubs.
func randomCells(random *rand.Rand, size int) *sets.Dictionary {
	var cells sets.Dictionary
	for cluster := range 1500 {
		for range random.IntN(8 * size) {
			var cell []uint32
			for _, v := range random.Perm(size + 3)[:size] {
				cell = append(cell, uint32(cluster*(size+2)+v))
			}
			slices.Sort(cell)
			cells.Add(cell)
		}
	}
	return &cells
}

// joistsOf gives the members of a cell's joists by their apexes, straight from the definition.
func joistsOf(cells *sets.Dictionary, cell []uint32) map[uint32][]uint32 {
	joists := map[uint32][]uint32{}
	for apex := cell[0] - min(cell[0], 20); apex < cell[0]+20; apex++ {
		var members []uint32
		for m := 0; m < len(cell) && !slices.Contains(cell, apex); m++ {
			if member, found := cells.Find(sets.With(nil, sets.Without(nil, cell, m), apex)); found {
				members = append(members, member)
			}
		}
		if len(members) == len(cell) {
			joists[apex] = members
		}
	}
	return joists
}

func eachIndex(t *testing.T, check func(random *rand.Rand, cells *sets.Dictionary, index *Index)) {
	t.Helper()
	for size := 2; size <= 4; size++ {
		random := rand.New(rand.NewPCG(uint64(size), 0))
		cells := randomCells(random, size)
		index, err := New(t.Context(), parallel.Pool{Threads: size - 1}, size, cells.List().Vertices)
		if err != nil {
			t.Fatal(err)
		}
		if len(index.Hubs) != maxHubs || int(slices.Max(index.Apexes)) < maxHubs {
			t.Fatalf("size %d: the case needs both hubs and other vertices", size)
		}
		check(random, cells, index)
	}
}

func TestWalkerFindsEachJoistWithItsMembers(t *testing.T) {
	eachIndex(t, func(_ *rand.Rand, cells *sets.Dictionary, index *Index) {
		walker, counts := index.Walkers(parallel.Pool{})[0], make([]uint32, index.Len())
		walker.Count(0, counts)
		for cell, count := range counts {
			joists, got := walker.Joists(uint32(cell)), map[uint32][]uint32{}
			for i := range joists.Len() {
				got[joists.Apex(i)] = joists.Members(i)
			}
			want := joistsOf(cells, index.At(uint32(cell)))
			if !maps.EqualFunc(got, want, slices.Equal) || joists.Len() != len(want) || int(count) != len(want) {
				t.Fatalf("%v: counted %d and listed %v, want %v", index.At(uint32(cell)), count, got, want)
			}
		}
	})
}

func TestRoundTakesEachOfItsJoistsOnce(t *testing.T) {
	eachIndex(t, func(random *rand.Rand, cells *sets.Dictionary, index *Index) {
		residual := index.Residual(parallel.Pool{})
		var byState [Gone + 1][]uint32
		for cell := range uint32(index.Len()) {
			state := []State{Waiting, Waiting, Waiting, Fixed, Leaving, Leaving, Gone}[random.IntN(7)]
			byState[state] = append(byState[state], cell)
		}
		residual.Mark(0, slices.Concat(byState[Fixed], byState[Leaving][:100]), Fixed, true)
		residual.Mark(0, byState[Gone], Leaving, false)
		residual.Drop(byState[Gone])
		residual.Mark(0, byState[Leaving], Leaving, true)
		var want []uint32
		for _, cell := range byState[Waiting] {
			for _, members := range joistsOf(cells, index.At(cell)) {
				latest := Waiting
				for _, member := range members {
					latest = max(latest, residual.States()[member])
				}
				if latest == Leaving {
					want = append(want, cell)
				}
			}
		}
		got := residual.Supported(nil, 0, byState[Leaving])
		slices.Sort(got)
		if !slices.Equal(got, want) || len(want) == 0 {
			t.Fatalf("size %d: %d members lose a joist, want %d", index.Size, len(got), len(want))
		}
	})
}
