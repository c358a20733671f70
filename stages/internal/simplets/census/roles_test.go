package census

import (
	"context"
	"errors"
	"maps"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/simplets/induced"
	"github.com/joistflow/joist/stages/internal/simplets/simplet"
)

type vertexRole struct {
	vertex uint32
	Role
}

// firstLetters tries every numbering of a connected complex. It returns the simplet, and for each vertex
// the least number that it has in a numbering that gives the simplet's name.
func firstLetters(word simplet.Word) (simplet.Word, []int) {
	size, canonical := word.Size(), word.Canonical()
	first := slices.Repeat([]int{size}, size)
	for _, p := range simplet.Of(1<<size - 1).Automorphisms() {
		if word.Relabel(p) == canonical {
			for v := range first {
				first[v] = min(first[v], int(p[v]))
			}
		}
	}
	return canonical, first
}

// bruteForceRoles tries every set of that many vertices below bound.
func bruteForceRoles(bound, size int, induce func(vertices []uint32) simplet.Word) map[vertexRole]uint64 {
	type placed struct {
		word    simplet.Word
		letters []int
	}
	counts, known := map[vertexRole]uint64{}, map[simplet.Word]placed{}
	var choose func(chosen []uint32, from uint32)
	choose = func(chosen []uint32, from uint32) {
		if len(chosen) < size {
			for v := from; int(v) < bound; v++ {
				choose(append(chosen, v), v+1)
			}
			return
		}
		word := induce(chosen)
		p, found := known[word]
		if !found && word.Size() == size && word.Connected() {
			p.word, p.letters = firstLetters(word)
			known[word] = p
		}
		for i, letter := range p.letters {
			counts[vertexRole{chosen[i], Role{p.word, letter}}]++
		}
	}
	choose(make([]uint32, 0, size), 0)
	return counts
}

func countRoles(t *testing.T, facets sets.List, size int) (*induced.Complex, map[vertexRole]uint64) {
	t.Helper()
	c := newCounter(t, facets, size).complex
	counter, err := NewRoleCounter(t.Context(), parallel.Pool{Threads: 3}, c, size)
	if err != nil {
		t.Fatal(err)
	}
	byRole, counts := map[vertexRole]uint64{}, make([]uint64, len(counter.Roles()))
	for v := range c.Order() {
		if err := counter.Count(v, counts); err != nil {
			t.Fatal(err)
		}
		for i, count := range counts {
			if count != 0 {
				byRole[vertexRole{c.Original[v], counter.Roles()[i]}] = count
			}
		}
	}
	return c, byRole
}

func TestRolesAgainstBruteForce(t *testing.T) {
	random, met := rand.New(rand.NewPCG(11, 12)), map[Role]bool{}
	for trial := range 400 {
		size := 3 + min(trial%4, 1)
		facets := randomComplex(random, 1+random.IntN(13), random.IntN(40), 2+random.IntN(6))
		want := bruteForceRoles(facets.Bound(), size, func(vertices []uint32) (word simplet.Word) {
			for f := range facets.Len() {
				var face simplet.Face
				for i, v := range vertices {
					if slices.Contains(facets.At(f), v) {
						face |= 1 << i
					}
				}
				word |= simplet.Of(face)
			}
			return word
		})
		if _, got := countRoles(t, facets, size); !maps.Equal(got, want) {
			t.Fatalf("size %d in %v:\n got %v\nwant %v", size, facets, got, want)
		}
		for key := range want {
			met[key.Role] = true
		}
	}
	if len(met) != termsOfThree+termsOfFour {
		t.Errorf("the trials met %d roles", len(met))
	}
}

// Rows of more than one word need a vertex with over 64 higher neighbours.
func TestRolesAgainstBruteForceOnADenseComplex(t *testing.T) {
	if testing.Short() {
		t.Skip("tries a million sets")
	}
	c, got := countRoles(t, randomComplex(rand.New(rand.NewPCG(13, 14)), 76, 420, 12), 4)
	if most := c.Higher.MaxSize(); most <= 64 {
		t.Fatalf("rows have only %d bits", most)
	}
	want := map[vertexRole]uint64{}
	for key, count := range bruteForceRoles(c.Order(), 4, induced.NewReader(c).Word) {
		want[vertexRole{c.Original[key.vertex], key.Role}] = count
	}
	if !maps.Equal(got, want) {
		t.Errorf("got %d counts, which differ from the %d of brute force", len(got), len(want))
	}
}

func TestRoleOverflowIsRefused(t *testing.T) {
	catalogue := newRoleCatalogue(4)
	// The hubs of stars: the largest that fits, one past 2^63, and two past 2^64.
	for _, leaves := range []int64{3_810_779, 3_810_780, 5_000_000, 1<<31 - 1} {
		terms := make([]uint64, termsOfFour)
		terms[starCentre] = triples(uint64(leaves))
		err, want := catalogue.finish(terms), new(big.Int).Binomial(leaves, 3)
		if want.IsInt64() != (leaves == 3_810_779) {
			t.Fatalf("%d leaves give %v stars", leaves, want)
		}
		if want.IsInt64() && (err != nil || terms[starCentre] != want.Uint64()) || !want.IsInt64() && !errors.Is(err, errOverflow) {
			t.Errorf("%d leaves: got %d and the error %v, for %v stars", leaves, terms[starCentre], err, want)
		}
	}
}

func TestCancelledRolesStop(t *testing.T) {
	c := newCounter(t, randomComplex(rand.New(rand.NewPCG(7, 8)), 50, 200, 6), 3).complex
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := NewRoleCounter(ctx, parallel.Pool{}, c, 4); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
