package links

import (
	"math/bits"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/base/simd"
)

// Walker counts or lists the joists of one cell after another. It serves one goroutine.
type Walker struct {
	index   *Index
	bitmaps []Bitmap // of the cell's faces
	places  []uint32 // one for each face
	found   []uint32 // the keys of the apexes
	members []uint32 // Size for each apex
	_       [64]byte // keeps the walkers of different threads on cache lines of their own
}

// Walkers returns a new Walker for each of the pool's workers.
func (x *Index) Walkers(pool parallel.Pool) []*Walker {
	walkers := make([]*Walker, pool.Workers())
	for i := range walkers {
		walkers[i] = &Walker{index: x, bitmaps: make([]Bitmap, x.Size, x.Size+4), places: make([]uint32, x.Size, x.Size+16)}
	}
	return walkers
}

// Joists is the joists of one cell. It is valid until its Walker is used again.
type Joists struct{ walker *Walker }

// Len is the number of joists: the cell's support.
func (j Joists) Len() int { return len(j.walker.found) }

// Apex is the vertex that joist i adds to the cell.
func (j Joists) Apex(i int) uint32 { return j.walker.index.Vertex(j.walker.found[i]) }

// Members lists the other cells of joist i. Member m has the apex in place of the cell's vertex m.
func (j Joists) Members(i int) []uint32 {
	size := j.walker.index.Size
	return j.walker.members[i*size : (i+1)*size]
}

// Joists lists a cell's joists, open and closed, in no fixed order.
func (w *Walker) Joists(cell uint32) Joists {
	x := w.index
	w.found, w.members = w.found[:0], w.members[:0]
	for mask := w.load(cell); mask != 0; mask &= mask - 1 {
		common := ^uint64(0)
		for m, bitmap := range w.bitmaps {
			w.places[m] = bitmap.wordAt(lowBits(mask))
			common &= x.Words[w.places[m]]
		}
		if common == 0 {
			continue
		}
		start, added := len(w.members), bits.OnesCount64(common)*x.Size
		w.members = slices.Grow(w.members, added)[:start+added]
		for m, place := range w.places {
			word, cells, at := x.Words[place], x.Cells[x.Firsts[place]:], start+m
			for rest := common; rest != 0; rest &= rest - 1 {
				w.members[at] = cells[bits.OnesCount64(word&lowBits(rest))]
				at += x.Size
			}
		}
		for ; common != 0; common &= common - 1 {
			w.found = append(w.found, uint32(64*bits.TrailingZeros64(mask)+bits.TrailingZeros64(common)))
		}
	}
	w.searchRest(cell, true)
	return Joists{w}
}

// Count fills counts with the number of joists of each cell from first on. It must hold lower bounds on
// those numbers.
//
// Meeting bounds: each link holds one of the cell's own vertices, which is no apex, so a link's length less
// one is an upper bound. Where that meets the lower bound, nothing is intersected.
func (w *Walker) Count(first uint32, counts []uint32) {
	x := w.index
	for i := range counts {
		cell := first + uint32(i)
		if i%simd.PrefetchBatch == 0 {
			simd.Prefetch(x.Bitmaps, x.Faces[int(cell)*x.Size:][:min(simd.PrefetchBatch, len(counts)-i)*x.Size])
		}
		if counts[i] > 0 && slices.ContainsFunc(x.FacesOf(cell), func(face uint32) bool { return x.Starts[face+1]-x.Starts[face] == counts[i]+1 }) {
			continue
		}
		count := w.countHubs(w.load(cell))
		w.found = w.found[:0]
		w.searchRest(cell, false)
		counts[i] = uint32(count + len(w.found))
	}
}

// countHubs counts the joists of the loaded cell whose apex is a hub. The usual size has its loop unrolled.
func (w *Walker) countHubs(mask uint64) (count int) {
	words := w.index.Words
	if len(w.bitmaps) == 3 {
		a, b, c := w.bitmaps[0], w.bitmaps[1], w.bitmaps[2]
		for ; mask != 0; mask &= mask - 1 {
			below := lowBits(mask)
			count += bits.OnesCount64(words[a.wordAt(below)] & words[b.wordAt(below)] & words[c.wordAt(below)])
		}
		return count
	}
	for ; mask != 0; mask &= mask - 1 {
		common := ^uint64(0)
		for _, bitmap := range w.bitmaps {
			common &= words[bitmap.wordAt(lowBits(mask))]
		}
		count += bits.OnesCount64(common)
	}
	return count
}

// load looks up the bitmaps of a cell's faces, and returns the mask of the words that all have.
func (w *Walker) load(cell uint32) uint64 {
	mask := ^uint64(0)
	for m, face := range w.index.FacesOf(cell) {
		w.bitmaps[m] = w.index.Bitmaps[face]
		mask &= w.bitmaps[m].Mask
	}
	return mask
}

// searchRest appends the joists of the loaded cell whose apex is no hub. It looks each apex of the shortest
// list up in the others.
func (w *Walker) searchRest(cell uint32, withMembers bool) {
	x := w.index
	if x.allHubs() {
		return
	}
	faces, shortest, least := x.FacesOf(cell), 0, ^uint32(0)
	for m, face := range faces {
		w.places[m] = w.bitmaps[m].Rest
		length := x.Starts[face+1] - w.places[m]
		if length == 0 {
			return
		}
		if length < least {
			shortest, least = m, length
		}
	}
	for end := w.places[shortest] + least; w.places[shortest] < end; w.places[shortest]++ {
		key, everywhere := x.Apexes[w.places[shortest]], true
		for m := 0; m < len(faces) && everywhere; m++ {
			link, at := x.Apexes[:x.Starts[faces[m]+1]], int(w.places[m])
			if link[at] < key {
				at = sets.Seek(link, at+1, key)
			}
			if at == len(link) {
				return
			}
			w.places[m], everywhere = uint32(at), link[at] == key
		}
		if !everywhere {
			continue
		}
		w.found = append(w.found, key)
		for m := 0; m < len(faces) && withMembers; m++ {
			w.members = append(w.members, x.Cells[w.places[m]])
		}
	}
}
