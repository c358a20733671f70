package joist

import (
	"cmp"
	"context"
	"math"
	"sync"

	"github.com/joistflow/joist/stages/internal/base/facets"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
)

// contestedCells returns the suspects that a closer look does not clear, followed by the other
// members of their joists as settled cells. It returns errFull if it meets more suspects than the
// limit, or the cells do not fit in the pool's memory.
func contestedCells(ctx context.Context, pool parallel.Pool, shape *facets.Complex, size int, raised sets.List, limit int) (Cells, error) {
	if limit == 0 {
		return Cells{}, errFull
	}
	t := trial{shape: shape, size: size, probes: newProbes(shape, pool.Workers())}
	if err := t.gather(ctx, pool, raised, limit); err != nil {
		return Cells{}, err
	}
	if err := t.clear(ctx, pool); err != nil {
		return Cells{}, err
	}
	return t.withNeighbours(ctx, Capacity(pool.Memory, size))
}

// trial narrows the suspects of one size down.
type trial struct {
	shape  *facets.Complex
	size   int
	probes []*probe // one for each worker

	suspects sets.Dictionary
	floors   []uint32 // the size of the largest facet around each suspect
	ceilings []uint32 // a bound on its height from above
}

func (t *trial) gather(ctx context.Context, pool parallel.Pool, raisedList sets.List, limit int) error {
	raised, err := placeRaised(ctx, t.shape, raisedList)
	if err != nil {
		return err
	}
	finders := make([]*suspectFinder, pool.Workers())
	for i := range finders {
		finders[i] = newSuspectFinder(t.shape, t.size, raised)
	}
	var mutex sync.Mutex
	return pool.Try(ctx, int(t.shape.Larger(t.size-1)), 4, func(worker, lo, hi int) error {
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
				return t.suspects.Len() <= limit
			})
			if !complete {
				return cmp.Or(ctx.Err(), errFull)
			}
		}
		return nil
	})
}

// clear lowers the suspects' ceilings, for as long as that clears many. Only a joist whose members
// can all be higher than a suspect's floor can lift it.
func (t *trial) clear(ctx context.Context, pool parallel.Pool) error {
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
	if !p.load(t.suspects.List().At(int(suspect)), int(floor)-t.size+1) {
		return floor
	}
	height := uint32(t.size + len(p.apexes))
	for joist := 0; joist < len(p.apexes) && height > floor; joist++ {
		if !t.lifts(p, joist, floor) {
			height--
		}
	}
	return height
}

// lifts reports whether every member of a joist may be higher than the floor.
func (t *trial) lifts(p *probe, joist int, floor uint32) bool {
	for m := range t.size {
		if p.floor(joist, m) > floor {
			continue
		}
		if other, found := t.suspects.Find(p.member(joist, m)); !found || t.ceilings[other] <= floor {
			return false
		}
	}
	return true
}

func (t *trial) withNeighbours(ctx context.Context, capacity int) (Cells, error) {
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
		p.load(all.List().At(cell), 0)
		cells.Supports[cell] = int64(len(p.apexes))
		for joist := range p.apexes {
			for m := range t.size {
				add(p.member(joist, m), p.floor(joist, m))
			}
		}
		if all.Len() > capacity {
			return Cells{}, errFull
		}
	}
	cells.Vertices = all.List().Vertices
	return cells, nil
}
