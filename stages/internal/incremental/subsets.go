package incremental

import (
	"iter"
	"math/bits"
)

// subsets yields the subsets of one size in lexicographic order, in a slice that it reuses.
func subsets(set []uint32, size int) iter.Seq[[]uint32] {
	return func(yield func([]uint32) bool) { completions(make([]uint32, 0, size), set, size, yield) }
}

// completions yields each way to bring the prefix to the size with vertices of rest, and reports
// whether it came to the end.
func completions(prefix, rest []uint32, size int, yield func([]uint32) bool) bool {
	if len(prefix) == size {
		return yield(prefix)
	}
	for i := 0; len(rest)-i >= size-len(prefix); i++ {
		if !completions(append(prefix, rest[i]), rest[i+1:], size, yield) {
			return false
		}
	}
	return true
}

// fibonacciHash is Fibonacci hashing: the high bits of the result are well mixed.
func fibonacciHash(x uint64) uint64 { return x * 0x9E3779B97F4A7C15 }

// signature has one bit for each vertex, so a subset's signature lies within its superset's.
func signature(set []uint32) uint64 {
	var word uint64
	for _, v := range set {
		word |= 1 << (fibonacciHash(uint64(v)) >> 58)
	}
	return word
}

// mix folds a word into a running hash.
func mix(hash int64, word uint64) int64 {
	return int64(bits.RotateLeft64(fibonacciHash(uint64(hash)+word+1), 32))
}
