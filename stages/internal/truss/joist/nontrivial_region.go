package joist

import (
	"context"
	"iter"
	"math"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/facets"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
)

// Change describes some facets that came or went, for one size of a list that NontrivialSupports could have
// given before. A cell of that list is open if it is not fixed.
type Change struct {
	Shape *facets.Complex // as it is now
	Size  int
	// Near is the changed facets that have cells of the size.
	Near *facets.Complex

	// Open is the open cells that are still in the complex and have a face in a changed facet. IsOpen knows all.
	Open   sets.List
	IsOpen func(cell []uint32) bool

	// Faces yields the nontrivial cells of the size below, as they are now, and FaceLevel gives the level of one,
	// or zero for any other. Neither is used at size 2.
	Faces     iter.Seq[[]uint32]
	FaceLevel func(face []uint32) int

	// Spend is told the number of look-ups made, and stops the search by returning an error.
	Spend func(lookups int) error
}

// Touches reports whether a simplex has so many vertices, which is at least one, in one changed facet.
func (c *Change) Touches(simplex []uint32, vertices int) bool {
	for _, v := range simplex[:len(simplex)-vertices+1] {
		for _, facet := range c.Near.IncidentFacets(v) {
			if sets.CountCommon(simplex, c.Near.Facets.At(int(facet))) >= vertices {
				return true
			}
		}
	}
	return false
}

// Region returns the cells that a change can reach, with their levels. Those that are nontrivial have their true
// supports. The others are fixed, and needed tells which of them are members of a nontrivial cell's joists. Any
// open cell that it leaves out has the row and the level that it had.
//
// A cell rises only if a chain of joists, through cells that rise too, leads from it to a new cell. The first
// on that chain to have a face in a changed facet is nontrivial, and so a candidate. The region therefore
// starts from such candidates and open cells, and grows along joists until all its neighbours are trivial.
func (c *Change) Region(ctx context.Context, pool parallel.Pool) (cells Cells, levels []int64, needed []bool, err error) {
	r := region{Change: c, cells: Cells{Size: c.Size}, finder: newLinkFinders(c.Shape, 1)[0]}
	for i := range c.Open.Len() {
		r.meet(c.Open.At(i), r.largestFacet(c.Open.At(i)))
	}
	if err := r.meetCandidates(ctx); err != nil {
		return cells, nil, nil, err
	}
	var members sets.List                         // by cell: those of its joists, if it may be nontrivial
	for cell := 0; cell < r.cells.Len(); cell++ { //nolint:intrange // expand adds cells
		members.Append(r.expand(cell))
		if err := r.spend(); err != nil {
			return cells, nil, nil, err
		}
	}
	if levels, err = Peel(ctx, pool, r.cells); err != nil {
		return cells, nil, nil, err
	}
	needed = make([]bool, len(levels))
	for cell, level := range levels {
		if level == r.cells.Bounds[cell] {
			r.cells.Supports[cell] = level
			continue
		}
		needed[cell] = true
		for _, member := range members.At(cell) {
			needed[member] = true
		}
	}
	return r.cells, levels, needed, nil
}

type region struct {
	*Change
	finder *linkFinder

	met     sets.Dictionary
	cells   Cells  // beside those met, and fixed until they are expanded
	trivial []bool // once that is proven

	faces   sets.Dictionary
	heights []uint32 // beside the faces

	lookups                   int
	containing, face, members []uint32
}

func (r *region) spend() error {
	lookups := r.lookups
	r.lookups = 0
	return r.Spend(lookups)
}

// largestFacet is the size of the largest around a simplex of the complex.
func (r *region) largestFacet(simplex []uint32) uint32 {
	r.containing = r.Shape.FacetsContaining(r.containing, simplex)
	r.lookups += len(simplex)
	return uint32(r.Shape.Facets.Size(int(r.containing[0])))
}

