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

// raisedFaces is the faces that are higher than every facet around them.
type raisedFaces struct {
	faces   sets.List
	byFacet sets.List
}

func (r raisedFaces) within(facet int) []uint32 {
	if facet >= r.byFacet.Len() {
		return nil
	}
	return r.byFacet.At(facet)
}

func placeRaised(ctx context.Context, shape *facets.Complex, faces sets.List) (raisedFaces, error) {
	var holders sets.List
	var around []uint32
	err := parallel.Pool{}.For(ctx, faces.Len(), 1024, func(_, lo, hi int) {
		for face := lo; face < hi; face++ {
			around = shape.FacetsContaining(around, faces.At(face))
			holders.Append(around)
		}
	})
	return raisedFaces{faces: faces, byFacet: holders.Transpose()}, err
}

// suspectFinder lists the suspects of one facet after another. It serves one goroutine.
//
// A trace is the part of the facet that lies in a larger facet, or a raised face inside it. A suspect
// lies in no trace, while each of its faces does. So it is a minimal set that escapes every trace, and
// the search is that of Murakami and Uno for minimal hitting sets: pick a trace that still holds the
// chosen vertices, branch on the vertices outside it, and give up when a chosen vertex is no longer
// the only one outside some trace. Two vertices that lie in the same traces never get chosen together,
// which is why large facets cost so little.
type suspectFinder struct {
	shape  *facets.Complex
	size   int
	raised raisedFaces

	facet   []uint32
	overlap []uint32 // by facet: the vertices that it shares with this one; zero between uses
	touched []uint32
	words   int      // in a bit set of traces
	inside  []uint64 // by place in the facet: the traces that hold the vertex
	banned  []int    // by place: the depth that has taken it from those below, or zero
	chosen  []uint32
	stack   []uint64 // by depth: the traces that hold all chosen, and those that lack only each one
	suspect []uint32
}

func newSuspectFinder(shape *facets.Complex, size int, raised raisedFaces) *suspectFinder {
	return &suspectFinder{shape: shape, size: size, raised: raised, overlap: make([]uint32, shape.Facets.Len())}
}

// find visits the facet's suspects, until visit returns false. It calls visit with nil now and then.
func (f *suspectFinder) find(facet int, visit func(suspect []uint32) bool) bool {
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
func (f *suspectFinder) loadTraces(facet int) int {
	f.facet = f.shape.Facets.At(facet)
	larger := f.shape.Larger(len(f.facet))
	f.touched = f.touched[:0]
	for _, v := range f.facet {
		for _, holder := range f.shape.IncidentFacets(v) {
			if holder >= larger {
				break
			}
			if f.overlap[holder]++; f.overlap[holder] == 1 {
				f.touched = append(f.touched, holder)
			}
		}
	}
	// A trace must hold a face. Wide traces go first, as they leave the fewest branches.
	wide := slices.DeleteFunc(f.touched, func(holder uint32) bool {
		narrow := int(f.overlap[holder]) < f.size-1
		if narrow {
			f.overlap[holder] = 0
		}
		return narrow
	})
	slices.SortFunc(wide, func(a, b uint32) int { return cmp.Compare(f.overlap[b], f.overlap[a]) })
	raised := f.raised.within(facet)
	f.words = (len(wide) + len(raised) + 63) / 64
	f.inside = append(f.inside[:0], make([]uint64, len(f.facet)*f.words)...)
	for trace, holder := range wide {
		f.overlap[holder] = 0
		f.addTrace(trace, f.shape.Facets.At(int(holder)))
	}
	for i, face := range raised {
		f.addTrace(len(wide)+i, f.raised.faces.At(int(face)))
	}
	return len(wide) + len(raised)
}

func (f *suspectFinder) addTrace(trace int, set []uint32) {
	for i, j := sets.NextCommon(f.facet, set, 0, 0); i < len(f.facet); i, j = sets.NextCommon(f.facet, set, i+1, j+1) {
		f.inside[i*f.words+trace/64] |= 1 << (trace % 64)
	}
}

// frame returns the bit sets of a depth: first the traces that hold all chosen vertices, then for
// each chosen vertex those that lack only it.
func (f *suspectFinder) frame(depth int) []uint64 {
	return f.stack[depth*(depth+1)/2*f.words:][:(depth+1)*f.words]
}

func (f *suspectFinder) extend(visit func([]uint32) bool) bool {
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
		if f.choose(depth, place) {
			f.chosen = append(f.chosen, v)
			if depth+1 == f.size {
				f.suspect = append(f.suspect[:0], f.chosen...)
				slices.Sort(f.suspect)
				if !visit(f.suspect) {
					return false
				}
			} else if !visit(nil) || !f.extend(visit) {
				return false
			}
			f.chosen = f.chosen[:depth]
		}
		f.banned[place] = 0
	}
	return true
}

// choose fills the next frame, and reports whether the vertex at a place can lead to a suspect.
func (f *suspectFinder) choose(depth, place int) bool {
	inside := f.inside[place*f.words:][:f.words]
	this, next := f.frame(depth), f.frame(depth+1)
	for set := range depth + 1 {
		var left uint64
		for i, traces := range inside {
			next[set*f.words+i] = this[set*f.words+i] & traces
			left |= next[set*f.words+i]
		}
		// Only the full suspect escapes every trace.
		if escapes := set == 0 && depth+1 == f.size; (left == 0) != escapes {
			return false
		}
	}
	for i, traces := range inside {
		next[(depth+1)*f.words+i] = this[i] &^ traces
	}
	return true
}
