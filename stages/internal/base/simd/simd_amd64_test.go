//go:build !purego

package simd

import (
	"math/rand/v2"
	"slices"
	"testing"
)

type routines struct {
	usable    bool
	countBoth func(a, b []uint64) int
	shrink    func(row, rows []uint64, sources []uint32) int
	decrement func(counters []int16, a, b, low []uint64, amount, limit int16) bool
}

func eachPath(t *testing.T, test func(t *testing.T, path routines, rng *rand.Rand)) {
	for name, path := range map[string]routines{
		"chosen":   {true, CountBoth, Shrink, Decrement},
		"portable": {true, countBothPortable, shrinkPortable, decrementPortable},
		"AVX2":     {hasAVX2(), countBothAVX2, shrinkAVX2, decrementAVX2},
		"AVX-512":  {hasAVX512(), countBothAVX512, shrinkAVX512, decrementAVX512},
	} {
		t.Run(name, func(t *testing.T) {
			if !path.usable {
				t.Skip("this processor lacks the instructions")
			}
			for seed := range uint64(300) {
				test(t, path, rand.New(rand.NewPCG(seed, 0)))
			}
		})
	}
}

// randomWords returns words of which some are empty and some are full.
func randomWords(rng *rand.Rand, n int) []uint64 {
	words := make([]uint64, n)
	for i := range words {
		words[i] = []uint64{0, ^uint64(0), rng.Uint64(), rng.Uint64() & rng.Uint64() >> 32}[rng.IntN(4)]
	}
	return words
}

func has(set []uint64, i int) bool { return set[i/64]>>(i%64)&1 == 1 }

func TestCountBoth(t *testing.T) {
	eachPath(t, func(t *testing.T, path routines, rng *rand.Rand) {
		n := rng.IntN(40)
		a, b, want := randomWords(rng, n+9)[1:][:n], randomWords(rng, n+8)[:n], 0
		for i := range 64 * n {
			if has(a, i) && has(b, i) {
				want++
			}
		}
		if got := path.countBoth(a, b); got != want {
			t.Fatalf("%d words: got %d, want %d", n, got, want)
		}
	})
}

func TestShrink(t *testing.T) {
	eachPath(t, func(t *testing.T, path routines, rng *rand.Rand) {
		words := BlockWords * (1 + rng.IntN(4))
		rows, sources, union := randomWords(rng, 12*words), make([]uint32, rng.IntN(12)), make([]uint64, words)
		for i := range sources {
			sources[i] = rng.Uint32N(12)
			for at := range union {
				union[at] |= rows[int(sources[i])*words+at]
			}
		}
		row := slices.Clone(union)
		row[rng.IntN(words)] |= rng.Uint64()
		if size := path.shrink(row, rows, sources); size != countBothPortable(union, union) || !slices.Equal(row, union) {
			t.Fatalf("got %x of size %d, want %x", row, size, union)
		}
	})
}

func TestDecrement(t *testing.T) {
	eachPath(t, func(t *testing.T, path routines, rng *rand.Rand) {
		n, amount, limit := rng.IntN(1+rng.IntN(100)), int16(rng.IntN(3)), int16(rng.IntN(600)-300)
		a, b, low, counters := randomWords(rng, n), randomWords(rng, n), randomWords(rng, n), make([]int16, 64*n)
		for i := range counters {
			counters[i] = int16(rng.IntN(600) - 200)
		}
		want, wantLow, wantFound := slices.Clone(counters), slices.Clone(low), false
		for i := range want {
			if !has(a, i) || !has(b, i) {
				continue
			}
			want[i] -= amount
			if want[i] <= limit {
				wantLow[i/64] |= 1 << (i % 64)
				wantFound = true
			}
		}
		if found := path.decrement(counters, a, b, low, amount, limit); found != wantFound || !slices.Equal(counters, want) || !slices.Equal(low, wantLow) {
			t.Fatalf("got %v, %x and %v, want %v, %x and %v", counters, low, found, want, wantLow, wantFound)
		}
	})
}

func TestAppendRanks(t *testing.T) {
	for seed := range uint64(300) {
		rng := rand.New(rand.NewPCG(seed, 0))
		words, firsts, want := randomWords(rng, 8), make([]uint32, 8), []uint32{7}
		var places []uint32
		var chosen []uint64
		for place, word := range words {
			firsts[place] = rng.Uint32N(2) * rng.Uint32N(1<<31)
			some, rank := word&randomWords(rng, 1)[0], firsts[place]
			for bit := range 64 {
				if some>>bit&1 == 1 {
					want = append(want, rank)
				}
				rank += uint32(word >> bit & 1)
			}
			if some != 0 {
				places, chosen = append(places, uint32(place)), append(chosen, some)
			}
		}
		portable := make([]uint32, 64*len(places))
		portable = portable[:fillRanksPortable(portable, words, firsts, places, chosen)]
		if got := AppendRanks([]uint32{7}, words, firsts, places, chosen); !slices.Equal(got, want) || !slices.Equal(portable, want[1:]) {
			t.Fatalf("got %v, and %v in the portable form; want %v", got, portable, want)
		}
	}
}