// meet returns a cell's number, and queues it if it is new.
func (r *region) meet(cell []uint32, largestFacet uint32) uint32 {
	number, added := r.met.Add(cell)
	if added {
		bound := int64(largestFacet) - int64(r.Size)
		r.cells.Append(cell, bound, bound)
		r.trivial = append(r.trivial, false)
	}
	r.lookups++
	return number
}

// meetCandidates searches the facets that share a face with a changed one.
func (r *region) meetCandidates(ctx context.Context) error {
	faces := r.nearFaces()
	r.lookups += r.Size * faces.Len()
	nontrivial, err := groupByFacet(ctx, r.Shape, faces)
	if err != nil {
		return err
	}
	finder := newCandidateFinder(r.Shape, r.Size, nontrivial)
	for facet := 0; facet < int(r.Shape.Larger(r.Size-1)) && err == nil; facet++ {
		vertices := r.Shape.Facets.At(facet)
		if !r.Touches(vertices, r.Size-1) {
			continue
		}
		finder.find(facet, func(candidate []uint32) bool {
			if candidate != nil && r.Touches(candidate, r.Size-1) {
				r.meet(candidate, uint32(len(vertices)))
			}
			r.lookups++
			err = r.spend()
			return err == nil
		})
	}
	return err
}

// nearFaces returns the nontrivial faces that a cell can have if it has one in a changed facet.
func (r *region) nearFaces() (near sets.List) {
	if r.Size == 2 {
		return sharedVertices(r.Shape)
	}
	for face := range r.Faces {
		if r.Touches(face, r.Size-2) {
			near.Append(face)
		}
	}
	return near
}

// expand proves a cell trivial, or else counts its joists and returns their members.
func (r *region) expand(number int) []uint32 {
	cell, lower := slices.Clone(r.cells.At(number)), uint32(r.cells.Bounds[number])+uint32(r.Size)
	if r.IsOpen(cell) {
		r.load(cell, 0)
	} else if !r.facesExceed(cell, lower) || !r.load(cell, int(lower)-r.Size+1) || !r.joistsExceed(lower) {
		r.trivial[number] = true
		return nil
	}
	r.cells.Supports[number], r.members = int64(len(r.finder.apexes)), r.members[:0]
	for joist := range r.finder.apexes {
		for m := range r.Size {
			r.members = append(r.members, r.meet(r.finder.member(joist, m), r.finder.largestFacet(joist, m)))
		}
	}
	return r.members
}

func (r *region) load(cell []uint32, least int) bool {
	r.lookups += 4 * r.Size * r.Size
	return r.finder.load(cell, least)
}

// facesExceed reports whether each face of a cell is higher than lower. No cell is higher than any of its faces.
func (r *region) facesExceed(cell []uint32, lower uint32) bool {
	for i := range cell {
		r.face = sets.Without(r.face[:0], cell, i)
		number, added := r.faces.Add(r.face)
		if added {
			r.heights = append(r.heights, r.height(r.face))
		}
		r.lookups++
		if r.heights[number] <= lower {
			return false
		}
	}
	return true
}

func (r *region) height(face []uint32) uint32 {
	switch {
	case r.Size > 2:
		return max(r.largestFacet(face), uint32(r.FaceLevel(face)+len(face)))
	case len(r.Shape.IncidentFacets(face[0])) > 1:
		return math.MaxUint32
	default:
		return r.largestFacet(face)
	}
}

// joistsExceed reports whether enough joists of the loaded cell may be higher than lower for the cell to be.
func (r *region) joistsExceed(lower uint32) bool {
	height := uint32(r.Size + len(r.finder.apexes))
	for joist := 0; joist < len(r.finder.apexes) && height > lower; joist++ {
		for m := range r.Size {
			if r.finder.largestFacet(joist, m) <= lower && !r.mayExceed(r.finder.member(joist, m), lower) {
				height--
				break
			}
		}
	}
	return height > lower
}

// mayExceed takes a cell that lies in no facet larger than lower.
func (r *region) mayExceed(cell []uint32, lower uint32) bool {
	number, met := r.met.Find(cell)
	return (!met || !r.trivial[number]) && r.facesExceed(cell, lower)
}
