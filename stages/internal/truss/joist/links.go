package joist

import (
	"context"
	"fmt"
	"math/bits"

	"github.com/joistflow/joist/stages/internal/base/parallel"
)

// minMappedLink is the length from which a link gets a bitmap.
const minMappedLink = 32

// links holds the link of every face of a list of cells.
type links struct {
	size   int
	faces  []uint32 // at cell*size+i: the face that lacks the cell's vertex i
	spans  []span   // by face
	apexes []uint32 // the links, each ascending
	cells  []uint32 // beside apexes: the cell that face and apex make; nil if joists are only counted
	// vertexOf undoes the renumbering of apexes, and is nil if there is none.
	vertexOf []uint32

	// Hub bitmaps: a long link also has a bitmap of its apexes below some bound. Hubs tend to have low
	// numbers, so a short bitmap answers most look-ups.
	words  []uint64
	starts []uint32 // beside words: where the word's first apex stands in apexes
}

// span places one link in apexes, and its bitmap in words. An empty word follows each bitmap, so that its
// start says where the unmapped apexes begin. Word 0 serves the links that have no bitmap.
type span struct{ start, end, firstWord, words uint32 }

func (s span) len() int { return int(s.end - s.start) }

func (l *links) facesOf(cell uint32) []uint32 { return l.faces[int(cell)*l.size:][:l.size] }

// after returns the position of the first apex past the given number of the link's words.
func (l *links) after(s span, words uint32) uint32 {
	if words == 0 {
		return s.start
	}
	return l.starts[s.firstWord+words]
}

// newLinks builds the links that the cells make among themselves.
func newLinks(ctx context.Context, pool parallel.Pool, size int, vertices []uint32, withCells bool) (*links, error) {
	if cells := len(vertices) / size; cells > Capacity(0, size) {
		return nil, fmt.Errorf("%d simplices of size %d are more than one index can hold", cells, size)
	}
	l := &links{size: size, faces: make([]uint32, len(vertices)), apexes: make([]uint32, len(vertices))}
	if withCells {
		l.cells = make([]uint32, len(vertices))
	}
	fill := l.fillFromSimplices
	if size == 2 {
		fill = l.fillFromEdges
	}
	if err := fill(ctx, pool.Quiet(), vertices); err != nil {
		return nil, err
	}
	return l, l.addBitmaps(ctx, pool.Quiet())
}

// serialGrain is how much of a serial loop runs between checks for cancellation.
const serialGrain = 1 << 18

func (l *links) appendEntry(face, apex, cell uint32) {
	s := &l.spans[face]
	l.apexes[s.end] = apex
	if l.cells != nil {
		l.cells[s.end] = cell
	}
	s.end++
}

// addBitmaps gives each long link a bitmap of at most one word for every two apexes.
func (l *links) addBitmaps(ctx context.Context, pool parallel.Pool) error {
	total := uint32(1)
	for face := range l.spans {
		if s := &l.spans[face]; s.len() >= minMappedLink {
			s.firstWord, s.words = total, uint32(s.len()/2)
			l.trimBitmap(s)
			total += s.words + 1
		}
	}
	l.words, l.starts = make([]uint64, total), make([]uint32, total)
	return pool.For(ctx, len(l.spans), 256, func(_, lo, hi int) {
		for _, s := range l.spans[lo:hi] {
			l.fillBitmap(s)
		}
	})
}

// trimBitmap drops the words past a link's last apex.
func (l *links) trimBitmap(s *span) {
	if s.len() == 0 {
		s.words = 0
		return
	}
	s.words = min(s.words, l.apexes[s.end-1]/64+1)
}

func (l *links) fillBitmap(s span) {
	if s.words == 0 {
		return
	}
	words := l.words[s.firstWord:][:s.words+1]
	clear(words)
	for _, apex := range l.apexes[s.start:s.end] {
		if apex/64 >= s.words {
			break
		}
		words[apex/64] |= 1 << (apex % 64)
	}
	start := s.start
	for i, word := range words {
		l.starts[int(s.firstWord)+i] = start
		start += uint32(bits.OnesCount64(word))
	}
}
