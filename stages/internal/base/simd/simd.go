package simd

import (
	"math/bits"
	"slices"
	"unsafe"
)

// BlockWords is the 512 bits that Shrink takes at once.
const BlockWords = 8

// CountBoth is the number of bits that are set in both of two bit sets of equal length.
func CountBoth(a, b []uint64) int { return countBoth(a, b[:len(a)]) }

func countBothPortable(a, b []uint64) int {
	b = b[:len(a)]
	count := 0
	for i, word := range a {
		count += bits.OnesCount64(word & b[i])
	}
	return count
}

// Shrink sets row to the union of the sources' rows, which must be a subset of it, and returns its
// number of bits. Rows are whole blocks.
//
// Early exit: the union cannot exceed the old row, so a block is done once all of its old bits have been
// seen.
func Shrink(row, rows []uint64, sources []uint32) int { return shrink(row, rows, sources) }

func shrinkPortable(row, rows []uint64, sources []uint32) (size int) {
	for at := 0; at < len(row); at += 4 {
		old := (*[4]uint64)(row[at:])
		a, b, c, d := old[0], old[1], old[2], old[3] // the bits not seen yet
		for _, source := range sources {
			if a|b|c|d == 0 {
				break
			}
			words := (*[4]uint64)(rows[int(source)*len(row)+at:])
			a, b, c, d = a&^words[0], b&^words[1], c&^words[2], d&^words[3]
		}
		for i, lost := range [4]uint64{a, b, c, d} {
			old[i] &^= lost
			size += bits.OnesCount64(old[i])
		}
	}
	return size
}

// Decrement subtracts an amount from each counter whose bit is set in both a and b. Those that end at or
// below the limit have their bits set in low, and it reports whether there were any.
func Decrement(counters []int16, a, b, low []uint64, amount, limit int16) bool {
	return decrement(counters[:64*len(a)], a, b[:len(a)], low[:len(a)], amount, limit)
}

func decrementPortable(counters []int16, a, b, low []uint64, amount, limit int16) (found bool) {
	for i, word := range a {
		block := (*[64]int16)(counters[64*i:])
		for both := word & b[i]; both != 0; both &= both - 1 {
			bit := bits.TrailingZeros64(both) % 64
			block[bit] -= amount
			if block[bit] <= limit {
				low[i] |= 1 << bit
				found = true
			}
		}
	}
	return found
}

// AppendRanks appends a number for each bit of each chosen[i], which must be a subset of words[places[i]]:
// firsts[places[i]] plus the number of that word's lower bits. Places must be in range, and no
// chosen word empty.
func AppendRanks(ranks []uint32, words []uint64, firsts, places []uint32, chosen []uint64) []uint32 {
	ranks = slices.Grow(ranks, 64*len(places))
	added := fillRanks(ranks[len(ranks):cap(ranks)], words, firsts[:len(words)], places, chosen[:len(places)])
	return ranks[:len(ranks)+added]
}

func fillRanksPortable(ranks []uint32, words []uint64, firsts, places []uint32, chosen []uint64) (count int) {
	for i, place := range places {
		word, first := words[place], firsts[place]
		for rest := chosen[i]; rest != 0; rest &= rest - 1 {
			ranks[count] = first + uint32(bits.OnesCount64(word&(rest-1)&^rest))
			count++
		}
	}
	return count
}

// PrefetchBatch is about how many items are worth prefetching at a time.
const PrefetchBatch = 32

// Prefetch starts to bring the items with those indexes into the cache, so that their misses overlap rather
// than follow one another. It is a hint: an index may be out of range, and it may do nothing.
func Prefetch[T any](items []T, indexes []uint32) {
	var item T
	prefetch(unsafe.Pointer(unsafe.SliceData(items)), unsafe.Sizeof(item), indexes)
}
