package incremental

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
