package formats

import (
	"bytes"
	"errors"
	"fmt"
	"hash/maphash"
	"strconv"
	"unicode/utf8"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
	"github.com/joistflow/joist/connectors/formats/internal/limits"
)

// dictionary numbers labels in the order first seen, without allocating for each. Labels that are
// small numbers, as in most research data, index an array; the others go through a hash table.
type dictionary struct {
	text []byte // every label, end to end
	ends []int  // where each label ends in text

	byNumber    []uint32 // one more than the id of the label that is the index in decimal; 0 if unseen
	numberBound uint64   // byNumber never grows past this

	seed   maphash.Seed
	slots  []slot
	filled int

	aliases      map[string]uint32 // the ids of spellings that cleaning changes
	firstNonUTF8 string            // the first label that was not UTF-8
}

// slot is an entry of the hash table; id is one more than the label's, so that zero means free. It
// says where the label is, which saves a look-up that would miss the cache.
type slot struct {
	hash, id uint32
	span     uint64 // the label's start in text, above lengthBits bits of its length
}

const lengthBits = 20 // enough for limits.LabelBytes

var (
	errEmptyLabel  = errors.New("a name is empty")
	errCodePage    = errors.New("a name is neither UTF-8 nor Windows-1252; set encoding, such as to windows-1251, gbk or shift_jis")
	errBinaryLabel = errors.New("a name holds a zero byte; if the file is text, set encoding")
)

// newDictionary returns a dictionary whose memory is in proportion to an input of the given size.
func newDictionary(inputBytes int64) dictionary {
	return dictionary{numberBound: uint64(min(max(4*inputBytes, 1<<10), 1<<24)), seed: maphash.MakeSeed(), slots: make([]slot, 64)}
}

func (d *dictionary) len() int { return len(d.ends) }

func (d *dictionary) label(s *slot) []byte {
	return d.text[s.span>>lengthBits:][:s.span&(1<<lengthBits-1)]
}

// at returns the label with an id.
func (d *dictionary) at(id uint32) []byte {
	if id == 0 {
		return d.text[:d.ends[0]]
	}
	return d.text[d.ends[id-1]:d.ends[id]]
}

// labels returns every label by id. They share one allocation.
func (d *dictionary) labels() []string {
	text, labels, start := string(d.text), make([]string, len(d.ends)), 0
	for id, end := range d.ends {
		labels[id], start = text[start:end], end
	}
	return labels
}

// id returns the number of a label as the input spells it. Only a spelling not seen before is
// cleaned and checked, so a repeated label costs one look-up.
func (d *dictionary) id(spelling []byte) (uint32, error) {
	if n, ok := plainNumber(spelling); ok && n < d.numberBound {
		return d.number(n), nil
	}
	hash := uint32(maphash.Bytes(d.seed, spelling))
	free := d.find(spelling, hash)
	if free.id != 0 {
		return free.id - 1, nil
	}
	if id, ok := d.aliases[string(spelling)]; ok {
		return id, nil
	}
	label := cell.CleanLabel(spelling)
	switch {
	case len(label) == 0:
		return 0, errEmptyLabel
	case len(label) > limits.LabelBytes:
		return 0, fmt.Errorf("a name is longer than the limit of %d KiB; check the delimiter", limits.LabelBytes>>10)
	case bytes.IndexByte(label, 0) >= 0:
		return 0, errBinaryLabel
	case !utf8.Valid(spelling) && isOtherCodePage(spelling):
		return 0, errCodePage
	case !bytes.Equal(label, spelling):
		return d.addAlias(spelling, label)
	}
	d.text = append(ensureCapacity(d.text, len(label)), label...)
	d.ends = append(ensureCapacity(d.ends, 1), len(d.text))
	*free = slot{hash, uint32(len(d.ends)), uint64(len(d.text)-len(label))<<lengthBits | uint64(len(label))}
	d.filled++
	if 2*d.filled > len(d.slots) {
		d.grow()
	}
	return uint32(len(d.ends) - 1), nil
}

// addAlias gives a spelling the id of its clean label.
func (d *dictionary) addAlias(spelling, label []byte) (uint32, error) {
	id, err := d.id(label)
	if err != nil {
		return 0, err
	}
	if d.aliases == nil {
		d.aliases = map[string]uint32{}
	}
	d.aliases[string(spelling)] = id
	if d.firstNonUTF8 == "" && !utf8.Valid(spelling) {
		d.firstNonUTF8 = string(label)
	}
	return id, nil
}

// has reports whether a label that is not a number has been seen.
func (d *dictionary) has(label string) bool {
	return d.find([]byte(label), uint32(maphash.String(d.seed, label))).id != 0
}

// find returns the slot that holds the label, or the free one where it belongs.
func (d *dictionary) find(label []byte, hash uint32) *slot {
	mask := uint32(len(d.slots) - 1)
	for i := hash & mask; ; i = (i + 1) & mask {
		if s := &d.slots[i]; s.id == 0 || s.hash == hash && bytes.Equal(d.label(s), label) {
			return s
		}
	}
}

func (d *dictionary) grow() {
	old := d.slots
	d.slots = make([]slot, 2*len(old))
	mask := uint32(len(d.slots) - 1)
	for _, s := range old {
		if s.id == 0 {
			continue
		}
		i := s.hash & mask
		for d.slots[i].id != 0 {
			i = (i + 1) & mask
		}
		d.slots[i] = s
	}
}

// number returns the id of the label that is n in decimal.
func (d *dictionary) number(n uint64) uint32 {
	if n < uint64(len(d.byNumber)) && d.byNumber[n] != 0 {
		return d.byNumber[n] - 1
	}
	return d.newNumber(n)
}

func (d *dictionary) newNumber(n uint64) uint32 {
	if n >= d.numberBound {
		var digits [20]byte
		id, _ := d.id(strconv.AppendUint(digits[:0], n, 10)) // digits are always a valid label
		return id
	}
	if n >= uint64(len(d.byNumber)) {
		grown := make([]uint32, min(2*n+1024, d.numberBound))
		copy(grown, d.byNumber)
		d.byNumber = grown
	}
	d.text = strconv.AppendUint(ensureCapacity(d.text, maxPlainDigits), n, 10)
	d.ends = append(ensureCapacity(d.ends, 1), len(d.text))
	d.byNumber[n] = uint32(len(d.ends))
	return d.byNumber[n] - 1
}
