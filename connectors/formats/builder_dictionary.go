package formats

import (
	"bytes"
	"errors"
	"fmt"
	"iter"
	"strconv"
	"unicode/utf8"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
	"github.com/joistflow/joist/connectors/formats/internal/limits"
	"github.com/joistflow/joist/schemas/intern"
)

// dictionary numbers labels in the order first seen, without allocating for each. Labels that are
// small numbers, as in most research data, index an array; the others go through a hash table.
type dictionary struct {
	table   intern.Table
	hasText bool // some labels are not in byNumber

	byNumber    []uint32 // one more than the id of the label that is the index in decimal; 0 if unseen
	numberBound uint64   // byNumber never grows past this

	aliases      map[string]uint32 // the ids of spellings that cleaning changes
	aliasBytes   int64
	firstNonUTF8 string // the first label that was not UTF-8
}

var (
	errEmptyLabel  = errors.New("a name is empty")
	errCodePage    = errors.New("a name is neither UTF-8 nor Windows-1252; set encoding, such as to windows-1251, gbk or shift_jis")
	errBinaryLabel = errors.New("a name holds a zero byte; if the file is text, set encoding")
)

// newDictionary returns a dictionary whose memory is in proportion to an input of the given size.
func newDictionary(inputBytes int64) dictionary {
	return dictionary{numberBound: uint64(min(max(4*inputBytes, 1<<10), 1<<24))}
}

func (d *dictionary) len() int { return d.table.Len() }

// cost is about the most memory that a run needs for the labels.
func (d *dictionary) cost() int64 { return d.table.Cost() + d.aliasBytes }

// labels returns every label by id.
func (d *dictionary) labels() []string { return d.table.Labels() }

// at returns a copy of the label with an id.
func (d *dictionary) at(id uint32) []byte { return []byte(d.labels()[id]) }

// all yields the labels in a buffer that it reuses.
func (d *dictionary) all() iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		var buffer []byte
		for _, label := range d.labels() {
			buffer = append(buffer[:0], label...)
			if !yield(buffer) {
				return
			}
		}
	}
}

// id returns the number of a label as the input spells it. Only a spelling not seen before is
// cleaned and checked, so a repeated label costs one look-up.
func (d *dictionary) id(spelling []byte) (uint32, error) {
	if n, ok := plainNumber(spelling); ok && n < d.numberBound {
		return d.number(n), nil
	}
	if id, found := d.table.Find(spelling); found {
		return id, nil
	}
	if id, ok := d.aliases[string(spelling)]; ok {
		return id, nil
	}
	label, err := cleanLabel(spelling)
	if err != nil {
		return 0, err
	}
	if !bytes.Equal(label, spelling) {
		return d.addAlias(spelling, label)
	}
	d.hasText = true
	return d.table.Add(label), nil
}

// cleanLabel returns the label that a spelling stands for, or why it is none.
func cleanLabel(spelling []byte) ([]byte, error) {
	label := cell.CleanLabel(spelling)
	switch {
	case len(label) == 0:
		return nil, errEmptyLabel
	case len(label) > limits.LabelBytes:
		return nil, fmt.Errorf("a name is longer than the limit of %d KiB; check the delimiter", limits.LabelBytes>>10)
	case bytes.IndexByte(label, 0) >= 0:
		return nil, errBinaryLabel
	case !utf8.Valid(spelling) && isOtherCodePage(spelling):
		return nil, errCodePage
	case !bytes.Equal(label, spelling):
		return cleanLabel(label)
	}
	return label, nil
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
	const entryBytes = 64
	d.aliases[string(spelling)], d.aliasBytes = id, d.aliasBytes+entryBytes+int64(len(spelling))
	if d.firstNonUTF8 == "" && !utf8.Valid(spelling) {
		d.firstNonUTF8 = string(label)
	}
	return id, nil
}

// find is id for a label that has been seen.
func (d *dictionary) find(spelling []byte) (id uint32, found bool) {
	label := cell.CleanLabel(spelling)
	if n, ok := plainNumber(label); ok && n < uint64(len(d.byNumber)) {
		return d.byNumber[n] - 1, d.byNumber[n] != 0
	}
	return d.table.Find(label)
}

// has reports whether a label that is not a number has been seen.
func (d *dictionary) has(label string) bool {
	_, found := d.table.Find([]byte(label))
	return found
}

// number returns the id of the label that is n in decimal.
func (d *dictionary) number(n uint64) uint32 {
	if n < uint64(len(d.byNumber)) && d.byNumber[n] != 0 {
		return d.byNumber[n] - 1
	}
	return d.newNumber(n)
}

// numberAll replaces each number with its id.
func (d *dictionary) numberAll(numbers []uint32) {
	known := d.byNumber
	for i, n := range numbers {
		if int(n) < len(known) && known[n] != 0 {
			numbers[i] = known[n] - 1
		} else {
			numbers[i] = d.newNumber(uint64(n))
			known = d.byNumber
		}
	}
}

func (d *dictionary) newNumber(n uint64) uint32 {
	var buffer [20]byte
	digits := strconv.AppendUint(buffer[:0], n, 10)
	if n >= d.numberBound {
		d.hasText = true
		return d.table.Add(digits)
	}
	if n >= uint64(len(d.byNumber)) {
		grown := make([]uint32, min(2*n+1024, d.numberBound))
		copy(grown, d.byNumber)
		d.byNumber = grown
	}
	d.byNumber[n] = d.table.Append(digits) + 1
	return d.byNumber[n] - 1
}
