package sets

import "math/bits"

// CountBoth is the number of bits that are set in both of two bit sets of equal length.
func CountBoth(a, b []uint64) int {
	count := 0
	for i, word := range a {
		count += bits.OnesCount64(word & b[i])
	}
	return count
}
