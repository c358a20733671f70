//go:build !amd64 || purego

package sets

// CountBoth is the number of bits that are set in both of two bit sets of equal length.
func CountBoth(a, b []uint64) int { return countBothPortable(a, b) }
