package batches

import (
	"encoding/binary"
	"slices"
	"strings"
	"sync"

	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/schemas/intern"
)

// Dictionary numbers the labels of a pipeline in the order that it meets them. It is safe for
// concurrent use, and the slices that it returns never change.
type Dictionary struct {
	mutex  sync.Mutex
	table  intern.Table
	labels []string // the table's
	sorted []uint32 // the first len(sorted) vertices, by label
	ranks  []uint32
	text   int64 // the bytes of all labels
}

// LabelBytes is about what a Dictionary takes for so many labels, with so many bytes of text in all.
func LabelBytes(labels int, text int64) int64 {
	const perLabel = 52 // a string's header, the slots of the hash table, and a rank
	return perLabel*int64(labels) + text
}

// Bytes is about the memory that the dictionary takes.
func (d *Dictionary) Bytes() int64 {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	return LabelBytes(len(d.labels), d.text)
}

// Intern appends the labels' vertex numbers to numbers, and adds those labels that are new.
func (d *Dictionary) Intern(numbers []uint32, labels []string) []uint32 {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	d.table.Grow(len(labels))
	numbers = slices.Grow(numbers, len(labels))
	var text []byte
	for _, label := range labels {
		text = append(text[:0], label...)
		numbers = append(numbers, d.table.Add(text))
	}
	for _, label := range d.table.Labels()[len(d.labels):] {
		d.text += int64(len(label))
	}
	d.labels = d.table.Labels()
	return numbers
}

// Labels returns the label of each vertex.
func (d *Dictionary) Labels() []string {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	return d.labels
}

// Ranks returns the place of each of the first vertices in the bytewise order of their labels.
func (d *Dictionary) Ranks(vertices int) []uint32 {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	if len(d.ranks) == vertices {
		return d.ranks
	}
	old, fresh := d.sorted, d.sortFrom(len(d.sorted))
	d.sorted = make([]uint32, 0, len(d.labels))
	for _, v := range fresh {
		before, _ := slices.BinarySearchFunc(old, d.labels[v], func(u uint32, label string) int {
			return strings.Compare(d.labels[u], label)
		})
		d.sorted, old = append(append(d.sorted, old[:before]...), v), old[before:]
	}
	d.sorted = append(d.sorted, old...)
	d.ranks = make([]uint32, vertices)
	rank := uint32(0)
	for _, v := range d.sorted {
		if int(v) < vertices {
			d.ranks[v] = rank
			rank++
		}
	}
	return d.ranks
}

// sortFrom returns the vertices from the given one on, by label.
func (d *Dictionary) sortFrom(first int) []uint32 {
	keys := make([]uint64, len(d.labels)-first)
	for i := range keys {
		keys[i] = uint64(first + i)
	}
	d.sortAfter(keys, 0)
	vertices := make([]uint32, len(keys))
	for i, key := range keys {
		vertices[i] = uint32(key)
	}
	return vertices
}

// sortAfter sorts vertices, in the low halves of the keys, whose labels agree before a byte. It puts the next
// four bytes in the high halves, so that comparisons follow no pointer, and then sorts each tie further.
func (d *Dictionary) sortAfter(keys []uint64, start int) {
	const few, deepest = 8, 256
	if len(keys) <= few || start >= deepest {
		slices.SortFunc(keys, func(a, b uint64) int { return strings.Compare(d.labels[uint32(a)], d.labels[uint32(b)]) })
		return
	}
	for i, key := range keys {
		var next [4]byte
		label := d.labels[uint32(key)]
		copy(next[:], label[min(start, len(label)):])
		keys[i] = uint64(binary.BigEndian.Uint32(next[:]))<<32 | uint64(uint32(key))
	}
	slices.Sort(keys)
	for lo, hi := 0, 1; lo < len(keys); lo, hi = hi, hi+1 {
		for hi < len(keys) && keys[hi]>>32 == keys[lo]>>32 {
			hi++
		}
		d.sortAfter(keys[lo:hi], start+4)
	}
}

// LabelTable is the form in which labels are sent and stored.
func LabelTable(labels []string) *schemas.Table {
	schema := schemas.Schema{Name: "labels", Version: 1, Fields: []schemas.Field{{Name: "label", Kind: schemas.Text}}}
	return &schemas.Table{Schema: schema, Columns: []schemas.Column{{Texts: labels}}}
}
