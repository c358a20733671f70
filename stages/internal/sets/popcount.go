package sets

import "math/bits"

// countBothPortable is CountBoth for any processor.
func countBothPortable(a, b []uint64) int {
	b = b[:len(a)]
	count := 0
	for i, word := range a {
		count += bits.OnesCount64(word & b[i])
	}
	return count
}
