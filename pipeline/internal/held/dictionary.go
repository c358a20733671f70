package held

import (
	"cmp"
	"encoding/binary"
	"slices"
	"strings"
	"sync"
)

// Dictionary numbers the labels of a pipeline in the order that it meets them. It is safe for
// concurrent use, and the slices that it returns never change.
type Dictionary struct {
	mutex   sync.Mutex
	labels  []string
	numbers map[string]uint32
	sorted  []uint32 // the first len(sorted) vertices, by label
	ranks   []uint32
}

// Intern appends the labels' vertex numbers to numbers, and adds those labels that are new.
func (d *Dictionary) Intern(numbers []uint32, labels []string) []uint32 {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	// A label shares its memory with all that came in its batch, which is no waste only the first time.
	first := d.numbers == nil
	if first {
		d.numbers = make(map[string]uint32, len(labels))
	}
	for _, label := range labels {
		number, known := d.numbers[label]
		if !known {
			if !first {
				label = strings.Clone(label)
			}
			number = uint32(len(d.labels))
			d.numbers[label] = number
			d.labels = append(d.labels, label)
		}
		numbers = append(numbers, number)
	}
	return numbers
}

// Labels returns the label of each vertex.
func (d *Dictionary) Labels() []string {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	return slices.Clip(d.labels)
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

// sortFrom returns the vertices from the given one on, by label. Most comparisons are settled by a
// label's first eight bytes, which spares following a pointer.
func (d *Dictionary) sortFrom(first int) []uint32 {
	type entry struct {
		prefix uint64
		vertex uint32
	}
	entries := make([]entry, len(d.labels)-first)
	for i := range entries {
		var prefix [8]byte
		copy(prefix[:], d.labels[first+i])
		entries[i] = entry{binary.BigEndian.Uint64(prefix[:]), uint32(first + i)}
	}
	slices.SortFunc(entries, func(a, b entry) int {
		if a.prefix != b.prefix {
			return cmp.Compare(a.prefix, b.prefix)
		}
		return strings.Compare(d.labels[a.vertex], d.labels[b.vertex])
	})
	vertices := make([]uint32, len(entries))
	for i, e := range entries {
		vertices[i] = e.vertex
	}
	return vertices
}
