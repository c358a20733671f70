package community

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/joistflow/joist/stages/internal/base/graph/graphtest"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
)

const topLevel = 5

// example is cells with levels from 0 to topLevel, and the sets of cells that join when all are present.
type example struct {
	cells    sets.List
	levels   []int64
	joinSets [][]uint32
	link     Linker
}

func indexOf(t testing.TB, cells sets.List) *Index {
	t.Helper()
	x, err := NewIndex(t.Context(), parallel.Pool{}, cells)
	if err != nil {
		t.Fatal(err)
	}
	return x
}

func randomExample(t *testing.T, rng *rand.Rand) example {
	t.Helper()
	e := example{cells: graphtest.Random(rng, 12)}
	switch kind := rng.IntN(4); {
	case kind == 0 || e.cells.Len() == 0:
		at := e.cells.Transpose()
		for v := range at.Len() {
			for _, a := range at.At(v) {
				for _, b := range at.At(v) {
					e.joinSets = append(e.joinSets, []uint32{a, b})
				}
			}
		}
		e.link = ByVertex(e.cells)
	case kind == 1:
		e.joinSets = graphtest.Cycles(e.cells, 3)
		e.link = indexOf(t, e.cells).ByJoist
	case kind == 2:
		e.joinSets = graphtest.Cycles(e.cells, 4)
		e.link = indexOf(t, e.cells).ByRectangle
	default:
		e.cells, e.joinSets = randomTriples(rng)
		e.link = indexOf(t, e.cells).ByJoist
	}
	for range e.cells.Len() {
		e.levels = append(e.levels, topLevel-rng.Int64N(1+rng.Int64N(topLevel+1)))
	}
	return e
}

// randomTriples returns cells of size 3, and their joists.
func randomTriples(rng *rand.Rand) (cells sets.List, joists [][]uint32) {
	var triples sets.Dictionary
	for triples.Len() < 25 {
		order := rng.Perm(7)
		triples.Add(sets.Of([]uint32{uint32(order[0]), uint32(order[1]), uint32(order[2])}).At(0))
	}
	cells = triples.List()
	for cell := range cells.Len() {
		for apex := cells.At(cell)[2] + 1; apex < 7; apex++ {
			var members []uint32
			for other := range cells.Len() {
				if sets.Subset(cells.At(other), append(slices.Clone(cells.At(cell)), apex)) {
					members = append(members, uint32(other))
				}
			}
			if len(members) == 4 {
				joists = append(joists, members)
			}
		}
	}
	return cells, joists
}

// components returns the sets of cells that are connected at level k, by spreading the least name.
func (e example) components(k int64) (components [][]uint32) {
	names := make([]int, len(e.levels))
	for cell := range names {
		names[cell] = cell
	}
	for changed := true; changed; {
		changed = false
		for _, set := range e.joinSets {
			if slices.ContainsFunc(set, func(cell uint32) bool { return e.levels[cell] < k }) {
				continue
			}
			for _, cell := range set {
				if a, b := &names[cell], &names[set[0]]; *a != *b {
					*a, *b, changed = min(*a, *b), min(*a, *b), true
				}
			}
		}
	}
	components = make([][]uint32, len(names))
	for cell, name := range names {
		if e.levels[cell] >= k {
			components[name] = append(components[name], uint32(cell))
		}
	}
	return slices.DeleteFunc(components, func(cells []uint32) bool { return cells == nil })
}

// cellsOf gathers the cells of a community and of its descendants.
func cellsOf(h *Hierarchy, number int) (cells []uint32) {
	for cell, community := range h.innermost {
		for c := int(community); c != None; c = h.Communities[c].Parent {
			if c == number {
				cells = append(cells, uint32(cell))
			}
		}
	}
	return cells
}

func TestMatchesBruteForce(t *testing.T) {
	for seed := range uint64(300) {
		rng := rand.New(rand.NewPCG(seed, 0))
		e := randomExample(t, rng)
		h, err := Build(t.Context(), parallel.Pool{Threads: 1 + rng.IntN(3)}, e.cells, e.levels, 1, e.link)
		if err != nil {
			t.Fatal(err)
		}
		checkComponents(t, e, h)
		listed, err := h.List(t.Context(), parallel.Pool{}, func(Community) bool { return seed%2 == 0 || rng.IntN(2) == 0 })
		if err != nil {
			t.Fatal(err)
		}
		checkListed(t, e, h, listed)
	}
}

