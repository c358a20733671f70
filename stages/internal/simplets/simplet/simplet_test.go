package simplet

import (
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"
)

func parse(t *testing.T, name string) Word {
	t.Helper()
	w, err := Parse(name)
	if err != nil {
		t.Fatal(err)
	}
	return w
}

func TestCatalogueSizes(t *testing.T) {
	for size, want := range map[int]int{0: 0, 1: 1, 2: 1, 3: 3, 4: 14, 5: 157, 6: 15942, 7: 0} {
		simplets := List(size)
		if len(simplets) != want {
			t.Errorf("size %d has %d simplets, want %d", size, len(simplets), want)
		}
		for _, w := range simplets {
			if w.Size() != size || parse(t, w.Name()) != w {
				t.Fatalf("%v of size %d does not survive its name", w, size)
			}
		}
	}
}

// The coefficients are Table 2 of Kim et al., "Estimating Simplet Counts via Sampling".
func TestSizeFour(t *testing.T) {
	for _, c := range []struct {
		name                                string
		walks, trees, automorphisms, orbits int
	}{
		{"AB BC AD", 2, 1, 2, 2},
		{"AB AC AD", 6, 1, 6, 2},
		{"AC BC AD BD", 8, 4, 8, 1},
		{"AB AC BC AD", 10, 3, 2, 3},
		{"ABC AD", 10, 3, 2, 3},
		{"AB AC BC AD BD", 24, 8, 4, 2},
		{"ABC AD BD", 24, 8, 2, 3},
		{"ABC ABD", 24, 8, 4, 2},
		{"AB AC BC AD BD CD", 48, 16, 24, 1},
		{"ABC AD BD CD", 48, 16, 6, 2},
		{"ABC ABD CD", 48, 16, 4, 2},
		{"ABC ABD ACD", 48, 16, 6, 2},
		{"ABC ABD ACD BCD", 48, 16, 24, 1},
		{"ABCD", 48, 16, 24, 1},
	} {
		w := parse(t, c.name)
		got := []int{w.WalkCoefficient(), w.SpanningTrees(), len(w.Automorphisms()), len(w.Orbits())}
		if want := []int{c.walks, c.trees, c.automorphisms, c.orbits}; w.Name() != c.name || !slices.Equal(got, want) {
			t.Errorf("%s: named %s with %v, want %v", c.name, w.Name(), got, want)
		}
	}
}

func permutations(size int) []Permutation {
	all := []Permutation{{0, 1, 2, 3, 4, 5}}
	for n := 1; n < size; n++ {
		for _, p := range all {
			for v := range n {
				q := p
				q[v], q[n] = q[n], q[v]
				all = append(all, q)
			}
		}
	}
	return all
}

// treesByTrial tries every subset of the edges.
func treesByTrial(w Word) int {
	edges := slices.DeleteFunc(w.Faces(), func(f Face) bool { return f.Size() != 2 })
	trees := 0
	for chosen := range uint(1) << len(edges) {
		if bits.OnesCount(chosen) != w.Size()-1 {
			continue
		}
		var tree Word
		for i, edge := range edges {
			if chosen>>i&1 != 0 {
				tree |= Of(edge)
			}
		}
		if tree.Size() == w.Size() && tree.Connected() {
			trees++
		}
	}
	return trees
}

func TestAgainstEveryPermutation(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		size := 2 + random.IntN(MaxSize-1)
		var w Word
		for w.Size() != size || !w.Connected() {
			w |= Of(Face(random.IntN(1<<size) & (random.IntN(1<<size) | random.IntN(1<<size))))
		}
		least, fixed := w, 0
		for _, p := range permutations(size) {
			least = min(least, w.Relabel(p))
			if w.Relabel(p) == w {
				fixed++
			}
		}
		canonical, p := w.Numbering()
		if w.Canonical() != least || w.Presorted().Canonical() != least || canonical != least || w.Relabel(p) != least {
			t.Fatalf("%v: canonical %v, renumbered %v, want %v", w, w.Canonical(), w.Relabel(p), least)
		}
		if got := len(w.Automorphisms()); got != fixed {
			t.Fatalf("%v has %d automorphisms, want %d", w, got, fixed)
		}
		if got, want := w.SpanningTrees(), treesByTrial(w); got != want {
			t.Fatalf("%v has %d spanning trees, want %d", w, got, want)
		}
	}
}

func TestNames(t *testing.T) {
	if w := parse(t, " BCD  AD "); w.Name() != "ABC AD" || w.Dimension() != 2 {
		t.Errorf("got %s of dimension %d", w.Name(), w.Dimension())
	}
	for _, name := range []string{"", "AB CD", "AC", "B", "ab", "ABG", "AB,AC"} {
		if w, err := Parse(name); err == nil {
			t.Errorf("%q was read as %v", name, w)
		}
	}
}

func BenchmarkList(b *testing.B) {
	for b.Loop() {
		List(MaxSize)
	}
}
