//go:build !purego

package sets

import (
	"math/rand/v2"
	"testing"

	"golang.org/x/sys/cpu"
)

func TestVectorCountsEqualThePortableOne(t *testing.T) {
	for name, path := range map[string]struct {
		usable bool
		count  func(a, b []uint64) int
	}{
		"chosen":  {true, CountBoth},
		"AVX2":    {cpu.X86.HasAVX2, countBothAVX2},
		"AVX-512": {cpu.X86.HasAVX512VPOPCNTDQ, countBothAVX512},
	} {
		t.Run(name, func(t *testing.T) {
			if !path.usable {
				t.Skip("this processor lacks the instructions")
			}
			random := rand.New(rand.NewPCG(1, 0))
			words := make([]uint64, 200)
			for i := range words {
				words[i] = random.Uint64() | random.Uint64()
			}
			for n := range 100 {
				a, b := words[1:][:n], words[100:][:n]
				if got, want := path.count(a, b), countBothPortable(a, b); got != want {
					t.Fatalf("%d words: got %d, want %d", n, got, want)
				}
			}
		})
	}
}