// These graphs take several blocks.
func TestLargerGraphsMatchBruteForce(t *testing.T) {
	for _, length := range []int{3, 4} {
		rng := rand.New(rand.NewPCG(uint64(length), 0))
		e := example{cells: graphtest.Groups(rng, 3000, 2500, 5)}
		e.joinSets = graphtest.Cycles(e.cells, length)
		linker := indexOf(t, e.cells).ByJoist
		if length == 4 {
			linker = indexOf(t, e.cells).ByRectangle
		}
		for range e.cells.Len() {
			e.levels = append(e.levels, topLevel-rng.Int64N(1+rng.Int64N(topLevel+1)))
		}
		h, err := Build(t.Context(), parallel.Pool{Threads: 3}, e.cells, e.levels, 1, linker)
		if err != nil || e.cells.Len() < 2*blockBatches*batchCells {
			t.Fatalf("%d cells, error %v", e.cells.Len(), err)
		}
		checkComponents(t, e, h)
	}
}

func checkComponents(t *testing.T, e example, h *Hierarchy) {
	t.Helper()
	for k := int64(1); k <= topLevel; k++ {
		var got [][]uint32
		for number, c := range h.Communities {
			if c.Low <= k && k <= c.High {
				got = append(got, cellsOf(h, number))
			}
		}
		slices.SortFunc(got, slices.Compare)
		if !slices.EqualFunc(got, e.components(k), slices.Equal) {
			t.Fatalf("at level %d there are %v, want %v", k, got, e.components(k))
		}
	}
}

func checkListed(t *testing.T, e example, h *Hierarchy, listed []Listed) {
	t.Helper()
	var want, got []string
	for _, c := range listed {
		cells := cellsOf(h, c.Number)
		var levels []int64
		for _, cell := range cells {
			levels = append(levels, e.levels[cell])
		}
		members := sets.Of(e.cells.Select(cells).Vertices).At(0)
		if c.Cells != len(cells) || c.High != slices.Min(levels) || c.Summit != (c.High == slices.Max(levels)) ||
			c.Parent >= c.Number || !slices.Equal(slices.Sorted(slices.Values(c.Members)), members) {
			t.Fatalf("%+v has cells %v of levels %v", c, cells, levels)
		}
		for _, v := range c.Members {
			if slices.ContainsFunc(listed, func(other Listed) bool {
				return slices.Contains(other.Members, v) && sets.CountCommon(cells, cellsOf(h, other.Number)) == 0
			}) {
				want = append(want, fmt.Sprint(c.Number, v))
			}
		}
	}
	for c, v := range h.Bridges(listed) {
		got = append(got, fmt.Sprint(c.Number, v))
	}
	if !slices.Equal(got, want) {
		t.Fatalf("bridges %q, want %q", got, want)
	}
}

func TestNumbersIgnoreTheOrderOfCells(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 0))
	for range 100 {
		e := randomExample(t, rng)
		describe := func() (rows []string) {
			var order []uint32
			var levels []int64
			for _, cell := range rng.Perm(len(e.levels)) {
				order, levels = append(order, uint32(cell)), append(levels, e.levels[cell])
			}
			cells := e.cells.Select(order)
			h, _ := Build(t.Context(), parallel.Pool{}, cells, levels, 1, ByVertex(cells))
			for _, c := range h.Communities {
				rows = append(rows, fmt.Sprint(c.Parent, c.High, cells.At(int(c.least))))
			}
			return rows
		}
		if a, b := describe(), describe(); !slices.Equal(a, b) {
			t.Fatalf("communities %q became %q", a, b)
		}
	}
}

func TestListRefusesWhatItCannotHold(t *testing.T) {
	cells := graphtest.Windmill(100)
	h, _ := Build(t.Context(), parallel.Pool{}, cells, make([]int64, cells.Len()), 0, ByVertex(cells))
	_, err := h.List(t.Context(), parallel.Pool{Memory: 100}, func(Community) bool { return true })
	if err == nil || !strings.Contains(err.Error(), "summits") {
		t.Errorf("too little memory gives %v", err)
	}
}

func TestAnIndexHoldsOnlyItsCellsInTheirOrder(t *testing.T) {
	triples, _ := randomTriples(rand.New(rand.NewPCG(1, 0)))
	for _, cells := range []sets.List{graphtest.Windmill(3), triples} {
		x := indexOf(t, cells.Select([]uint32{0, 1, 2}))
		for _, chosen := range [][]uint32{{0, 1, 2}, {0, 2, 1}, {0, 1}, {0, 1, 3}, {0, 1, 2, 3}} {
			if got := x.Holds(cells.Select(chosen)); got != slices.Equal(chosen, []uint32{0, 1, 2}) {
				t.Errorf("size %d, cells %v: %v", cells.Size(0), chosen, got)
			}
		}
	}
}
