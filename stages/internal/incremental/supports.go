package incremental

import (
	"context"
	"slices"
	"strconv"
	"sync"

	"github.com/joistflow/joist/stages/internal/base/facets"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
)

// Supports tracks the cells of a complex, each with its number of joists and its lower bound. A
// graph's triangles are the joists of the complex whose facets are its edges.
type Supports struct {
	pool   parallel.Pool
	shape  Shape
	facets facetIndex // unused for a graph
	sizes  []*rowSet  // from shape.MinSize up to the largest that has had a cell

	// The rest serves any Truss that follows these rows, and stores no cell of its own.
	followers sync.Mutex
	// updated is sizes as the latest update left them, before it folded any.
	updated []*rowSet
	// version tells apart the ways in which the same rows can have been numbered, and changes with the rows.
	// former is what it was before the latest update.
	version, former int64
}

// Shape says which rows a table of supports has.
type Shape struct {
	MinSize, MaxSize int
	// Bounded is false if all lower bounds are zero, whatever the facets.
	Bounded bool
	// Graph is true if every facet is an edge, so that the rows tell the facets.
	Graph bool
}

// bound is the lower bound that a facet of one size gives a cell of another.
func (s Shape) bound(facet, cell int) int16 {
	if !s.Bounded {
		return 0
	}
	return int16(facet - cell)
}

// NewSupports returns a tracker that is to be built or resumed.
func NewSupports(pool parallel.Pool, shape Shape) *Supports {
	return &Supports{pool: pool.Quiet(), shape: shape}
}

func (s *Supports) lay(l layout) {
	if !s.shape.Graph {
		s.facets.lay(l)
	}
	count := len(s.sizes)
	numbers(l, &count)
	numbers(l, &s.version)
	for i := range count {
		if l.resuming() {
			s.sizes = append(s.sizes, &rowSet{})
		}
		s.sizes[i].lay(l.in("size" + strconv.Itoa(s.shape.MinSize+i)))
	}
}

// Build starts to track the rows, which must hold every cell of the shape's sizes. It uses them up, and keeps
// the list of facets, which a graph need not give.
func (s *Supports) Build(ctx context.Context, list sets.List, rows Unindexed) error {
	s.facets, s.sizes = newFacetIndex(&list), nil
	if err := s.addSizes(ctx, rows, len(rows.bySize)-1); err != nil {
		return err
	}
	s.version = 0
	s.newVersion()
	return nil
}

// addSizes makes room for the faces of a facet of the given size.
func (s *Supports) addSizes(ctx context.Context, rows Unindexed, largest int) error {
	for size := s.shape.MinSize + len(s.sizes); size <= min(largest, s.shape.MaxSize); size++ {
		rows.bySize = extend(rows.bySize, size+1)
		set, err := newRowSet(ctx, s.pool, rows.bySize[size], size)
		if err != nil {
			return err
		}
		s.sizes, rows.bySize[size] = append(s.sizes, set), unindexedRows{}
	}
	return nil
}

func (s *Supports) newVersion() {
	s.former = s.version
	s.version = mix(s.version, 1)
	for _, rows := range s.sizes {
		s.version = mix(mix(mix(s.version, uint64(rows.numbering)), uint64(rows.bound())), uint64(rows.totalSupport))
	}
}

// Update takes the facets that came and went, and returns the rows that appear and those that go.
func (s *Supports) Update(ctx context.Context, added, removed sets.List) (appeared, gone Rows, err error) {
	if err := s.addSizes(ctx, Unindexed{}, added.MaxSize()); err != nil {
		return appeared, gone, err
	}
	s.updated, s.former = slices.Clone(s.sizes), s.version
	for _, rows := range s.sizes {
		rows.oldRows = rows.oldRows[:0]
	}
	b := s.budgetFor(ctx, added)
	if s.shape.Graph {
		s.updateEdges(added, removed, b)
	} else {
		s.updateFacets(added, removed, b)
	}
	if b.err != nil {
		return appeared, gone, b.err
	}
	for _, rows := range s.sizes {
		rows.report(&appeared, &gone)
	}
	// A Truss hears only of updates that change a row, so no other may renumber the cells.
	if appeared.Cells.Len()+gone.Cells.Len() == 0 {
		return appeared, gone, nil
	}
	for i, rows := range s.sizes {
		if rows.needsFold(rows.live) && err == nil {
			s.sizes[i], err = rows.fold(ctx, s.pool)
		}
	}
	s.newVersion()
	return appeared, gone, err
}

