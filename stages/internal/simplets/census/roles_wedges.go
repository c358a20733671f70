package census

import (
	"context"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/simplets/induced"
)

// countWedges finds the triangles on each edge and at each vertex, the wedges that end at each vertex, and
// at size 4 the cycles through it.
func (r *RoleCounter) countWedges(ctx context.Context, pool parallel.Pool) error {
	c, order := r.complex, r.complex.Order()
	r.onEdge = make([]byFilling[uint32], len(c.Higher.Vertices))
	pool = pool.LimitByMemory(4 * 16 * float64(order)) // a quarter of the budget for the walkers
	walkers := make([]*wedgeWalker, pool.Workers())
	err := pool.Try(ctx, order, 16, func(worker, lo, hi int) error {
		if walkers[worker] == nil {
			walkers[worker] = &wedgeWalker{Complex: c, marks: make([]uint32, order), seen: make([]uint32, order)}
			if r.size == 4 {
				walkers[worker].cycles = make([]uint64, order)
			}
		}
		for v := lo; v < hi; v++ {
			if err := walkers[worker].walk(ctx, uint32(v), r.onEdge); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	for _, w := range walkers {
		switch {
		case w == nil:
		case r.cycles == nil:
			r.cycles = w.cycles
		default:
			for v, cycles := range w.cycles {
				r.cycles[v] += cycles
			}
		}
	}
	r.sumAtVertices()
	return nil
}

func (r *RoleCounter) sumAtVertices() {
	c := r.complex
	r.atVertex, r.wedgeEnds = make([]byFilling[uint64], c.Order()), make([]uint64, c.Order())
	for v := range c.Order() {
		for i, u := range c.Higher.At(v) {
			r.wedgeEnds[v] += uint64(c.Neighbours.Size(int(u)) - 1)
			r.wedgeEnds[u] += uint64(c.Neighbours.Size(v) - 1)
			for filling, triangles := range r.onEdge[int(c.Higher.Offsets[v])+i] {
				r.atVertex[v][filling] += uint64(triangles)
				r.atVertex[u][filling] += uint64(triangles)
			}
		}
	}
	// A triangle is on two edges at each corner.
	for v, twice := range r.atVertex {
		r.atVertex[v] = byFilling[uint64]{twice[0] / 2, twice[1] / 2}
	}
}

// wedgeWalker is one worker's cycle counts and scratch space.
type wedgeWalker struct {
	*induced.Complex
	cycles []uint64 // nil if they are not wanted
	marks  []uint32 // for each vertex: twice its wedges to the current one, plus 1 if they are adjacent
	seen   []uint32 // scratch for Filled
	ends   []uint32 // the vertices that have such a wedge
}

// walk counts the triangles on the edges from v to its lower neighbours, and the cycles in which v is the
// highest vertex. As in addEdges, an edge costs the smaller of its two degrees.
func (w *wedgeWalker) walk(ctx context.Context, v uint32, onEdge []byFilling[uint32]) error {
	neighbours, marks := w.Neighbours.At(int(v)), w.marks
	for _, u := range neighbours {
		marks[u] = 1
	}
	lower, ends := neighbours[w.Higher.Size(int(v)):], w.ends[:0]
	for i, u := range lower {
		if i%256 == 255 && ctx.Err() != nil {
			return ctx.Err()
		}
		around := w.Neighbours.At(int(u))
		var triangles uint32
		at := 0
		for ; around[at] != v; at++ {
			triangles += marks[around[at]] & 1
		}
		for _, end := range around[at+1:] {
			mark := marks[end]
			if mark < 2 {
				ends = append(ends, end)
			}
			marks[end] = mark + 2
			triangles += mark & 1
		}
		if triangles > 0 {
			edge := int(w.Higher.Offsets[u]) + at
			filled := uint32(w.Filled(edge, w.seen))
			onEdge[edge] = byFilling[uint32]{triangles - filled, filled}
		}
	}
	if w.cycles != nil {
		w.addCycles(v, lower, ends)
	}
	for _, u := range neighbours {
		marks[u] = 0
	}
	for _, end := range ends {
		marks[end] = 0
	}
	w.ends = ends
	return nil
}

// addCycles credits the four corners of each cycle, which is two wedges from v to the same end.
func (w *wedgeWalker) addCycles(v uint32, lower, ends []uint32) {
	marks := w.marks
	for _, end := range ends {
		cycles := pairs(uint64(marks[end] >> 1))
		w.cycles[v] += cycles
		w.cycles[end] += cycles
	}
	for _, u := range lower {
		around := w.Neighbours.At(int(u))
		var cycles uint64
		for at := len(around) - 1; around[at] != v; at-- {
			cycles += uint64(marks[around[at]]>>1 - 1)
		}
		w.cycles[u] += cycles
	}
}
