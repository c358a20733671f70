package joist

import (
	"cmp"
	"context"
	"errors"
	"math"
	"sync"

	"github.com/joistflow/joist/stages/internal/facets"
	"github.com/joistflow/joist/stages/internal/sets"
	"github.com/joistflow/joist/stages/internal/work"
)

// NontrivialSupports is Supports for a reader that wants only the cells whose level is above their
// bound. It emits lists that Peel gives the true levels for, and that hold all such cells with their
// true supports; other cells may be missing, or stand there as settled.
//
// Call level plus size a simplex's height: it is at least the size of each facet around the simplex,
// and equals the largest if the simplex is trivial. No simplex is higher than any of its faces. So
// each face of a nontrivial cell lies in a larger facet than the cell does, or is nontrivial itself.
// Cells of which that is true are suspects, and they are found without listing the others.
func NontrivialSupports(ctx context.Context, pool work.Pool, shape *facets.Complex, sizes Sizes, emit func(Cells) error) error {
	return nontrivialSupports(ctx, pool, shape, sizes, emit, func(size int) bool { return worthSearching(pool, shape, size) })
}

func nontrivialSupports(ctx context.Context, pool work.Pool, shape *facets.Complex, sizes Sizes,
	emit func(Cells) error, search func(size int) bool,
) error {
	sizes.Max = min(sizes.Max, shape.MaxSize())
	first := sizes.Min
	for first > 2 && first <= sizes.Max && search(first) {
		first--
	}
	raised := sharedVertices(shape)
	for size := first; size <= sizes.Max; size++ {
		var cells Cells
		var fits bool
		var err error
		if search(size) {
			cells, fits, err = contestedCells(ctx, pool, shape, size, raised)
		} else {
			cells, fits, err = allCells(ctx, pool, shape, size)
		}
		if err != nil {
			return err
		}
		if !fits {
			return Supports(ctx, pool, shape, Sizes{Min: max(size, sizes.Min), Max: sizes.Max}, emit)
		}
		if size < sizes.Max && search(size+1) {
			if raised, err = nontrivialCells(ctx, pool, cells); err != nil {
				return err
			}
		}
		if size >= sizes.Min {
			if err := emit(cells); err != nil {
				return err
			}
		}
	}
	return nil
}

// worthSearching guesses whether finding the suspects is cheaper than listing every cell.
func worthSearching(pool work.Pool, shape *facets.Complex, size int) bool {
	subsets := shape.Subsets(size)
	if size > 2 {
		return subsets > 16*float64(len(shape.Facets.Vertices)) || subsets > float64(Capacity(pool.Memory, size))
	}
	// Any two vertices that have other facets too may be a suspect, which costs far more than a cell.
	suspects := 0.0
	for facet := range shape.Facets.Len() {
		shared := 0
		for _, v := range shape.Facets.At(facet) {
			shared += min(len(shape.Holders(v))-1, 1)
		}
		suspects += facets.Binomial(shared, 2)
	}
	return 32*suspects < subsets
}

// sharedVertices stands for the nontrivial faces at size 2: an edge at a vertex that has one facet
// has no joist outside that facet.
func sharedVertices(shape *facets.Complex) sets.List {
	var shared sets.List
	for v := range uint32(shape.Bound()) {
		if len(shape.Holders(v)) > 1 {
			shared.Append([]uint32{v})
		}
	}
	return shared
}

func nontrivialCells(ctx context.Context, pool work.Pool, cells Cells) (sets.List, error) {
	levels, err := Peel(ctx, pool, cells)
	var nontrivial sets.List
	for i, level := range levels {
		if level > cells.Bounds[i] {
			nontrivial.Append(cells.At(i))
		}
	}
	return nontrivial, err
}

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
	err := work.Pool{}.For(ctx, faces.Len(), 1024, func(_, lo, hi int) {
		for face := lo; face < hi; face++ {
			around = shape.Around(around, faces.At(face))
			holders.Append(around)
		}
	})
	return raisedFaces{faces: faces, byFacet: holders.Transpose()}, err
}

