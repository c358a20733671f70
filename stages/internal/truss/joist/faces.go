package joist

import (
	"context"
	"iter"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/base/simd"
)

// A run is a stretch of cells that differ only in their last vertex, and a stem is a face less its
// last vertex. Dropping one of a run's shared vertices gives a stem, and the run's faces that lack
// that vertex all have this stem. So faces are numbered stem by stem with an array indexed by vertex:
// only stems are sorted, once a run, and the links that a run reads lie side by side.

// strand is a run with one of its shared vertices left out.
type strand struct{ lo, hi, lacks uint32 }

// stemFiller builds the links of cells of size 3 or more.
type stemFiller struct {
	*links
	vertices []uint32
	strands  []strand // by stem
	stems    []stemStart
}

// stemStart says where a stem's strands, faces and link entries begin.
type stemStart struct{ strand, face, entry uint32 }

func (l *links) fillFromSimplices(ctx context.Context, pool parallel.Pool, vertices []uint32) error {
	f := stemFiller{links: l, vertices: vertices}
	bound := sets.List{Vertices: vertices}.Bound()
	if err := f.groupStrands(ctx, bound); err != nil {
		return err
	}
	scratch := make([]stemScratch, pool.Workers())
	eachStem := func(body func(stem int, own *stemScratch)) error {
		return pool.For(ctx, len(f.stems)-1, 64, func(worker, lo, hi int) {
			own := scratch[worker]
			if own.tally == nil {
				own.tally = make([]uint32, bound)
			}
			for stem := lo; stem < hi; stem++ {
				f.tallyFaces(stem, &own)
				body(stem, &own)
				for _, last := range own.lasts {
					own.tally[last] = 0
				}
			}
			scratch[worker] = own
		})
	}
	err := eachStem(func(stem int, own *stemScratch) {
		f.stems[stem+1].face = uint32(len(own.lasts))
		for _, last := range own.lasts {
			f.stems[stem+1].entry += own.tally[last]
		}
	})
	if err != nil {
		return err
	}
	for stem := 1; stem < len(f.stems); stem++ {
		f.stems[stem].face += f.stems[stem-1].face
		f.stems[stem].entry += f.stems[stem-1].entry
	}
	l.spans = make([]span, f.stems[len(f.stems)-1].face)
	return eachStem(f.fillStem)
}

// groupStrands sorts the strands by stem: a radix sort whose digits are the stem's vertices.
func (f *stemFiller) groupStrands(ctx context.Context, bound int) error {
	f.strands = f.listStrands()
	sorted, next := make([]strand, len(f.strands)), make([]uint32, bound+1)
	digits := make([]uint32, len(f.strands))
	for place := f.size - 3; place >= 0; place-- {
		if err := ctx.Err(); err != nil {
			return err
		}
		clear(next)
		for i, s := range f.strands {
			digits[i] = f.stemVertex(s, place)
			next[digits[i]+1]++
		}
		for v := range bound {
			next[v+1] += next[v]
		}
		for i, s := range f.strands {
			sorted[next[digits[i]]] = s
			next[digits[i]]++
		}
		f.strands, sorted = sorted, f.strands
	}
	// The last pass has left the end of each first vertex in next, so only later vertices are compared.
	start := uint32(0)
	for _, end := range next[:bound] {
		for at := start; at < end; at++ {
			if at == start || !f.sameAfterFirst(f.strands[at-1], f.strands[at]) {
				f.stems = append(f.stems, stemStart{strand: at})
			}
		}
		start = end
	}
	f.stems = append(f.stems, stemStart{strand: start})
	return ctx.Err()
}

func (f *stemFiller) listStrands() []strand {
	size, cells := f.size, len(f.vertices)/f.size
	var ends []uint32
	for cell := 1; cell <= cells; cell++ {
		if cell == cells || !slices.Equal(f.vertices[(cell-1)*size:][:size-1], f.vertices[cell*size:][:size-1]) {
			ends = append(ends, uint32(cell))
		}
	}
	strands, lo := make([]strand, 0, len(ends)*(size-1)), uint32(0)
	for _, hi := range ends {
		for lacks := range uint32(size - 1) {
			strands = append(strands, strand{lo: lo, hi: hi, lacks: lacks})
		}
		lo = hi
	}
	return strands
}

