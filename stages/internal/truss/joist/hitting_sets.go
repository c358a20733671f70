package joist

import (
	"cmp"
	"context"
	"math/bits"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/facets"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
)

// nontrivialFaces is the faces whose height is above the size of every facet that contains them.
type nontrivialFaces struct {
	faces   sets.List
	byFacet sets.List
}

func (n nontrivialFaces) within(facet int) []uint32 {
	if facet >= n.byFacet.Len() {
		return nil
	}
	return n.byFacet.At(facet)
}

func groupByFacet(ctx context.Context, shape *facets.Complex, faces sets.List) (nontrivialFaces, error) {
	var containing sets.List
	var buffer []uint32
	err := parallel.Pool{}.For(ctx, faces.Len(), 1024, func(_, lo, hi int) {
		for face := lo; face < hi; face++ {
			buffer = shape.FacetsContaining(buffer, faces.At(face))
			containing.Append(buffer)
		}
	})
	return nontrivialFaces{faces: faces, byFacet: containing.Transpose()}, err
}

// candidateFinder lists the candidates of one facet after another. It serves one goroutine.
//
// A trace is the facet's intersection with a larger facet, or a nontrivial face inside it. A candidate
// lies in no trace, while each of its faces does. So it is a minimal hitting set of the traces'
// complements, and the search is that of Murakami and Uno: pick a trace that still holds the chosen
// vertices, branch on the vertices outside it, and backtrack when a chosen vertex is no longer the only
// one outside some trace. Two vertices that lie in the same traces are never chosen together, which is
// why large facets cost so little.
type candidateFinder struct {
	shape      *facets.Complex
	size       int
	nontrivial nontrivialFaces

	facet     []uint32
	overlap   []uint32 // by facet: the vertices that it shares with this one; zero between uses
	touched   []uint32
	words     int      // in a bit set of traces
	inside    []uint64 // by place in the facet: the traces that hold the vertex
	banned    []int    // by place: one more than the depth that will branch on it, which deeper ones may not; or zero
	chosen    []uint32
	stack     []uint64 // by depth: the traces that hold all chosen, and those that lack only each one
	candidate []uint32
}

func newCandidateFinder(shape *facets.Complex, size int, nontrivial nontrivialFaces) *candidateFinder {
	return &candidateFinder{shape: shape, size: size, nontrivial: nontrivial, overlap: make([]uint32, shape.Facets.Len())}
}

// find visits the facet's candidates, until visit returns false. It also calls visit with nil now and
// then, so that the caller can stop a long search.
func (f *candidateFinder) find(facet int, visit func(candidate []uint32) bool) bool {
	traces := f.loadTraces(facet)
	if traces < f.size {
		return true
	}
	f.banned = append(f.banned[:0], make([]int, len(f.facet))...)
	f.stack = append(f.stack[:0], make([]uint64, (f.size+1)*(f.size+2)/2*f.words)...)
	for trace := range traces {
		f.stack[trace/64] |= 1 << (trace % 64)
	}
	f.chosen = f.chosen[:0]
	return f.extend(visit)
}

// loadTraces fills inside, and returns the number of traces.
func (f *candidateFinder) loadTraces(facet int) int {
	f.facet = f.shape.Facets.At(facet)
	larger := f.shape.Larger(len(f.facet))
	f.touched = f.touched[:0]
	for _, v := range f.facet {
		for _, other := range f.shape.IncidentFacets(v) {
			if other >= larger {
				break
			}
			f.overlap[other]++
			if f.overlap[other] == 1 {
				f.touched = append(f.touched, other)
			}
		}
	}
	// A trace must hold a face. Wide traces go first, as they leave the fewest branches.
	wide := slices.DeleteFunc(f.touched, func(other uint32) bool {
		narrow := int(f.overlap[other]) < f.size-1
		if narrow {
			f.overlap[other] = 0
		}
		return narrow
	})
	slices.SortFunc(wide, func(a, b uint32) int { return cmp.Compare(f.overlap[b], f.overlap[a]) })
	nontrivial := f.nontrivial.within(facet)
	f.words = (len(wide) + len(nontrivial) + 63) / 64
	f.inside = append(f.inside[:0], make([]uint64, len(f.facet)*f.words)...)
	for trace, other := range wide {
		f.overlap[other] = 0
		f.addTrace(trace, f.shape.Facets.At(int(other)))
	}
	for i, face := range nontrivial {
		f.addTrace(len(wide)+i, f.nontrivial.faces.At(int(face)))
	}
	return len(wide) + len(nontrivial)
}

func (f *candidateFinder) addTrace(trace int, set []uint32) {
	for i, j := sets.NextCommon(f.facet, set, 0, 0); i < len(f.facet); i, j = sets.NextCommon(f.facet, set, i+1, j+1) {
		f.inside[i*f.words+trace/64] |= 1 << (trace % 64)
	}
}

// frame returns the bit sets of a depth: first the traces that hold all chosen vertices, then for
// each chosen vertex those that lack only it.
func (f *candidateFinder) frame(depth int) []uint64 {
	return f.stack[depth*(depth+1)/2*f.words:][:(depth+1)*f.words]
}

func (f *candidateFinder) extend(visit func([]uint32) bool) bool {
	depth := len(f.chosen)
	holding := f.frame(depth)[:f.words]
	word := slices.IndexFunc(holding, func(traces uint64) bool { return traces != 0 })
	bit := bits.TrailingZeros64(holding[word])
	for place := range f.facet {
		if f.banned[place] == 0 && f.inside[place*f.words+word]>>bit&1 == 0 {
			f.banned[place] = depth + 1
		}
	}
	for place, v := range f.facet {
		if f.banned[place] != depth+1 {
			continue
		}
		viable := f.choose(depth, place)
		if viable {
			f.chosen = append(f.chosen, v)
			var more bool
			if depth+1 == f.size {
				f.candidate = append(f.candidate[:0], f.chosen...)
				slices.Sort(f.candidate)
				more = visit(f.candidate)
			} else {
				more = visit(nil) && f.extend(visit)
			}
			if !more {
				return false
			}
			f.chosen = f.chosen[:depth]
		}
		f.banned[place] = 0
	}
	return true
}

// choose fills the next frame, and reports whether the vertex at a place can lead to a candidate.
func (f *candidateFinder) choose(depth, place int) bool {
	inside := f.inside[place*f.words:][:f.words]
	this, next := f.frame(depth), f.frame(depth+1)
	for set := range depth + 1 {
		var left uint64
		for i, traces := range inside {
			next[set*f.words+i] = this[set*f.words+i] & traces
			left |= next[set*f.words+i]
		}
		// Only the complete candidate lies in no trace.
		if complete := set == 0 && depth+1 == f.size; (left == 0) != complete {
			return false
		}
	}
	for i, traces := range inside {
		next[(depth+1)*f.words+i] = this[i] &^ traces
	}
	return true
}
