package simplet

import (
	"math/bits"
	"slices"
)

// MaxSize is the most vertices that a Word can describe.
const MaxSize = 6

// Face is a subset of the vertices 0 to MaxSize-1, as a bit mask.
type Face uint8

// Size is the number of vertices in the face.
func (f Face) Size() int { return bits.OnesCount8(uint8(f)) }

// Has reports whether vertex v is in the face.
func (f Face) Has(v int) bool { return f>>v&1 != 0 }

// Word is a complex on numbered vertices: bit S says that the non-empty subset S is a face.
type Word uint64

// subsetsWith returns the bits of all subsets that hold vertex v.
func subsetsWith(v int) Word {
	switch v {
	case 0:
		return 0xAAAAAAAAAAAAAAAA
	case 1:
		return 0xCCCCCCCCCCCCCCCC
	case 2:
		return 0xF0F0F0F0F0F0F0F0
	case 3:
		return 0xFF00FF00FF00FF00
	case 4:
		return 0xFFFF0000FFFF0000
	default:
		return 0xFFFFFFFF00000000
	}
}

// Of returns the complex that holds the given faces and all their subsets.
func Of(faces ...Face) Word {
	var w Word
	for _, face := range faces {
		w |= 1 << face
	}
	return w.Closure()
}

// Closure adds every non-empty subset of every face.
func (w Word) Closure() Word {
	w |= w & subsetsWith(0) >> 1
	w |= w & subsetsWith(1) >> 2
	w |= w & subsetsWith(2) >> 4
	w |= w & subsetsWith(3) >> 8
	w |= w & subsetsWith(4) >> 16
	w |= w & subsetsWith(5) >> 32
	return w &^ 1
}

// Has reports whether the face is in the complex.
func (w Word) Has(face Face) bool { return w>>face&1 != 0 }

// Size is the number of vertices, which run from 0 to Size-1.
func (w Word) Size() int {
	// The highest face holds the highest vertex.
	return bits.Len(uint(bits.Len64(uint64(w)|1) - 1))
}

// Faces lists the faces in rising order of their masks.
func (w Word) Faces() []Face {
	faces := make([]Face, 0, bits.OnesCount64(uint64(w)))
	for rest := uint64(w); rest != 0; rest &= rest - 1 {
		faces = append(faces, Face(bits.TrailingZeros64(rest)))
	}
	return faces
}

// Facets lists the maximal faces in rising order of their masks.
func (w Word) Facets() []Face {
	var covered Word
	for v := range MaxSize {
		covered |= w & subsetsWith(v) >> (1 << v)
	}
	return (w &^ covered).Faces()
}

// Dimension is the size of the largest face, less one.
func (w Word) Dimension() int {
	largest := 0
	for _, face := range w.Facets() {
		largest = max(largest, face.Size())
	}
	return largest - 1
}

// Neighbours returns the vertices that share an edge with v.
func (w Word) Neighbours(v int) Face {
	var neighbours Face
	for u := range MaxSize {
		if u != v && w.Has(1<<u|1<<v) {
			neighbours |= 1 << u
		}
	}
	return neighbours
}

// Connected reports whether edges join all of the vertices 0 to Size-1.
func (w Word) Connected() bool {
	size := w.Size()
	reached := Face(1)
	for range size {
		for v := range size {
			if reached.Has(v) {
				reached |= w.Neighbours(v)
			}
		}
	}
	return reached.Size() == size
}

// Addable lists the subsets of the vertices that are not faces though all their own subsets are:
// adding any one of them gives a complex again.
func (w Word) Addable() []Face {
	all := Of(1<<w.Size() - 1)
	missing := all &^ w
	var blocked Word
	for v := range MaxSize {
		blocked |= missing &^ subsetsWith(v) << (1 << v)
	}
	return (missing &^ blocked).Faces()
}

// List returns the canonical word of every simplet with that many vertices, in rising order. It
// derives them anew on each call, which takes a noticeable fraction of a second only at size 6.
func List(size int) []Word {
	if size < 1 || size > MaxSize {
		return nil
	}
	var points Word
	for v := range size {
		points |= Of(1 << v)
	}
	// Every complex grows from bare vertices one face at a time, and a layer holds those with equally
	// many faces, so duplicates can only arise within a layer.
	var simplets []Word
	for layer := []Word{points}; len(layer) > 0; {
		var next []Word
		for _, w := range layer {
			if w.Connected() {
				simplets = append(simplets, w)
			}
			for _, face := range w.Addable() {
				next = append(next, w|1<<face)
			}
		}
		layer = Distinct(next)
	}
	slices.Sort(simplets)
	return simplets
}
