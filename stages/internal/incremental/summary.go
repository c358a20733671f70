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
	facets facetIndex
	sizes  []uint32 // how many facets have each size, up to the largest
	totals facets.Summary

	reached  byVertex[uint64] // by which search
	searches uint64
}

func (s *Summary) lay(l layout) {
	s.facets.lay(l)
	array(l, "sizes", &s.sizes)
	t := &s.totals
	numbers(l, &t.Vertices, &t.Edges, &t.Triangles, &t.Facets, &t.MaxSize, &t.Components)
}

// Build starts to track the complex of the given facets, whose totals are known. It keeps the list.
func (s *Summary) Build(list sets.List, totals facets.Summary) {
	*s = Summary{facets: newFacetIndex(&list), sizes: make([]uint32, list.MaxSize()+1), totals: totals}
	for i := range list.Len() {
		s.sizes[list.Size(i)]++
	}
}

// Totals returns those of the complex as it is now.
func (s *Summary) Totals() facets.Summary { return s.totals }

// Update takes the facets that came and went.
func (s *Summary) Update(ctx context.Context, added, removed sets.List) error {
	b := newBudget(ctx, 2*lookupSteps*int64(s.facets.volume)+s.totals.Edges)
	s.facets.update(added, removed, b, func(facet []uint32, sign int64) {
		s.totals.Vertices += sign * s.facets.countMissing(facet, 1, b)
		s.totals.Edges += sign * s.facets.countMissing(facet, 2, b)
		s.totals.Triangles += sign * s.facets.countMissing(facet, 3, b)
		s.totals.Components += sign * (1 - s.componentsMet(facet, b))
	})
	if b.err != nil {
		return b.err
	}
	s.countSizes(added, removed)
	s.totals.Facets, s.totals.MaxSize = int64(s.facets.live), int64(len(s.sizes)-1)
	if mostlyStale(int(s.totals.Vertices), len(s.reached.entries)) {
		s.reached = byVertex[uint64]{}
	}
	return nil
}

func (s *Summary) countSizes(added, removed sets.List) {
	s.sizes = extend(s.sizes, added.MaxSize()+1)
	for i := range added.Len() {
		s.sizes[added.Size(i)]++
	}
	for i := range removed.Len() {
		s.sizes[removed.Size(i)]--
	}
	for len(s.sizes) > 1 && s.sizes[len(s.sizes)-1] == 0 {
		s.sizes = s.sizes[:len(s.sizes)-1]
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
	*s.reached.at(u) = this.mark
	*s.reached.at(v) = other.mark
	for {
		if this.steps > other.steps {
			this, other = other, this
		}
		if len(this.pending) == 0 {
			if len(this.queue) == 0 {
				return false
			}
			this.pending, this.queue = s.facets.stars.of(this.queue[0]), this.queue[1:]
		}
		id := this.pending[len(this.pending)-1]
		this.pending = this.pending[:len(this.pending)-1]
		var facet []uint32
		if s.facets.holds(id) {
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
