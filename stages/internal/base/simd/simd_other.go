//go:build !amd64 || purego

package simd

import "unsafe"

func countBoth(a, b []uint64) int { return countBothPortable(a, b) }

func shrink(row, rows []uint64, sources []uint32) int { return shrinkPortable(row, rows, sources) }

func decrement(counters []int16, a, b, low []uint64, amount, limit int16) bool {
	return decrementPortable(counters, a, b, low, amount, limit)
}

func prefetch(unsafe.Pointer, uintptr, []uint32) {}

func fillRanks(ranks []uint32, words []uint64, firsts, places []uint32, chosen []uint64) int {
	return fillRanksPortable(ranks, words, firsts, places, chosen)
}