// contestedCells returns the suspects that a closer look does not clear, followed by the other
// members of their joists as settled cells, if they fit in the pool's memory.
func contestedCells(ctx context.Context, pool work.Pool, shape *facets.Complex, size int, raised sets.List) (_ Cells, fits bool, err error) {
	t := trial{shape: shape, size: size, capacity: Capacity(pool.Memory, size)}
	for range pool.Workers() {
		t.probes = append(t.probes, newProbe(shape, size))
	}
	var cells Cells
	if err = t.gather(ctx, pool, raised); err == nil {
		err = t.clear(ctx, pool)
	}
	if err == nil {
		cells, err = t.withNeighbours(ctx)
	}
	if errors.Is(err, errFull) {
		return Cells{}, false, nil
	}
	return cells, err == nil, err
}

// trial narrows the suspects of one size down.
type trial struct {
	shape    *facets.Complex
	size     int
	capacity int
	probes   []*probe // one for each worker

	suspects sets.Dictionary
	floors   []uint32 // the size of the largest facet around each suspect
	ceilings []uint32 // a bound on its height from above
}

func (t *trial) gather(ctx context.Context, pool work.Pool, raisedList sets.List) error {
	raised, err := placeRaised(ctx, t.shape, raisedList)
	if err != nil {
		return err
	}
	finders := make([]*suspectFinder, pool.Workers())
	for i := range finders {
		finders[i] = newSuspectFinder(t.shape, t.size, raised)
	}
	var mutex sync.Mutex
	err = pool.Try(ctx, int(t.shape.Larger(t.size-1)), 4, func(worker, lo, hi int) error {
		for facet := lo; facet < hi; facet++ {
			floor := uint32(t.shape.Facets.Size(facet))
			complete := finders[worker].find(facet, func(suspect []uint32) bool {
				if suspect == nil {
					return ctx.Err() == nil
				}
				mutex.Lock()
				defer mutex.Unlock()
				if _, added := t.suspects.Add(suspect); added {
					t.floors, t.ceilings = append(t.floors, floor), append(t.ceilings, math.MaxUint32)
				}
				return t.suspects.Len() <= t.capacity
			})
			if !complete {
				return cmp.Or(ctx.Err(), errFull)
			}
		}
		return nil
	})
	return err
}

// clear lowers the suspects' ceilings, for as long as that clears many. Only a joist whose members
// can all be higher than a suspect's floor can lift it.
func (t *trial) clear(ctx context.Context, pool work.Pool) error {
	open := make([]uint32, t.suspects.Len())
	for i := range open {
		open[i] = uint32(i)
	}
	lowered := make([]uint32, len(open))
	for {
		err := pool.For(ctx, len(open), 64, func(worker, lo, hi int) {
			for i := lo; i < hi; i++ {
				lowered[i] = t.ceiling(t.probes[worker], open[i])
			}
		})
		if err != nil {
			return err
		}
		before, left := len(open), open[:0]
		for i, suspect := range open {
			if t.ceilings[suspect] = lowered[i]; lowered[i] > t.floors[suspect] {
				left = append(left, suspect)
			}
		}
		if open = left; 10*len(open) >= 9*before {
			return nil
		}
	}
}

func (t *trial) ceiling(p *probe, suspect uint32) uint32 {
	floor := t.floors[suspect]
	height := uint32(t.size)
	p.load(t.suspects.List().At(int(suspect)))
	for joist := range p.apexes {
		lifts := true
		for m := 0; m < t.size && lifts; m++ {
			if p.floor(joist, m) <= floor {
				other, found := t.suspects.Find(p.member(joist, m))
				lifts = found && t.ceilings[other] > floor
			}
		}
		if lifts {
			height++
		}
	}
	return max(height, floor)
}

func (t *trial) withNeighbours(ctx context.Context) (Cells, error) {
	var all sets.Dictionary
	cells := Cells{Size: t.size}
	add := func(simplex []uint32, floor uint32) {
		if _, added := all.Add(simplex); added {
			bound := int64(floor) - int64(t.size)
			cells.Supports, cells.Bounds = append(cells.Supports, bound), append(cells.Bounds, bound)
		}
	}
	for suspect, floor := range t.floors {
		if t.ceilings[suspect] > floor {
			add(t.suspects.List().At(suspect), floor)
		}
	}
	p := t.probes[0]
	for cell := range all.Len() {
		if err := ctx.Err(); err != nil {
			return Cells{}, err
		}
		p.load(all.List().At(cell))
		cells.Supports[cell] = int64(len(p.apexes))
		for joist := range p.apexes {
			for m := range t.size {
				add(p.member(joist, m), p.floor(joist, m))
			}
		}
		if all.Len() > t.capacity {
			return Cells{}, errFull
		}
	}
	cells.Vertices = all.List().Vertices
	return cells, nil
}
