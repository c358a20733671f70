package frequent

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/simplets/simplet"
)

func mustMine(t *testing.T, c *Complex, threads int, options Options) []Pattern {
	t.Helper()
	patterns, err := Mine(t.Context(), parallel.Pool{Threads: threads}, c, options)
	if err != nil {
		t.Fatal(err)
	}
	return patterns
}

func byWord(patterns []Pattern) map[simplet.Word]Pattern {
	index := map[simplet.Word]Pattern{}
	for _, pattern := range patterns {
		index[pattern.Word] = pattern
	}
	return index
}

func samePattern(a, b Pattern) bool { return a.Word == b.Word && a.Support == b.Support }

func checkAgainstBruteForce(t *testing.T, facets sets.List, options Options, words []simplet.Word) {
	t.Helper()
	c := NewComplex(facets)
	decided := byWord(mustMine(t, c, 1, options))
	options.Images = true
	exact := byWord(mustMine(t, c, 3, options))
	sharing := NewComplex(facets)
	sharing.hugeFacet = 3
	shared := byWord(mustMine(t, sharing, 2, options))
	for _, word := range words {
		images, support := bruteImages(facets, word)
		if support < options.MinSupport || word.Dimension() < options.MinDimension {
			support = 0
		}
		if got := exact[word].Support; got != support {
			t.Fatalf("%v in %v: support %d, want %d", word, facets, got, support)
		}
		if got := shared[word].Support; got != support {
			t.Fatalf("%v in %v: support %d when links share facets, want %d", word, facets, got, support)
		}
		if bound := decided[word].Support; bound > support || support > 0 && bound < options.MinSupport {
			t.Fatalf("%v in %v: decided on %d at threshold %d, with support %d", word, facets, bound, options.MinSupport, support)
		}
		for role := 0; support > 0 && role < word.Size(); role++ {
			if got := c.Image(exact[word], role); !slices.Equal(got, images[role]) {
				t.Fatalf("%v in %v: role %d has image %v, want %v", word, facets, role, got, images[role])
			}
		}
	}
}

func TestRandomComplexesAgreeWithBruteForce(t *testing.T) {
	words := simpletsUpTo(5)
	for seed := range uint64(25) {
		random := rand.New(rand.NewPCG(seed, 1))
		facets := randomComplex(random, 5+random.IntN(7), 1+random.IntN(16), 2+random.IntN(4))
		checkAgainstBruteForce(t, facets, Options{MinSupport: 1 + random.IntN(6), MaxSize: 5, MinDimension: 1 + random.IntN(2)}, words)
	}
}

func TestSizeSixAgreesWithBruteForce(t *testing.T) {
	if testing.Short() {
		t.Skip("size 6 has 15,942 simplets")
	}
	words := simplet.List(6)
	random := rand.New(rand.NewPCG(1, 2))
	facets, options := randomComplex(random, 9, 14, 4), Options{MinSupport: 3, MaxSize: 6}
	// Any simplet of the catalogue is most likely absent, so the found ones are sampled as well.
	found := mustMine(t, NewComplex(facets), 2, options)
	sample := []simplet.Word{found[len(found)-1].Word}
	for range 40 {
		sample = append(sample, words[random.IntN(len(words))], found[random.IntN(len(found))].Word)
	}
	if len(found) < 500 {
		t.Fatalf("only %d simplets are frequent, which tests little", len(found))
	}
	checkAgainstBruteForce(t, facets, options, sample)
}

func TestGrowthReachesTheWholeCatalogue(t *testing.T) {
	if testing.Short() {
		t.Skip("size 6 has 15,942 simplets")
	}
	patterns := mustMine(t, NewComplex(sets.Of([]uint32{0, 1, 2, 3, 4, 5})), 2, Options{MinSupport: 6, MaxSize: 6})
	if got, want := len(byWord(patterns)), 1+3+14+157+15942; got != want || len(patterns) != want {
		t.Fatalf("found %d simplets, %d of them distinct, want %d", len(patterns), got, want)
	}
}

// sparseComplex is too large for brute force, and has searches that outlast the first pass.
func sparseComplex(seed uint64) *Complex {
	return NewComplex(randomComplex(rand.New(rand.NewPCG(seed, 3)), 300, 2500, 3))
}

