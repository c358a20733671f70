package dynamic

import (
	"iter"
	"math"
	"math/bits"
	"slices"

	"github.com/joistflow/joist/stages/internal/sets"
)

// none stands for no set, cell or face.
const none = math.MaxUint32

// dictionary numbers distinct sets in the order in which they come. It never forgets one: its owner
// starts a new dictionary when most entries are stale.
type dictionary struct {
	sets.List
	slots []uint32 // open addressing: a set's number plus one, or zero
}

func newDictionary(expected int) *dictionary {
	return &dictionary{slots: make([]uint32, 2<<bits.Len(uint(expected)))}
}

// find returns the set's number, or none.
func (d *dictionary) find(set []uint32) uint32 { return *d.slot(set) - 1 }

// intern returns the set's number, and whether it is new.
func (d *dictionary) intern(set []uint32) (id uint32, fresh bool) {
	slot := d.slot(set)
	if *slot != 0 {
		return *slot - 1, false
	}
	id = uint32(d.Len())
	d.Append(set)
	*slot = id + 1
	if 2*d.Len() > len(d.slots) {
		d.slots = make([]uint32, 2*len(d.slots))
		for i := range d.Len() {
			*d.slot(d.At(i)) = uint32(i) + 1
		}
	}
	return id, true
}

func (d *dictionary) slot(set []uint32) *uint32 {
	var hash uint64
	for _, v := range set {
		hash = scatter(hash>>32 ^ hash + uint64(v) + 1)
	}
	mask := uint64(len(d.slots) - 1)
	for at := hash >> bits.LeadingZeros64(mask); ; at = (at + 1) & mask {
		if slot := &d.slots[at]; *slot == 0 || slices.Equal(d.At(int(*slot-1)), set) {
			return slot
		}
	}
}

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
