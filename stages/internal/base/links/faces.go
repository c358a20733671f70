package links

import (
	"context"
	"iter"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/base/simd"
)

// A run is consecutive cells that differ only in their last vertex, and a face's prefix is the face less
// its last vertex.
//
// Grouping by prefix: the faces of a run that lack the same shared vertex all have the same prefix. So
// faces are numbered prefix by prefix with an array indexed by vertex. Only the prefixes are sorted,
// once for each run, and the links that a run reads lie side by side.

// faceRun is the faces of the run of cells lo to hi that lack the shared vertex at index lacks.
type faceRun struct{ lo, hi, lacks uint32 }

// linkBuilder builds the links.
type linkBuilder struct {
	*Index
	faceRuns []faceRun // by prefix
	prefixes []prefixStart
	sorted   bool // whether the faces of a prefix are numbered by rising last vertex
}

// prefixStart says where a prefix's face runs, faces and link entries begin.
type prefixStart struct{ faceRun, face, entry uint32 }

func (x *Index) fill(ctx context.Context, pool parallel.Pool, sorted bool) error {
	f := linkBuilder{Index: x, sorted: sorted}
	bound := sets.List{Vertices: x.Vertices}.Bound()
	if err := f.groupFaceRuns(ctx, bound); err != nil {
		return err
	}
	scratch := make([]prefixScratch, pool.Workers())
	eachPrefix := func(body func(prefix int, own *prefixScratch)) error {
		return pool.For(ctx, len(f.prefixes)-1, 64, func(worker, lo, hi int) {
			own := scratch[worker]
			if own.tally == nil {
				own.tally = make([]uint32, bound)
			}
			for prefix := lo; prefix < hi; prefix++ {
				f.tallyFaces(prefix, &own)
				body(prefix, &own)
				for _, last := range own.lasts {
					own.tally[last] = 0
				}
			}
			scratch[worker] = own
		})
	}
	err := eachPrefix(func(prefix int, own *prefixScratch) {
		f.prefixes[prefix+1].face = uint32(len(own.lasts))
		for _, last := range own.lasts {
			f.prefixes[prefix+1].entry += own.tally[last]
		}
	})
	if err != nil {
		return err
	}
	for prefix := 1; prefix < len(f.prefixes); prefix++ {
		f.prefixes[prefix].face += f.prefixes[prefix-1].face
		f.prefixes[prefix].entry += f.prefixes[prefix-1].entry
	}
	x.Starts = make([]uint32, f.prefixes[len(f.prefixes)-1].face+1)
	return eachPrefix(f.fillPrefix)
}

// groupFaceRuns sorts the face runs by prefix: a radix sort whose digits are the prefix's vertices.
func (f *linkBuilder) groupFaceRuns(ctx context.Context, bound int) error {
	f.faceRuns = f.listFaceRuns()
	if f.Size == 2 { // the one prefix is empty
		f.prefixes = []prefixStart{{}, {faceRun: uint32(len(f.faceRuns))}}
		return ctx.Err()
	}
	sorted, next := make([]faceRun, len(f.faceRuns)), make([]uint32, bound+1)
	digits := make([]uint32, len(f.faceRuns))
	for place := f.Size - 3; place >= 0; place-- {
		if err := ctx.Err(); err != nil {
			return err
		}
		clear(next)
		for i, s := range f.faceRuns {
			digits[i] = f.prefixVertex(s, place)
			next[digits[i]+1]++
		}
		for v := range bound {
			next[v+1] += next[v]
		}
		for i, s := range f.faceRuns {
			sorted[next[digits[i]]] = s
			next[digits[i]]++
		}
		f.faceRuns, sorted = sorted, f.faceRuns
	}
	// The last pass has left the end of each first vertex in next, so only later vertices are compared.
	start := uint32(0)
	for _, end := range next[:bound] {
		for at := start; at < end; at++ {
			if at == start || !f.sameAfterFirst(f.faceRuns[at-1], f.faceRuns[at]) {
				f.prefixes = append(f.prefixes, prefixStart{faceRun: at})
			}
		}
		start = end
	}
	f.prefixes = append(f.prefixes, prefixStart{faceRun: start})
	return ctx.Err()
}

