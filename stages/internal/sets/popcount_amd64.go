//go:build !purego

package sets

import "golang.org/x/sys/cpu"

// CountBoth is the number of bits that are set in both of two bit sets of equal length.
func CountBoth(a, b []uint64) int {
	b = b[:len(a)]
	switch {
	case len(a) < 4:
		return countBothPortable(a, b)
	case cpu.X86.HasAVX512VPOPCNTDQ:
		return countBothAVX512(a, b)
	case cpu.X86.HasAVX2 && cpu.X86.HasPOPCNT:
		return countBothAVX2(a, b)
	default:
		return countBothPortable(a, b)
	}
}

//go:noescape
func countBothAVX512(a, b []uint64) int

//go:noescape
func countBothAVX2(a, b []uint64) int
