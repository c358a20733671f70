package incremental

import (
	"context"

	"github.com/joistflow/joist/stages/internal/base/facets"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
)

// Supports tracks the cells of a complex, each with its number of joists and its lower bound. A
// graph's triangles are the joists of the complex whose facets are its edges.
type Supports struct {
	facets *facetIndex
	pool   parallel.Pool
	shape  Shape
	sizes  []*rowSet // from shape.MinSize up to the largest that has had a cell
}

// Shape says which rows a table of supports has.
type Shape struct {
	MinSize, MaxSize int
	// Bounded is false if all lower bounds are zero, whatever the facets.
	Bounded bool
}

// bound is the lower bound that a facet of one size gives a cell of another.
func (s Shape) bound(facet, cell int) int32 {
	if !s.Bounded {
		return 0
	}
	return int32(facet - cell)
}

// NewSupports tracks the rows, which must hold every cell of the shape's sizes.
// It keeps the list of facets.
func NewSupports(ctx context.Context, pool parallel.Pool, list sets.List, rows Rows, shape Shape) (*Supports, error) {
	s := &Supports{facets: newFacetIndex(list), pool: pool.Quiet(), shape: shape}
	return s, s.addSizes(ctx, rows, list.MaxSize())
}

// addSizes makes room for the faces of a facet of the given size.
func (s *Supports) addSizes(ctx context.Context, rows Rows, largest int) error {
	known := len(s.sizes)
	s.sizes = extend(s.sizes, min(largest, s.shape.MaxSize)-s.shape.MinSize+1)
	return s.pool.Try(ctx, len(s.sizes)-known, 1, func(_, i, _ int) (err error) {
		s.sizes[known+i], err = newRowSet(ctx, rows, s.shape.MinSize+known+i)
		return err
	})
}

// Update takes the facets that came and went, and returns the rows that appear and those that go.
func (s *Supports) Update(ctx context.Context, added, removed sets.List) (appeared, gone Rows, err error) {
	if err := s.addSizes(ctx, Rows{}, added.MaxSize()); err != nil {
		return appeared, gone, err
	}
	var fullPass int64
	var cells int
	var faces float64
	for _, rows := range s.sizes {
		fullPass += rows.fullPass()
		cells += rows.len()
		for i := range added.Len() {
			faces += facets.Binomial(added.Size(i), rows.size)
		}
	}
	b := newBudget(ctx, fullPass)
	b.expect(lookupSteps * faces)
	if b.err == nil && !Fits(s.pool, cells+int(faces), s.shape.MaxSize) {
		b.fail(errCostly)
	}
	for i := 0; i < added.Len() && b.err == nil; i++ {
		s.facets.add(added.At(i))
		for _, rows := range s.sizes {
			s.addFaces(rows, added.At(i), b)
		}
	}
	for i := 0; i < removed.Len() && b.err == nil; i++ {
		// Where a larger facet has come, every face stays, and has its bound from that one already.
		s.facets.remove(removed.At(i), b)
		if s.facets.containing(removed.At(i), b) == nil {
			for _, rows := range s.sizes {
				s.removeFaces(rows, removed.At(i), b)
			}
		}
	}
	for _, rows := range s.sizes {
		if b.err == nil {
			b.fail(rows.report(ctx, &appeared, &gone))
		}
	}
	return appeared, gone, b.err
}

func (s *Supports) addFaces(rows *rowSet, facet []uint32, b *budget) {
	joists, bound := joistLister{rows: rows}, s.shape.bound(len(facet), rows.size)
	for face := range subsets(facet, rows.size) {
		b.spend(lookupSteps)
		if b.err != nil {
			return
		}
		c := rows.find(face)
		if c == none {
			c = rows.insertRow(face)
			others := joists.list(c, b)
			rows.supports[c] = int32(len(others) / rows.size)
			rows.shiftSupports(others, +1)
		}
		if rows.bounds[c] < bound {
			rows.touch(c)
			rows.bounds[c] = bound
		}
	}
}

func (s *Supports) removeFaces(rows *rowSet, facet []uint32, b *budget) {
	joists, bound := joistLister{rows: rows}, s.shape.bound(len(facet), rows.size)
	for face := range subsets(facet, rows.size) {
		c := rows.find(face)
		if c == none {
			b.fail(errInconsistent)
		}
		b.spend(lookupSteps)
		if b.err != nil {
			return
		}
		if rows.bounds[c] > bound {
			continue
		}
		rows.touch(c)
		if largest := s.facets.largestContaining(face, len(facet), b); largest > 0 {
			rows.bounds[c] = s.shape.bound(largest, rows.size)
		} else {
			rows.shiftSupports(joists.list(c, b), -1)
			rows.delete(c)
		}
	}
}

func (s *rowSet) shiftSupports(cells []uint32, by int32) {
	for _, c := range cells {
		s.touch(c)
		s.supports[c] += by
	}
}
