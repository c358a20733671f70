package formats

import (
	"bytes"
	"errors"
	"fmt"
	"hash/maphash"
	"strconv"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/unicode/norm"
)

// dictionary numbers labels in the order first seen, without allocating for each. Labels that are
// small numbers, as in most research data, index an array; the others go through a hash table.
type dictionary struct {
	text []byte // every label, end to end
	ends []int  // where each label ends in text

	byNumber    []uint32 // one more than the id of the label that spells the index; 0 if unseen
	numberBound uint64   // byNumber never grows past this

	seed   maphash.Seed
	slots  []slot
	filled int

	respelled map[string]uint32 // spellings that cleaning changes
	legacy    string            // the first label that was not UTF-8
}

// slot is an entry of the hash table; id is one more than the label's, so that zero means free.
type slot struct{ hash, id uint32 }

var (
	errEmptyLabel  = errors.New("a name is empty")
	errBinaryLabel = errors.New("a name holds a zero byte; if the file is text, set encoding")
)

// newDictionary returns a dictionary whose memory is in proportion to an input of the given size.
func newDictionary(inputBytes int64) dictionary {
	return dictionary{numberBound: uint64(min(max(4*inputBytes, 1<<10), 1<<24)), seed: maphash.MakeSeed(), slots: make([]slot, 64)}
}

func (d *dictionary) len() int { return len(d.ends) }

func (d *dictionary) label(id uint32) []byte {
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
// cleaned and checked, which is why clean text pays nothing for the other cases.
func (d *dictionary) id(spelling []byte) (uint32, error) {
	if n, ok := plainNumber(spelling); ok && n < d.numberBound {
		return d.number(n), nil
	}
	hash := uint32(maphash.Bytes(d.seed, spelling))
	free := d.find(spelling, hash)
	if free.id != 0 {
		return free.id - 1, nil
	}
	if id, ok := d.respelled[string(spelling)]; ok {
		return id, nil
	}
	label := cleanLabel(spelling)
	switch {
	case len(label) == 0:
		return 0, errEmptyLabel
	case len(label) > maxLabelBytes:
		return 0, fmt.Errorf("a name is longer than the limit of %d KiB; check the delimiter", maxLabelBytes>>10)
	case bytes.IndexByte(label, 0) >= 0:
		return 0, errBinaryLabel
	case !bytes.Equal(label, spelling):
		return d.respell(spelling, label)
	}
	d.text = append(d.text, label...)
	d.ends = append(d.ends, len(d.text))
	*free = slot{hash, uint32(len(d.ends))}
	if d.filled++; 2*d.filled > len(d.slots) {
		d.grow()
	}
	return uint32(len(d.ends) - 1), nil
}

func (d *dictionary) respell(spelling, label []byte) (uint32, error) {
	id, err := d.id(label)
	if err != nil {
		return 0, err
	}
	if d.respelled == nil {
		d.respelled = map[string]uint32{}
	}
	d.respelled[string(spelling)] = id
	if d.legacy == "" && !utf8.Valid(spelling) {
		d.legacy = string(label)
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
		if s := &d.slots[i]; s.id == 0 || s.hash == hash && bytes.Equal(d.label(s.id-1), label) {
			return s
		}
	}
}

func (d *dictionary) grow() {
	old := d.slots
	d.slots = make([]slot, 4*len(old))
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

// number returns the id of the label that spells n in decimal.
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
	d.text = strconv.AppendUint(d.text, n, 10)
	d.ends = append(d.ends, len(d.text))
	d.byNumber[n] = uint32(len(d.ends))
	return d.byNumber[n] - 1
}

// maxPlainDigits is the most digits that always fit an int64.
const maxPlainDigits = 18

// plainNumber reads text that is the one usual spelling of a whole number: 7, but not 07 or +7.
func plainNumber(text []byte) (n uint64, ok bool) {
	if len(text) == 0 || len(text) > maxPlainDigits || text[0] == '0' && len(text) > 1 {
		return 0, false
	}
	for _, c := range text {
		if c -= '0'; c > 9 {
			return 0, false
		}
		n = n*10 + uint64(c)
	}
	return n, true
}

// cleanLabel returns a label as trimmed, NFC-normalised UTF-8. Bytes that are not UTF-8 are taken
// as Windows-1252, label by label, so that the result does not depend on the rest of the file.
func cleanLabel(label []byte) []byte {
	if !utf8.Valid(label) {
		label, _ = charmap.Windows1252.NewDecoder().Bytes(label) // every byte has a meaning
	}
	return norm.NFC.Bytes(trim(label))
}

// trim removes white space, and the invisible marks that editors leave, from both ends.
func trim(text []byte) []byte {
	if n := len(text); n == 0 || text[0]-'!' <= '~'-'!' && text[n-1]-'!' <= '~'-'!' {
		return text
	}
	return bytes.TrimFunc(text, func(r rune) bool {
		const zeroWidthSpace, byteOrderMark, endOfFile = '\u200b', '\ufeff', '\x1a'
		return unicode.IsSpace(r) || r == zeroWidthSpace || r == byteOrderMark || r == endOfFile
	})
}
