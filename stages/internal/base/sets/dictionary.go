package sets

import (
	"math/bits"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/simd"
)

// Dictionary numbers distinct sets 0, 1, 2 and so on as they are added. The zero Dictionary is
// empty. Find may be called from many goroutines while nothing is added.
type Dictionary struct {
	list  List
	slots []uint64 // open addressing: a set's hash above its number plus one, or zero
}

// Len is the number of sets.
func (d *Dictionary) Len() int { return d.list.Len() }

// List returns the sets by number. It shares the dictionary's memory.
func (d *Dictionary) List() List { return d.list }

// Arrays returns all of the dictionary's state, for a caller that stores it and puts it back.
func (d *Dictionary) Arrays() (list *List, slots *[]uint64) { return &d.list, &d.slots }

// Add returns the number of an ascending set, and whether it is new.
func (d *Dictionary) Add(set []uint32) (id uint32, added bool) {
	d.makeRoom(1)
	return d.add(set, Hash(set))
}

// AddAll adds the sets of a list that are not empty. It is quicker than Add, as it prefetches their slots.
func (d *Dictionary) AddAll(list List) {
	var hashes, places [simd.PrefetchBatch]uint32
	for lo := 0; lo < list.Len(); lo += len(hashes) {
		count := min(len(hashes), list.Len()-lo)
		d.makeRoom(count)
		for i := range count {
			hashes[i] = Hash(list.At(lo + i))
			places[i] = hashes[i] & uint32(len(d.slots)-1)
		}
		simd.Prefetch(d.slots, places[:count])
		for i, hash := range hashes[:count] {
			if list.Size(lo+i) > 0 {
				d.add(list.At(lo+i), hash)
			}
		}
	}
}

// makeRoom doubles the list along with the slots, which copies far less than append's own small steps do.
func (d *Dictionary) makeRoom(sets int) {
	if 3*(d.Len()+sets) > 2*len(d.slots) {
		d.Grow(max(sets, d.Len()), len(d.list.Vertices))
	}
}

func (d *Dictionary) add(set []uint32, hash uint32) (id uint32, added bool) {
	slot := d.probe(set, hash)
	added = *slot == 0
	if added {
		d.list.Append(set)
		*slot = uint64(hash)<<32 | uint64(d.Len())
	}
	return uint32(*slot) - 1, added
}

// Find returns the number of an ascending set, if it has been added.
func (d *Dictionary) Find(set []uint32) (id uint32, found bool) {
	if len(d.slots) == 0 {
		return 0, false
	}
	slot := *d.probe(set, Hash(set))
	return uint32(slot) - 1, slot != 0
}

// probe returns the slot that holds the set, or else the empty one where it belongs.
func (d *Dictionary) probe(set []uint32, hash uint32) *uint64 {
	mask := len(d.slots) - 1
	for i := int(hash) & mask; ; i = (i + 1) & mask {
		slot := d.slots[i]
		if slot == 0 || uint32(slot>>32) == hash && slices.Equal(d.list.At(int(uint32(slot)-1)), set) {
			return &d.slots[i]
		}
	}
}

// Grow makes room for more sets, with so many vertices in all.
func (d *Dictionary) Grow(sets, vertices int) {
	d.list.Offsets = slices.Grow(d.list.Offsets, sets+1)
	d.list.Vertices = slices.Grow(d.list.Vertices, vertices)
	old, needed := d.slots, (3*(d.Len()+sets)+1)/2
	if needed <= len(old) {
		return
	}
	d.slots = make([]uint64, max(1<<bits.Len(uint(needed-1)), 16))
	mask := len(d.slots) - 1
	for _, slot := range old {
		if slot == 0 {
			continue
		}
		i := int(slot>>32) & mask
		for d.slots[i] != 0 {
			i = (i + 1) & mask
		}
		d.slots[i] = slot
	}
}

// Hash is the same for equal sets, in every process.
func Hash(set []uint32) uint32 {
	const odd = 0x9e3779b97f4a7c15
	hash := uint64(len(set))
	for _, v := range set {
		hash = bits.RotateLeft64((hash^uint64(v))*odd, 32)
	}
	return uint32(hash * odd >> 32)
}

// Without appends to dst the set less its member at position i.
func Without(dst, set []uint32, i int) []uint32 {
	for j, v := range set {
		if j != i {
			dst = append(dst, v)
		}
	}
	return dst
}

// With appends to dst the ascending set and v, which it must not hold, in order.
func With(dst, set []uint32, v uint32) []uint32 {
	at, _ := slices.BinarySearch(set, v)
	return append(append(append(dst, set[:at]...), v), set[at:]...)
}
