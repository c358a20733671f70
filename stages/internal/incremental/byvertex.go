package incremental

import "slices"

const pageSize = 64

// byVertex is an array indexed by vertex that holds only the pages in use, because a partition may
// use few of the pipeline's vertices.
type byVertex[T any] struct {
	pages   []uint32 // where each ends in entries, or zero
	entries []T
}

func (b *byVertex[T]) lay(l layout) {
	array(l, "pages", &b.pages)
	array(l, "entries", &b.entries)
}

// at returns a pointer that is valid until room is made for another vertex.
func (b *byVertex[T]) at(v uint32) *T {
	page := int(v / pageSize)
	if page >= len(b.pages) || b.pages[page] == 0 {
		b.pages, b.entries = extend(b.pages, page+1), extend(b.entries, len(b.entries)+pageSize)
		b.pages[page] = uint32(len(b.entries))
	}
	return &b.entries[b.pages[page]-pageSize+v%pageSize]
}

// peek reads an entry without making room for it.
func (b *byVertex[T]) peek(v uint32) (entry T) {
	if page := int(v / pageSize); page < len(b.pages) && b.pages[page] != 0 {
		entry = b.entries[b.pages[page]-pageSize+v%pageSize]
	}
	return entry
}

// bound is above every vertex that has room.
func (b *byVertex[T]) bound() uint32 { return uint32(len(b.pages)) * pageSize }

// vertexLists holds a list for each vertex, all in one array. A list that outgrows its place moves to
// the end.
type vertexLists[T any] struct {
	spans byVertex[span]
	items []T
	count int // of the items that are in a list
}

// span is a list's place, which it fills as far as end.
type span struct{ start, end, limit uint32 }

// newVertexLists keeps the items, of which vertex v has those from offsets[v] to offsets[v+1].
func newVertexLists[T any](offsets []uint32, items []T) vertexLists[T] {
	lists := vertexLists[T]{items: items, count: len(items)}
	for v := range len(offsets) - 1 {
		if start, end := offsets[v], offsets[v+1]; start < end {
			*lists.spans.at(uint32(v)) = span{start, end, end}
		}
	}
	return lists
}

func (x *vertexLists[T]) lay(l layout) {
	x.spans.lay(l)
	array(l, "items", &x.items)
	numbers(l, &x.count)
}

// of returns a list, which is valid until the next change to any.
func (x *vertexLists[T]) of(v uint32) []T {
	s := x.spans.peek(v)
	return x.items[s.start:s.end]
}

func (x *vertexLists[T]) insert(v uint32, at int, item T) {
	s := x.spans.at(v)
	if s.end == s.limit {
		start, length := uint32(len(x.items)), s.end-s.start
		x.items = extend(x.items, int(start+length+length/2+2))
		copy(x.items[start:], x.items[s.start:s.end])
		*s = span{start, start + length, uint32(len(x.items))}
	}
	s.end++
	list := x.items[s.start:s.end]
	copy(list[at+1:], list[at:])
	list[at] = item
	x.count++
}

func (x *vertexLists[T]) delete(v uint32, at int) {
	_ = slices.Delete(x.of(v), at, at+1)
	x.spans.at(v).end--
	x.count--
}

// compact closes the gaps once they are most of the array, and reports whether it did. Lists that only
// grow leave too few gaps for that.
func (x *vertexLists[T]) compact() bool {
	if !mostlyStale(3*x.count, len(x.items)) {
		return false
	}
	offsets, items := make([]uint32, 1, x.spans.bound()+1), make([]T, 0, x.count)
	for v := range x.spans.bound() {
		items = append(items, x.of(v)...)
		offsets = append(offsets, uint32(len(items)))
	}
	*x = newVertexLists(offsets, items)
	return true
}