func TestDecisionFindsWhatExactFinds(t *testing.T) {
	c := sparseComplex(1)
	all := mustMine(t, c, 2, Options{MinSupport: 1, MaxSize: 5, Exact: true})
	for _, at := range []int{0, len(all) / 3, 2 * len(all) / 3, len(all) - 1} {
		for _, threshold := range []int{all[at].Support, all[at].Support + 1} {
			decided := mustMine(t, c, 1, Options{MinSupport: threshold, MaxSize: 5})
			if !slices.EqualFunc(decided, mustMine(t, c, 4, Options{MinSupport: threshold, MaxSize: 5}), samePattern) {
				t.Fatalf("threshold %d: the threads change the result", threshold)
			}
			found := byWord(decided)
			for _, pattern := range all {
				if _, frequent := found[pattern.Word]; frequent != (pattern.Support >= threshold) {
					t.Fatalf("threshold %d: %v with support %d was decided as %v", threshold, pattern.Word, pattern.Support, frequent)
				}
			}
		}
	}
}

func TestTopIsTheHeadOfAFullRun(t *testing.T) {
	for seed := range uint64(30) {
		random := rand.New(rand.NewPCG(seed, 4))
		c := NewComplex(randomComplex(random, 20, 15, 5))
		options := Options{MinSupport: 1, MaxSize: 5, MinDimension: 1 + random.IntN(3), Exact: true}
		all := mustMine(t, c, 1, options)
		options.Top, options.Exact = 1+random.IntN(30), false
		if got := mustMine(t, c, 2, options); !slices.EqualFunc(got, all[:min(options.Top, len(all))], samePattern) {
			t.Fatalf("seed %d: the top %d are %v", seed, options.Top, got)
		}
	}
}

func TestCandidatesCanBeExaminedElsewhere(t *testing.T) {
	here, there := sparseComplex(2), sparseComplex(2)
	options := Options{MinSupport: 20, MaxSize: 4, Exact: true}
	want := mustMine(t, here, 1, options)
	send := func(candidates []Candidate, to *Complex) []Candidate {
		data, err := Encode(candidates)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := to.Decode(data[:len(data)-1]); err == nil {
			t.Fatal("a cut message was accepted")
		}
		received, err := to.Decode(data)
		if err != nil {
			t.Fatal(err)
		}
		return received
	}
	options.Examine = func(ctx context.Context, candidates []Candidate) error {
		sent := send(candidates, there)
		err := NewExaminer(there, parallel.Pool{}).Examine(ctx, sent)
		copy(candidates, send(sent, here))
		return err
	}
	if got := mustMine(t, here, 1, options); len(got) == 0 || !slices.EqualFunc(got, want, samePattern) {
		t.Fatalf("got %v, want %v", got, want)
	}
}

func TestEmptyComplexHasNoSimplets(t *testing.T) {
	if got := mustMine(t, NewComplex(sets.List{}), 2, Options{MinSupport: 1, MaxSize: 4}); len(got) > 0 {
		t.Fatalf("got %v", got)
	}
}

func TestCancellingIsNeverAnAnswer(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	pool := parallel.Pool{Progress: func(_, _ int64) { cancel() }}
	if _, err := Mine(ctx, pool, sparseComplex(3), Options{MinSupport: 1, MaxSize: 6, Exact: true}); !errors.Is(err, context.Canceled) {
		t.Fatalf("got %v", err)
	}
}

func TestMiningPastTheMemoryIsRefused(t *testing.T) {
	_, err := Mine(t.Context(), parallel.Pool{Memory: 4000}, sparseComplex(3), Options{MinSupport: 1, MaxSize: 5})
	if err == nil || !strings.Contains(err.Error(), "raise min_support") {
		t.Fatalf("got %v", err)
	}
}

func TestAFullSharedCacheChangesNothing(t *testing.T) {
	options := Options{MinSupport: 1, MaxSize: 4, Exact: true}
	full := sparseComplex(4)
	full.shared.Store(cacheLimitsOf(parallel.Pool{}).shared + 1)
	if got, want := mustMine(t, full, 2, options), mustMine(t, sparseComplex(4), 2, options); !slices.EqualFunc(got, want, samePattern) {
		t.Fatalf("got %v, want %v", got, want)
	}
}