func (f *stemFiller) stemVertex(s strand, place int) uint32 {
	if place >= int(s.lacks) {
		place++
	}
	return f.vertices[int(s.lo)*f.size+place]
}

func (f *stemFiller) sameAfterFirst(a, b strand) bool {
	for place := 1; place < f.size-2; place++ {
		if f.stemVertex(a, place) != f.stemVertex(b, place) {
			return false
		}
	}
	return true
}

type stemScratch struct {
	tally   []uint32 // by a face's last vertex: the length of its link, and later its number
	lasts   []uint32
	entries []linkEntry
}

// fetchStrands yields a stem's strands, which lie far apart, with their first cells' places in an array
// on their way to the cache.
func (f *stemFiller) fetchStrands(stem int, byPlace []uint32) iter.Seq[strand] {
	return func(yield func(strand) bool) {
		var places [simd.Reach]uint32
		for strands := f.strands[f.stems[stem].strand:f.stems[stem+1].strand]; len(strands) > 0; {
			some := strands[:min(len(strands), simd.Reach)]
			for i, s := range some {
				places[i] = s.lo*uint32(f.size) + s.lacks
			}
			simd.Prefetch(byPlace, places[:len(some)])
			for _, s := range some {
				if !yield(s) {
					return
				}
			}
			strands = strands[len(some):]
		}
	}
}

// ownsPrefix reports whether the strand's stem is also that of the face that the run's cells share.
func (f *stemFiller) ownsPrefix(s strand) bool { return int(s.lacks) == f.size-2 }

func (f *stemFiller) tallyFaces(stem int, own *stemScratch) {
	size, tally, lasts := f.size, own.tally, own.lasts[:0]
	add := func(last, entries uint32) {
		if tally[last] == 0 {
			lasts = append(lasts, last)
		}
		tally[last] += entries
	}
	for s := range f.fetchStrands(stem, f.vertices) {
		if f.ownsPrefix(s) {
			add(f.vertices[int(s.lo)*size+size-2], s.hi-s.lo)
		}
		for at := int(s.lo)*size + size - 1; at < int(s.hi)*size; at += size {
			add(f.vertices[at], 1)
		}
	}
	own.lasts = lasts
}

func (f *stemFiller) fillStem(stem int, own *stemScratch) {
	size, faceOf := f.size, own.tally
	face, start := f.stems[stem].face, f.stems[stem].entry
	for _, last := range own.lasts {
		f.spans[face] = span{start: start, end: start}
		start += faceOf[last]
		faceOf[last] = face
		face++
	}
	for s := range f.fetchStrands(stem, f.faces) {
		apex := f.vertices[int(s.lo)*size+int(s.lacks)]
		for cell := s.lo; cell < s.hi; cell++ {
			at := int(cell) * size
			last := f.vertices[at+size-1]
			f.faces[at+int(s.lacks)] = faceOf[last]
			f.file(faceOf[last], apex, cell)
			if f.ownsPrefix(s) {
				f.faces[at+size-1] = faceOf[apex]
				f.file(faceOf[apex], last, cell)
			}
		}
	}
	// Cells in lexicographic order, as the support stage emits them, leave the links sorted already.
	for _, s := range f.spans[f.stems[stem].face:face] {
		if !slices.IsSorted(f.apexes[s.start:s.end]) {
			own.entries = f.sortLink(s, own.entries[:0])
		}
	}
}

// linkEntry is an apex above its cell.
type linkEntry = uint64

func (l *links) sortLink(s span, entries []linkEntry) []linkEntry {
	if l.cells == nil {
		slices.Sort(l.apexes[s.start:s.end])
		return entries
	}
	for at := s.start; at < s.end; at++ {
		entries = append(entries, uint64(l.apexes[at])<<32|uint64(l.cells[at]))
	}
	slices.Sort(entries)
	for i, entry := range entries {
		l.apexes[int(s.start)+i], l.cells[int(s.start)+i] = uint32(entry>>32), uint32(entry)
	}
	return entries
}
