package links

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
)

func TestPackedFindsEachCellAndItsLinks(t *testing.T) {
	for seed := range uint64(60) {
		random := rand.New(rand.NewPCG(seed, 3))
		size, spread := 2+random.IntN(3), []int{1, 500}[seed%2]
		draw := func() (cell []uint32) {
			for _, v := range random.Perm(12)[:size] {
				cell = append(cell, uint32(v*spread))
			}
			slices.Sort(cell)
			return cell
		}
		var given sets.Dictionary
		for range random.IntN(150) {
			given.Add(draw())
		}
		p, order, err := Pack(t.Context(), parallel.Pool{Threads: 2}, size, given.List().Vertices)
		if err != nil || p.Len() != given.Len() || len(p.Apexes) != size*given.Len() {
			t.Fatalf("seed %d: %d cells of %d: %v", seed, p.Len(), given.Len(), err)
		}
		for c := range uint32(p.Len()) {
			cell, _ := p.AppendCell(nil, c)
			if place, found := given.Find(cell); !found || order != nil && order[c] != place || order == nil && c != place {
				t.Fatalf("seed %d: cell %d is %v", seed, c, cell)
			}
			for i, apex := range cell {
				face, found := p.FindFace(sets.Without(nil, cell, i))
				apexes, cells := p.Link(face)
				if at, linked := slices.BinarySearch(apexes, apex); !found || !linked || cells[at] != c {
					t.Fatalf("seed %d: %v is not in the link %v", seed, cell, apexes)
				}
			}
		}
		for range 100 {
			cell := draw()
			_, want := given.Find(cell)
			c, found := p.Find(cell)
			if found != want {
				t.Fatalf("seed %d: found %v: %t", seed, cell, found)
			}
			if found {
				if got, _ := p.AppendCell(nil, c); !slices.Equal(got, cell) {
					t.Fatalf("seed %d: found %v for %v", seed, got, cell)
				}
			}
		}
	}
}