func TestLinksDoNotCopyAHugeFacet(t *testing.T) {
	const members = 2 * hugeFacet
	groups := [][]uint32{nil}
	for v := range uint32(members) {
		groups[0] = append(groups[0], v)
		groups = append(groups, []uint32{v, members + v})
	}
	c := NewComplex(sets.Of(groups...))
	found := byWord(mustMine(t, c, 2, Options{MinSupport: 1, MaxSize: 4, Exact: true}))
	if edge, triangle := found[simplet.Of(0b11)].Support, found[simplet.Of(0b111)].Support; edge != 2*members || triangle != members {
		t.Errorf("an edge has the support %d, and a triangle %d", edge, triangle)
	}
	if held := c.shared.Load(); held == 0 || held > (4+2*linkWords)*members { // a link for each vertex at most
		t.Errorf("the links take %d words", held)
	}
}

func TestArcConsistentSearchesAgreeWithBruteForce(t *testing.T) {
	words := simpletsUpTo(5)
	for seed := range uint64(10) {
		facets := randomComplex(rand.New(rand.NewPCG(seed, 9)), 10, 12, 2+int(seed%3))
		c := NewComplex(facets)
		c.hugeFacet = 3 + int(seed%4)
		m := newMatchers(c, parallel.Pool{})[0]
		for role := range m.allowed {
			m.allowed[role] = firstVertices(c.Vertices(), c.Vertices())
		}
		for _, word := range words {
			images, _ := bruteImages(facets, word)
			role := int(seed) % word.Size()
			for v, original := range c.original {
				m.match[role], m.steps = uint32(v), unlimited
				if got := m.extendArcConsistent(t.Context(), word, newPlan(word, role)) == matched; got != slices.Contains(images[role], original) {
					t.Fatalf("%v in %v: role %d at %d matched is %v", word, facets, role, original, got)
				}
			}
		}
	}
}

func TestTwinsAgreeWithBruteForce(t *testing.T) {
	words := simpletsUpTo(5)
	for seed := range uint64(15) {
		random := rand.New(rand.NewPCG(seed, 10))
		facets := randomComplex(random, 5, 5, 3)
		// Each new vertex copies an old one's groups, in its place or beside it.
		for twin := uint32(20); twin < 25; twin++ {
			copied, beside := facets.Vertices[random.IntN(len(facets.Vertices))], random.IntN(2) == 0
			var groups [][]uint32
			for i := range facets.Len() {
				group := facets.At(i)
				if at := slices.Index(group, copied); at >= 0 && beside {
					group = slices.Concat(group, []uint32{twin})
				} else if at >= 0 {
					groups = append(groups, append(sets.Without(nil, group, at), twin))
				}
				groups = append(groups, group)
			}
			facets = sets.Of(groups...)
		}
		checkAgainstBruteForce(t, facets, Options{MinSupport: 1, MaxSize: 5}, words[:60])
	}
}

func TestEdgeSharesAgreeWithBruteForce(t *testing.T) {
	words := simpletsUpTo(4)
	for seed := range uint64(20) {
		facets := randomComplex(rand.New(rand.NewPCG(seed, 5)), 9, 10, 4)
		var edges [][2]uint32
		everyMatch(facets, words[0], func(match []uint32) { edges = append(edges, [2]uint32(match)) })
		shares, err := NewComplex(facets).EdgeShares(t.Context(), parallel.Pool{Threads: 2}, words, edges)
		if err != nil {
			t.Fatal(err)
		}
		for w, word := range words {
			pairs := slices.DeleteFunc(word.Faces(), func(face simplet.Face) bool { return face.Size() != 2 })
			played := map[[2]uint32]simplet.Word{}
			everyMatch(facets, word, func(match []uint32) {
				for _, pair := range pairs {
					u, v := match[firstRole(pair)], match[firstRole(pair&(pair-1))]
					played[[2]uint32{u, v}] |= 1 << pair
					played[[2]uint32{v, u}] |= 1 << pair
				}
			})
			for e, edge := range edges {
				if want := float64(len(played[edge].Faces())) / float64(len(pairs)); shares[w][e] != want {
					t.Fatalf("%v on edge %v of %v: got %v, want %v", word, edge, facets, shares[w][e], want)
				}
			}
		}
	}
}
