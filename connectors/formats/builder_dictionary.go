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
	firstNonUTF8 string            // the first label that was not UTF-8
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
	d.hasText = true
	return d.table.Add(label), nil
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
