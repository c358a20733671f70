// Package intern numbers labels 0, 1, 2 and so on as they are added.
//
// A [Table] is a hash table with linear probing, at most two thirds full. The cost of a look-up is
// that of its cache misses, so a slot holds a short label itself, and says where the text of a longer
// one is: that makes one miss or two. The text is copied into blocks that never move or change, so
// adding a label rarely allocates, and slots hold no pointers for the collector to follow.
package intern

import (
	"encoding/binary"
	"hash/maphash"
	"math"
	"math/bits"
	"slices"
	"strings"
)

// Table holds labels by number. The zero Table is empty. It is not safe for concurrent use.
type Table struct {
	labels []string
	blocks []string
	open   *strings.Builder // the last block
	slots  []slot
	filled int
	text   int64 // the bytes of all labels
	seed   maphash.Seed
	salt   uint64 // the seed of short labels
}

// slot is free if its number is zero. A short label is in head and tail, with its length in the top
// byte. For a long one, head has its block, start and end, and tail is its hash under the bit isLong.
type slot struct {
	head   uint64
	tail   uint32
	number uint32 // plus one
}

const (
	shortBytes = 11
	isLong     = 1 << 31
	blockBytes = 32 << 10 // a longer label has a block to itself
)

// Len is the number of labels.
func (t *Table) Len() int { return len(t.labels) }

// Labels returns the labels by number. Adding more leaves the slice as it is.
func (t *Table) Labels() []string { return slices.Clip(t.labels) }

// Cost is about the most memory that a pipeline needs for these labels: here, on their way through the bus,
// and in the runner's own table and order.
func (t *Table) Cost() int64 { return 96*int64(len(t.labels)) + 3*t.text }

// Find returns the number of a label, if Add has added it.
func (t *Table) Find(label []byte) (number uint32, found bool) {
	if t.filled == 0 {
		return 0, false
	}
	s, _ := t.probe(label)
	return s.number - 1, s.number != 0
}

// Add returns the number of a label, and adds a copy of it if it is new.
func (t *Table) Add(label []byte) uint32 {
	if 3*t.filled >= 2*len(t.slots) {
		t.Grow(1)
	}
	s, key := t.probe(label)
	if s.number == 0 {
		key.number = t.Append(label) + 1
		if key.tail >= isLong {
			end := t.open.Len()
			key.head = uint64(len(t.blocks)-1) << 32
			if end <= blockBytes {
				key.head |= uint64(end-len(label))<<16 | uint64(end)
			}
		}
		*s = key
		t.filled++
	}
	return s.number - 1
}

// Append numbers a label that Find and Add will not know, for a caller with a quicker way to find it.
func (t *Table) Append(label []byte) uint32 {
	if t.open == nil || t.open.Len()+len(label) > min(t.open.Cap(), blockBytes) {
		t.open = &strings.Builder{}
		t.open.Grow(max(len(label), min(256*(len(t.blocks)+1), blockBytes)))
		t.blocks = append(t.blocks, "")
	}
	t.open.Write(label)
	t.text += int64(len(label))
	block := t.open.String()
	t.blocks[len(t.blocks)-1] = block
	if len(t.labels) == cap(t.labels) {
		t.labels = slices.Grow(t.labels, len(t.labels)) // append would grow it by only a quarter
	}
	t.labels = append(t.labels, block[len(block)-len(label):])
	return uint32(len(t.labels) - 1)
}

// Grow makes room to add that many labels.
func (t *Table) Grow(labels int) {
	needed := (t.filled+labels)*3/2 + 1
	if needed <= len(t.slots) {
		return
	}
	if t.slots == nil {
		t.seed = maphash.MakeSeed()
		t.salt = maphash.String(t.seed, "salt")
	}
	t.labels = slices.Grow(t.labels, labels)
	old := t.slots
	t.slots = make([]slot, max(needed+needed/8, 2*len(old), 16)) // a few labels often follow many
	for _, s := range old {
		if s.number == 0 {
			continue
		}
		at := t.home(s)
		for t.slots[at].number != 0 {
			at = t.after(at)
		}
		t.slots[at] = s
	}
}

// probe returns the slot that holds a label or the free one where it belongs, and the label's key.
func (t *Table) probe(label []byte) (*slot, slot) {
	key := t.keyOf(label)
	for at := t.home(key); ; at = t.after(at) {
		s := &t.slots[at]
		if s.number == 0 || s.tail == key.tail && (key.tail < isLong && s.head == key.head || key.tail >= isLong && t.textAt(s.head) == string(label)) {
			return s, key
		}
	}
}

// keyOf packs a short label with loads that may overlap, which loses nothing as the length is kept too.
func (t *Table) keyOf(label []byte) slot {
	n := len(label)
	key := slot{tail: uint32(n) << 24}
	switch {
	case n > shortBytes:
		key.tail = uint32(maphash.Bytes(t.seed, label)) | isLong
	case n >= 8:
		key.head = binary.LittleEndian.Uint64(label)
		key.tail |= binary.LittleEndian.Uint32(label[n-4:]) >> 8
	case n >= 4:
		key.head = uint64(binary.LittleEndian.Uint32(label))<<32 | uint64(binary.LittleEndian.Uint32(label[n-4:]))
	case n > 0:
		key.head = uint64(label[0])<<16 | uint64(label[n/2])<<8 | uint64(label[n-1])
	}
	return key
}

func (t *Table) textAt(place uint64) string {
	block := t.blocks[place>>32]
	if uint32(place) == 0 {
		return block
	}
	return block[place>>16&math.MaxUint16 : place&math.MaxUint16]
}

// home is where the search for a key starts.
func (t *Table) home(key slot) int {
	const odd = 0x9e3779b97f4a7c15
	hash := uint64(key.tail) << 33
	if key.tail < isLong {
		hi, lo := bits.Mul64(key.head^t.salt, (uint64(key.tail)^t.salt)*odd)
		hash = (hi ^ lo) * odd
	}
	at, _ := bits.Mul64(hash, uint64(len(t.slots)))
	return int(at)
}

func (t *Table) after(at int) int {
	if at+1 == len(t.slots) {
		return 0
	}
	return at + 1
}
