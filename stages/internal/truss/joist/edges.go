package joist

import (
	"context"
	"errors"
	"slices"
	"sync/atomic"

	"github.com/joistflow/joist/stages/internal/base/facets"
	"github.com/joistflow/joist/stages/internal/base/links"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/simd"
)

// edgeSupports is sizeSupports for edges. A dense graph has no core, as package triangle peels it.
func edgeSupports(ctx context.Context, pool parallel.Pool, shape *facets.Complex, emit func(Cells) error) (peelable, error) {
	listed, err := listCells(ctx, pool, shape, 2)
	if err != nil {
		return nil, err
	}
	ends, bounds, out := listed.Vertices, listed.Largest, rowWriter{cells: Cells{Size: 2}, emit: emit}
	triangles, err := listTriangles(ctx, pool, ends)
	if errors.Is(err, errNoRoom) {
		supports, err := Count(ctx, pool, Cells{Size: 2, Vertices: ends})
		if err != nil {
			return nil, err
		}
		return nil, out.write(ends, convert[uint32](supports), bounds)
	}
	if err != nil {
		return nil, err
	}
	supports := triangles.supports()
	if err := out.write(ends, supports, bounds); err != nil {
		return nil, err
	}
	return triangles.core(ctx, pool, ends, bounds, func(edge uint32) bool { return supports[edge] > bounds[edge] })
}

// edgeCore is a Core of the edges of a sparse graph.
//
// Stored joists: such a graph has a few triangles for each edge, and finding an edge's among long links
// takes far longer than reading them.
type edgeCore struct {
	ends      []uint32
	edgeOf    []uint32 // by cell: its place in ends
	bounds    []uint32 // by cell
	triangles [][3]uint32
}

// newEdgeCore returns errNoRoom if the graph is dense.
func newEdgeCore(ctx context.Context, pool parallel.Pool, ends, bounds []uint32) (edgeCore, error) {
	triangles, err := listTriangles(ctx, pool, ends)
	if err != nil {
		return edgeCore{}, err
	}
	return triangles.core(ctx, pool, ends, bounds, func(uint32) bool { return true })
}

// core keeps the wanted edges, and the triangles among them. It uses the list up.
func (l triangleList) core(ctx context.Context, pool parallel.Pool, ends, bounds []uint32, wanted func(edge uint32) bool) (edgeCore, error) {
	const none = ^uint32(0)
	places, cells := make([]uint32, len(bounds)), uint32(0)
	for edge := range places {
		places[edge] = none
		if wanted(uint32(edge)) {
			places[edge] = cells
			cells++
		}
	}
	c := edgeCore{ends: make([]uint32, 0, 2*cells), edgeOf: make([]uint32, cells), bounds: make([]uint32, cells)}
	cellOf := make([]uint32, len(bounds)) // by arc
	for edge, arc := range l.arcOf {
		cellOf[arc] = places[edge]
	}
	next := uint32(0)
	for arc, place := range cellOf {
		if place != none {
			c.edgeOf[next], cellOf[arc] = place, next
			next++
		}
	}
	for edge, place := range places {
		if place != none {
			c.ends, c.bounds[cellOf[l.arcOf[edge]]] = append(c.ends, ends[2*edge], ends[2*edge+1]), bounds[edge]
		}
	}
	err := pool.Quiet().For(ctx, len(l.chunks), 1, func(_, i, _ int) {
		chunk, kept := l.chunks[i], 0
		for _, t := range chunk {
			t = [3]uint32{cellOf[t[0]], cellOf[t[1]], cellOf[t[2]]}
			chunk[kept] = t
			kept += int(^(t[0] | t[1] | t[2]) >> 31)
		}
		l.chunks[i] = chunk[:kept]
	})
	c.triangles = slices.Concat(l.chunks...)
	return c, err
}

func (c edgeCore) cells() []uint32 { return c.ends }

func (c edgeCore) bytes() int64 {
	return int64(len(c.bounds))*bytesPerSparseEdge + int64(len(c.triangles))*bytesPerTriangle
}

// Peel returns the level of each of the core's edges.
func (c edgeCore) Peel(ctx context.Context, pool parallel.Pool) ([]uint32, error) {
	p := c.peeler(pool)
	err := p.run(ctx)
	return c.byEdge(p.supports), err
}

func (c edgeCore) byEdge(byCell []uint32) []uint32 {
	values := make([]uint32, len(byCell))
	for cell, edge := range c.edgeOf {
		values[edge] = byCell[cell]
	}
	return values
}

func (c edgeCore) peeler(pool parallel.Pool) *peeler {
	r := &edgeResidual{
		triangles: c.triangles, states: make([]links.State, len(c.bounds)), starts: make([]uint32, len(c.bounds)+1),
		incident: make([]uint32, 3*len(c.triangles)), taken: make([]uint32, len(c.triangles)/32+1), found: make([][]uint32, pool.Workers()),
	}
	supports := make([]uint32, len(c.bounds))
	for _, t := range c.triangles {
		supports[t[0]]++
		supports[t[1]]++
		supports[t[2]]++
	}
	for cell := 1; cell < len(supports); cell++ {
		r.starts[cell+1] = r.starts[cell] + supports[cell-1] // filling moves each start down one place
	}
	for i, t := range c.triangles {
		for _, cell := range t {
			r.incident[r.starts[cell+1]] = uint32(i)
			r.starts[cell+1]++
		}
	}
	return &peeler{pool: pool, residual: r, supports: supports, bounds: c.bounds}
}

// edgeResidual is the residual of an edgeCore.
type edgeResidual struct {
	triangles        [][3]uint32
	starts, incident []uint32 // each edge's triangles
	states           []links.State
	taken            []uint32   // a bit for each triangle
	found            [][]uint32 // scratch, by worker
}

func (r *edgeResidual) States() []links.State { return r.states }

func (r *edgeResidual) Mark(_ int, cells []uint32, state links.State, _ bool) {
	for _, cell := range cells {
		r.states[cell] = state
	}
}

// Supported gives a triangle to the first of its edges to set its bit.
func (r *edgeResidual) Supported(members []uint32, worker int, cells []uint32) []uint32 {
	found := r.found[worker][:0]
	for _, cell := range cells {
		found = append(found, r.starts[cell])
	}
	simd.Prefetch(r.incident, found)
	found = found[:0]
	for _, cell := range cells {
		found = append(found, r.incident[r.starts[cell]:r.starts[cell+1]]...)
	}
	r.found[worker] = found
	kept := uint32(0)
	for _, triangle := range found {
		found[kept] = triangle
		kept += ^atomic.LoadUint32(&r.taken[triangle/32]) >> (triangle % 32) & 1
	}
	simd.Prefetch(r.triangles, found[:kept])
	start := len(members)
	for _, triangle := range found[:kept] {
		if bit := uint32(1) << (triangle % 32); atomic.OrUint32(&r.taken[triangle/32], bit)&bit == 0 {
			t := r.triangles[triangle]
			members = append(members, t[0], t[1], t[2])
		}
	}
	end := start
	for _, cell := range members[start:] {
		members[end] = cell
		if r.states[cell] == links.Waiting {
			end++
		}
	}
	return members[:end]
}
