package dynamic

import (
	"iter"
	"math"
)

// none stands for no set, cell or face.
const none = math.MaxUint32

// scatter is Fibonacci hashing: the high bits of the result are well mixed.
func scatter(x uint64) uint64 { return x * 0x9E3779B97F4A7C15 }

// signature has one bit for each vertex, so a subset's signature lies within its superset's.
func signature(set []uint32) uint64 {
	var word uint64
	for _, v := range set {
		word |= 1 << (scatter(uint64(v)) >> 58)
	}
	return word
}

// mostlyStale reports whether a structure should be rebuilt from its live entries. Waiting until half
// are stale makes the cost constant for each removal, and keeps memory level under a sliding window.
func mostlyStale(live, all int) bool { return all > 2*live+64 }

const pageSize = 64

// byVertex is an array indexed by vertex that holds only the pages in use, because a partition may
// use few of the pipeline's vertices.
type byVertex[T any] struct {
	pages []*[pageSize]T
}

func (b *byVertex[T]) at(v uint32) *T {
	page := int(v / pageSize)
	if page >= len(b.pages) || b.pages[page] == nil {
		b.pages = extend(b.pages, page+1)
		b.pages[page] = new([pageSize]T)
	}
	return &b.pages[page][v%pageSize]
}

// peek reads an entry without making room for it.
func (b *byVertex[T]) peek(v uint32) (entry T) {
	if page := int(v / pageSize); page < len(b.pages) && b.pages[page] != nil {
		entry = b.pages[page][v%pageSize]
	}
	return entry
}

// extend pads a slice with zeros to at least the length.
func extend[T any](slice []T, length int) []T {
	return append(slice, make([]T, max(length-len(slice), 0))...)
}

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
