package joist

import (
	"math/bits"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/base/simd"
)

// Walker lists the joists of one cell after another, by intersecting the links of its faces.
type Walker struct {
	*links
	faceLinks []span   // the links of the cell's faces
	remaining []uint32 // places in the shortest link whose apexes all links so far hold
	found     []uint32 // apexes
	members   []uint32 // size for each apex
	_         [64]byte // keeps the walkers of different threads on cache lines of their own
}

// Joists is the joists of one cell. It is valid until its Walker is used again.
type Joists struct{ walker *Walker }

// Len is the number of joists: the cell's support.
func (j Joists) Len() int { return len(j.walker.found) }

// Apex is the vertex that joist i adds to the cell.
func (j Joists) Apex(i int) uint32 {
	if j.walker.vertexOf != nil {
		return j.walker.vertexOf[j.walker.found[i]]
	}
	return j.walker.found[i]
}

// Members lists the other cells of joist i. Member m has the apex in place of the cell's vertex m.
func (j Joists) Members(i int) []uint32 {
	return j.walker.members[i*j.walker.size : (i+1)*j.walker.size]
}

func (l *links) walker() *Walker { return &Walker{links: l, faceLinks: make([]span, l.size, l.size+4)} }

// Joists lists a cell's joists, open and closed, in no fixed order.
func (w *Walker) Joists(cell uint32) Joists {
	shortest, words := w.load(cell)
	short := w.faceLinks[shortest]
	w.found = slices.Grow(w.found[:0], short.len())
	w.members = slices.Grow(w.members[:0], short.len()*w.size)[:short.len()*w.size]
	w.listMapped(words)

	// Rows are filled by their place in the shortest link, and compacted afterwards.
	from, size := w.after(short, words), w.size
	rows := w.members[len(w.found)*size:]
	for n, place := range w.intersect(shortest, from, 0, rows) {
		rows[int(place)*size+shortest] = w.cells[from+place]
		for m := range size {
			rows[n*size+m] = rows[int(place)*size+m]
		}
		w.found = append(w.found, w.apexes[from+place])
	}
	w.members = w.members[:len(w.found)*size]
	return Joists{w}
}

// count returns the number of a cell's joists, which is known to be at least the given one.
func (w *Walker) count(cell uint32, least int) int {
	shortest, words := w.load(cell)
	short := w.faceLinks[shortest]
	// Meeting bounds: each link holds one of the cell's own vertices, which is no apex, so the shortest
	// link less one is an upper bound. Where that meets the lower bound, nothing is intersected.
	if short.len()-1 <= least {
		return least
	}
	mapped := 0
	if words > 0 {
		mapped = w.countMapped(words)
	}
	return mapped + len(w.intersect(shortest, w.after(short, words), least-mapped, nil))
}

// load looks up the cell's links. It returns the shortest, and the number of words that all have.
func (w *Walker) load(cell uint32) (shortest int, words uint32) {
	words = ^uint32(0)
	for i, face := range w.facesOf(cell) {
		s := w.spans[face]
		w.faceLinks[i], words = s, min(words, s.words)
		if s.len() < w.faceLinks[shortest].len() {
			shortest = i
		}
	}
	return shortest, words
}

func (w *Walker) common(word uint32) uint64 {
	common := ^uint64(0)
	for _, s := range w.faceLinks {
		common &= w.words[s.firstWord+word]
	}
	return common
}

func (w *Walker) countMapped(words uint32) int {
	if w.size == 2 {
		return simd.CountBoth(w.words[w.faceLinks[0].firstWord:][:words], w.words[w.faceLinks[1].firstWord:][:words])
	}
	count := 0
	for word := range words {
		count += bits.OnesCount64(w.common(word))
	}
	return count
}

func (w *Walker) listMapped(words uint32) {
	for word := range words {
		common := w.common(word)
		if common == 0 {
			continue
		}
		for m, s := range w.faceLinks {
			own, cells := w.words[s.firstWord+word], w.cells[w.starts[s.firstWord+word]:]
			at := len(w.found)*w.size + m
			for rest := common; rest != 0; rest &= rest - 1 {
				w.members[at] = cells[bits.OnesCount64(own&(rest-1)&^rest)]
				at += w.size
			}
		}
		for ; common != 0; common &= common - 1 {
			w.found = append(w.found, word*64+uint32(bits.TrailingZeros64(common)))
		}
	}
}

// intersect returns the places, counted from position from of the shortest link, whose apexes all
// other links hold too. It stops once no more than least are left. If rows is not nil, the members
// met on the way go to the row of their place.
func (w *Walker) intersect(shortest int, from uint32, least int, rows []uint32) []uint32 {
	short := w.apexes[from:w.faceLinks[shortest].end]
	for len(w.remaining) < len(short) {
		w.remaining = append(w.remaining, 0)
	}
	remaining := w.remaining[:len(short)]
	for place := range remaining {
		remaining[place] = uint32(place)
	}
	for m, s := range w.faceLinks {
		if len(remaining) <= max(least, 0) {
			break
		}
		if m != shortest {
			remaining = w.filter(remaining, short, s, rows, m)
		}
	}
	return remaining
}

// filter keeps the places whose apexes one more link holds.
func (w *Walker) filter(remaining, short []uint32, s span, rows []uint32, m int) []uint32 {
	kept, next := 0, 0
	for words := w.words[s.firstWord:][:s.words]; next < len(remaining); next++ {
		place := remaining[next]
		apex := short[place]
		if int(apex/64) >= len(words) {
			break
		}
		remaining[kept] = place
		kept += int(words[apex/64] >> (apex % 64) & 1)
	}
	if rows != nil {
		for _, place := range remaining[:kept] {
			apex := short[place]
			word := s.firstWord + apex/64
			rows[int(place)*w.size+m] = w.cells[int(w.starts[word])+bits.OnesCount64(w.words[word]&(1<<(apex%64)-1))]
		}
	}
	link, at := w.apexes[:s.end], int(w.after(s, s.words))
	for _, place := range remaining[next:] {
		apex := short[place]
		if at < len(link) && link[at] < apex {
			at++
			if at < len(link) && link[at] < apex {
				at = sets.Seek(link, at+1, apex)
			}
		}
		if at == len(link) {
			break
		}
		if link[at] == apex {
			if rows != nil {
				rows[int(place)*w.size+m] = w.cells[at]
			}
			remaining[kept] = place
			kept++
			at++
		}
	}
	return remaining[:kept]
}