func (f *linkBuilder) listFaceRuns() []faceRun {
	size, cells := f.Size, len(f.Vertices)/f.Size
	var ends []uint32
	for cell := 1; cell <= cells; cell++ {
		if cell == cells || !slices.Equal(f.Vertices[(cell-1)*size:][:size-1], f.Vertices[cell*size:][:size-1]) {
			ends = append(ends, uint32(cell))
		}
	}
	faceRuns, lo := make([]faceRun, 0, len(ends)*(size-1)), uint32(0)
	for _, hi := range ends {
		for lacks := range uint32(size - 1) {
			faceRuns = append(faceRuns, faceRun{lo: lo, hi: hi, lacks: lacks})
		}
		lo = hi
	}
	return faceRuns
}

func (f *linkBuilder) prefixVertex(s faceRun, place int) uint32 {
	if place >= int(s.lacks) {
		place++
	}
	return f.Vertices[int(s.lo)*f.Size+place]
}

func (f *linkBuilder) sameAfterFirst(a, b faceRun) bool {
	for place := 1; place < f.Size-2; place++ {
		if f.prefixVertex(a, place) != f.prefixVertex(b, place) {
			return false
		}
	}
	return true
}

type prefixScratch struct {
	tally []uint32 // by a face's last vertex: the length of its link, and later its number
	lasts []uint32
}

// fetchFaceRuns yields a prefix's face runs. They lie far apart, so it prefetches their first cells'
// entries in byPlace, an array with an entry for each vertex of each cell.
func (f *linkBuilder) fetchFaceRuns(prefix int, byPlace []uint32) iter.Seq[faceRun] {
	return func(yield func(faceRun) bool) {
		var places [simd.PrefetchBatch]uint32
		for faceRuns := f.faceRuns[f.prefixes[prefix].faceRun:f.prefixes[prefix+1].faceRun]; len(faceRuns) > 0; {
			some := faceRuns[:min(len(faceRuns), simd.PrefetchBatch)]
			for i, s := range some {
				places[i] = s.lo*uint32(f.Size) + s.lacks
			}
			simd.Prefetch(byPlace, places[:len(some)])
			for _, s := range some {
				if !yield(s) {
					return
				}
			}
			faceRuns = faceRuns[len(some):]
		}
	}
}

// hasSharedFace reports whether the face that all of the run's cells share has this face run's prefix
// too.
func (f *linkBuilder) hasSharedFace(s faceRun) bool { return int(s.lacks) == f.Size-2 }

func (f *linkBuilder) tallyFaces(prefix int, own *prefixScratch) {
	size, tally, lasts := f.Size, own.tally, own.lasts[:0]
	add := func(last, entries uint32) {
		if tally[last] == 0 {
			lasts = append(lasts, last)
		}
		tally[last] += entries
	}
	for s := range f.fetchFaceRuns(prefix, f.Vertices) {
		if f.hasSharedFace(s) {
			add(f.Vertices[int(s.lo)*size+size-2], s.hi-s.lo)
		}
		for at := int(s.lo)*size + size - 1; at < int(s.hi)*size; at += size {
			add(f.Vertices[at], 1)
		}
	}
	own.lasts = lasts
}

func (f *linkBuilder) fillPrefix(prefix int, own *prefixScratch) {
	size, faceOf := f.Size, own.tally
	face, start := f.prefixes[prefix].face, f.prefixes[prefix].entry
	if f.sorted {
		slices.Sort(own.lasts)
	}
	for _, last := range own.lasts {
		f.Starts[face+1] = start // filling the link moves this to its end
		start += faceOf[last]
		faceOf[last] = face
		face++
	}
	fetched := f.Faces
	if fetched == nil {
		fetched = f.Vertices
	}
	for s := range f.fetchFaceRuns(prefix, fetched) {
		apex := f.Vertices[int(s.lo)*size+int(s.lacks)]
		for cell := s.lo; cell < s.hi; cell++ {
			at := int(cell) * size
			last := f.Vertices[at+size-1]
			f.appendEntry(faceOf[last], apex, cell, at+int(s.lacks))
			if f.hasSharedFace(s) {
				f.appendEntry(faceOf[apex], last, cell, at+size-1)
			}
		}
	}
}

// appendEntry adds to a face's link the apex that stands at a place of Vertices.
func (f *linkBuilder) appendEntry(face, apex, cell uint32, place int) {
	if place < len(f.Faces) {
		f.Faces[place] = face
	}
	at := f.Starts[face+1]
	f.Apexes[at], f.Cells[at], f.Starts[face+1] = apex, cell, at+1
}