func (s *Supports) budgetFor(ctx context.Context, added sets.List) *budget {
	var fullPass int64
	var cells int
	var faces float64
	for _, rows := range s.sizes {
		fullPass += rows.fullPass()
		cells += rows.live
		for i := range added.Len() {
			faces += facets.Binomial(added.Size(i), rows.size)
		}
	}
	b := newBudget(ctx, fullPass)
	b.expect(lookupSteps * faces)
	if b.err == nil && !Fits(s.pool, cells+int(faces), s.shape.MaxSize) {
		b.fail(errCostly)
	}
	return b
}

func (s *Supports) updateFacets(added, removed sets.List, b *budget) {
	listers := make([]joistLister, len(s.sizes))
	for i, rows := range s.sizes {
		listers[i] = rows.lister()
	}
	for i := 0; i < added.Len() && b.err == nil; i++ {
		s.facets.add(added.At(i))
		for j, rows := range s.sizes {
			s.addFaces(rows, &listers[j], added.At(i), b)
		}
	}
	for i := 0; i < removed.Len() && b.err == nil; i++ {
		// Where a larger facet has come, every face stays, and has its bound from that one already.
		s.facets.remove(removed.At(i), b)
		if s.facets.containing(removed.At(i), b) == nil {
			for j, rows := range s.sizes {
				s.removeFaces(rows, &listers[j], removed.At(i), b)
			}
		}
	}
}

// updateEdges passes over an edge that both comes and goes, as one whose weight changes does.
func (s *Supports) updateEdges(added, removed sets.List, b *budget) {
	if s.shape.MinSize > 2 {
		return
	}
	if len(s.sizes) == 0 {
		if removed.Len() > 0 {
			b.fail(errInconsistent)
		}
		return
	}
	rows, surplus := s.sizes[0], map[uint32]int{}
	joists := rows.lister()
	for i := 0; i < added.Len() && b.err == nil; i++ {
		b.spend(lookupSteps)
		if c := rows.number(added.At(i)); rows.alive(c) {
			surplus[c]++
		} else {
			rows.admit(c, &joists, b)
		}
	}
	for i := 0; i < removed.Len() && b.err == nil; i++ {
		b.spend(lookupSteps)
		switch c := rows.find(removed.At(i)); {
		case !rows.alive(c):
			b.fail(errInconsistent)
		case surplus[c] > 0:
			surplus[c]--
		default:
			rows.dismiss(c, &joists, b)
		}
	}
}

func (s *Supports) addFaces(rows *rowSet, joists *joistLister, facet []uint32, b *budget) {
	bound := s.shape.bound(len(facet), rows.size)
	for face := range subsets(facet, rows.size) {
		b.spend(lookupSteps)
		if b.err != nil {
			return
		}
		c := rows.number(face)
		if !rows.alive(c) {
			rows.admit(c, joists, b)
		}
		if rows.bounds[c] < bound {
			rows.touch(c)
			rows.bounds[c] = bound
		}
	}
}

func (s *Supports) removeFaces(rows *rowSet, joists *joistLister, facet []uint32, b *budget) {
	bound := s.shape.bound(len(facet), rows.size)
	for face := range subsets(facet, rows.size) {
		c := rows.find(face)
		if !rows.alive(c) {
			b.fail(errInconsistent)
		}
		b.spend(lookupSteps)
		if b.err != nil {
			return
		}
		if rows.bounds[c] > bound {
			continue
		}
		if largest := s.facets.largestContaining(face, len(facet), b); largest > 0 {
			rows.touch(c)
			rows.bounds[c] = s.shape.bound(largest, rows.size)
		} else {
			rows.dismiss(c, joists, b)
		}
	}
}

// admit gives an absent cell a row, with a bound of zero.
func (s *rowSet) admit(c uint32, joists *joistLister, b *budget) {
	others := joists.list(c, b)
	s.touch(c)
	s.supports[c], s.bounds[c] = int32(len(others)/s.size), 0
	s.shiftSupports(others, +1)
}

// dismiss takes a cell's row away.
func (s *rowSet) dismiss(c uint32, joists *joistLister, b *budget) {
	s.touch(c)
	s.supports[c], s.bounds[c] = 0, absent
	s.shiftSupports(joists.list(c, b), -1)
}

func (s *rowSet) shiftSupports(cells []uint32, by int32) {
	for _, c := range cells {
		s.touch(c)
		s.supports[c] += by
	}
}
