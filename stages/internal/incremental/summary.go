package incremental

import (
	"context"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/facets"
	"github.com/joistflow/joist/stages/internal/base/sets"
)

// Summary tracks the totals of a complex. It stores no face: what a facet brings or takes away is
// what no other facet holds.
type Summary struct {
	facets *facetIndex
	sizes  map[int]int // how many facets have each size
	totals facets.Summary

	reached  byVertex[uint64] // by which search
	searches uint64
}

// NewSummary tracks the complex of the given facets, whose totals are known. It keeps the list.
func NewSummary(list sets.List, totals facets.Summary) *Summary {
	s := &Summary{facets: newFacetIndex(list), sizes: map[int]int{}, totals: totals}
	s.countSizes(list, +1)
	return s
}

// Update takes the facets that came and went, and returns the new totals.
func (s *Summary) Update(ctx context.Context, added, removed sets.List) (facets.Summary, error) {
	b := newBudget(ctx, 2*lookupSteps*int64(s.facets.volume)+s.totals.Edges)
	s.facets.update(added, removed, b, func(facet []uint32, sign int64) {
		s.totals.Vertices += sign * s.facets.countMissing(facet, 1, b)
		s.totals.Edges += sign * s.facets.countMissing(facet, 2, b)
		s.totals.Triangles += sign * s.facets.countMissing(facet, 3, b)
		s.totals.Components += sign * (1 - s.componentsMet(facet, b))
	})
	s.countSizes(added, +1)
	s.countSizes(removed, -1)
	s.totals.Facets, s.totals.MaxSize = int64(s.facets.live), 0
	for size := range s.sizes {
		s.totals.MaxSize = max(s.totals.MaxSize, int64(size))
	}
	if mostlyStale(int(s.totals.Vertices), len(s.reached.pages)*pageSize) {
		s.reached = byVertex[uint64]{}
	}
	return s.totals, b.err
}

func (s *Summary) countSizes(list sets.List, sign int) {
	for i := range list.Len() {
		size := list.Size(i)
		s.sizes[size] += sign
		if s.sizes[size] == 0 {
			delete(s.sizes, size)
		}
	}
}

// componentsMet is the number of components that hold a vertex of the set.
func (s *Summary) componentsMet(set []uint32, b *budget) int64 {
	var met []uint32 // a vertex of each
	for _, v := range set {
		if s.facets.degree(v) > 0 && !slices.ContainsFunc(met, func(u uint32) bool { return s.connected(u, v, b) }) {
			met = append(met, v)
		}
	}
	return int64(len(met))
}

// search is a breadth-first search that can stop after any facet.
type search struct {
	mark    uint64
	queue   []uint32 // vertices whose facets are still to be read
	pending []uint32 // facets of the current vertex
	steps   int
}

// connected is a bidirectional breadth-first search. The two searches meet early in a well-connected
// component, and otherwise end when the smaller component is exhausted.
func (s *Summary) connected(u, v uint32, b *budget) bool {
	s.searches += 2
	this, other := &search{mark: s.searches, queue: []uint32{u}}, &search{mark: s.searches + 1, queue: []uint32{v}}
	*s.reached.at(u), *s.reached.at(v) = this.mark, other.mark
	for {
		if this.steps > other.steps {
			this, other = other, this
		}
		if len(this.pending) == 0 {
			if len(this.queue) == 0 {
				return false
			}
			this.pending, this.queue = s.facets.stars.at(this.queue[0]).facets, this.queue[1:]
		}
		id := this.pending[len(this.pending)-1]
		this.pending = this.pending[:len(this.pending)-1]
		var facet []uint32
		if s.facets.signatures[id] != 0 {
			facet = s.facets.list.At(int(id))
		}
		for _, w := range facet {
			if mark := s.reached.at(w); *mark == other.mark {
				return true
			} else if *mark != this.mark {
				*mark = this.mark
				this.queue = append(this.queue, w)
			}
		}
		this.steps += 1 + len(facet)
		b.spend(4 * (1 + len(facet)))
		if b.err != nil {
			return true
		}
	}
}
