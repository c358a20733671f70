//go:build !purego

package simd

import (
	"unsafe"

	"golang.org/x/sys/cpu"
)

func hasAVX512() bool { return cpu.X86.HasAVX512VPOPCNTDQ && cpu.X86.HasAVX512BW }
func hasAVX2() bool   { return cpu.X86.HasAVX2 && cpu.X86.HasPOPCNT }

func countBoth(a, b []uint64) int {
	switch {
	case len(a) < 4:
		return countBothPortable(a, b)
	case hasAVX512():
		return countBothAVX512(a, b)
	case hasAVX2():
		return countBothAVX2(a, b)
	default:
		return countBothPortable(a, b)
	}
}

func shrink(row, rows []uint64, sources []uint32) int {
	switch {
	case hasAVX512():
		return shrinkAVX512(row, rows, sources)
	case hasAVX2():
		return shrinkAVX2(row, rows, sources)
	default:
		return shrinkPortable(row, rows, sources)
	}
}

func decrement(counters []int16, a, b, low []uint64, amount, limit int16) bool {
	switch {
	case hasAVX512():
		return decrementAVX512(counters, a, b, low, amount, limit)
	case hasAVX2():
		return decrementAVX2(counters, a, b, low, amount, limit)
	default:
		return decrementPortable(counters, a, b, low, amount, limit)
	}
}

func fillRanks(ranks []uint32, words []uint64, firsts, places []uint32, chosen []uint64) int {
	if cpu.X86.HasBMI1 && cpu.X86.HasPOPCNT {
		return fillRanksBMI(ranks, words, firsts, places, chosen)
	}
	return fillRanksPortable(ranks, words, firsts, places, chosen)
}

//go:noescape
func fillRanksBMI(ranks []uint32, words []uint64, firsts, places []uint32, chosen []uint64) int

//go:noescape
func countBothAVX512(a, b []uint64) int

//go:noescape
func countBothAVX2(a, b []uint64) int

//go:noescape
func shrinkAVX512(row, rows []uint64, sources []uint32) int

//go:noescape
func shrinkAVX2(row, rows []uint64, sources []uint32) int

//go:noescape
func decrementAVX512(counters []int16, a, b, low []uint64, amount, limit int16) bool

//go:noescape
func decrementAVX2(counters []int16, a, b, low []uint64, amount, limit int16) bool

//go:noescape
func prefetch(base unsafe.Pointer, size uintptr, indexes []uint32)
