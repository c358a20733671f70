package joist

import (
	"context"
	"errors"
	"sync/atomic"

	"github.com/joistflow/joist/stages/internal/base/links"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/simd"
)

// edgeSupports emits the edges of a graph, and returns their core.
func (l listing) edgeSupports(ctx context.Context, pool parallel.Pool, out *rowWriter) (*sharedCore, error) {
	if l.keep {
		return l.graphSupports(ctx, pool, out)
	}
	ends, bounds := l.vertices, l.bounds
	triangles, arcOf, err := listTriangles(ctx, pool, ends)
	if errors.Is(err, errNoRoom) {
		return l.graphSupports(ctx, pool, out)
	}
	if err != nil {
		return nil, err
	}
	byArc, err := triangles.tally(ctx, pool, len(arcOf))
	if err != nil {
		return nil, err
	}
	counts, supports := sum(byArc), make([]uint32, batchRows)
	for lo := 0; lo < len(arcOf); lo += batchRows {
		hi := min(lo+batchRows, len(arcOf))
		for i, arc := range arcOf[lo:hi] {
			supports[i] = counts[arc]
		}
		for i, arc := range arcOf[lo:hi] {
			if supports[i] == bounds[lo+i] {
				counts[arc] = dropped
			}
		}
		if err := out.write(ends[2*lo:2*hi], supports[:hi-lo], bounds[lo:hi]); err != nil {
			return nil, err
		}
	}
	core, err := narrowEdges(ctx, pool, triangles, ends, bounds, arcOf, counts)
	return share(core), err
}

// edgeCore is a Core of the edges of a sparse graph.
//
// Stored joists: such a graph has a few triangles for each edge, and finding an edge's among long links
// takes far longer than reading them.
type edgeCore struct {
	ends      []uint32
	cellOf    []uint32 // by edge
	bounds    []uint32 // by cell
	triangles triangleList
}

// dropped marks an arc that is not in the core. No other has its highest bit set.
const dropped = ^uint32(0)

// newEdgeCore returns errNoRoom if the graph is dense.
func newEdgeCore(ctx context.Context, pool parallel.Pool, ends, bounds []uint32) (edgeCore, error) {
	triangles, arcOf, err := listTriangles(ctx, pool, ends)
	if err != nil {
		return edgeCore{}, err
	}
	return narrowEdges(ctx, pool, triangles, ends, bounds, arcOf, make([]uint32, len(arcOf)))
}

// narrowEdges returns the core of the arcs that byArc does not mark as dropped. It overwrites the triangles,
// arcOf and byArc.
func narrowEdges(ctx context.Context, pool parallel.Pool, triangles triangleList, ends, bounds, arcOf, byArc []uint32) (edgeCore, error) {
	cells := uint32(0)
	for arc, mark := range byArc {
		if mark != dropped {
			byArc[arc] = cells
			cells++
		}
	}
	triangles, err := triangles.renumbered(ctx, pool, byArc)
	c := edgeCore{ends: make([]uint32, 0, 2*cells), cellOf: make([]uint32, 0, cells), bounds: make([]uint32, cells), triangles: triangles}
	for edge, arc := range arcOf {
		arcOf[edge] = byArc[arc] // a loop of its own lets the cache misses overlap
	}
	for edge, cell := range arcOf {
		if cell != dropped {
			c.ends, c.cellOf, c.bounds[cell] = append(c.ends, ends[2*edge], ends[2*edge+1]), append(c.cellOf, cell), bounds[edge]
		}
	}
	return c, err
}

func (c edgeCore) cells() []uint32 { return c.ends }

func (c edgeCore) bytes() int64 {
	return int64(len(c.bounds))*bytesPerSparseEdge + int64(c.triangles.len())*bytesPerTriangle
}

// Peel returns the level of each of the core's edges.
func (c edgeCore) Peel(ctx context.Context, pool parallel.Pool) ([]uint32, error) {
	p, err := c.peeler(ctx, pool)
	if err != nil {
		return nil, err
	}
	err = p.run(ctx)
	return c.byEdge(p.supports), err
}

func (c edgeCore) byEdge(byCell []uint32) []uint32 {
	values := make([]uint32, len(byCell))
	for edge, cell := range c.cellOf {
		values[edge] = byCell[cell]
	}
	return values
}

func (c edgeCore) peeler(ctx context.Context, pool parallel.Pool) (*peeler, error) {
	starts, incident, err := c.triangles.transpose(ctx, pool, len(c.bounds))
	if err != nil {
		return nil, err
	}
	p := &peeler{pool: pool, supports: make([]uint32, len(c.bounds)), bounds: c.bounds, residual: &edgeResidual{
		triangles: c.triangles, starts: starts, incident: incident, states: make([]links.State, len(c.bounds)),
		taken: make([]uint32, c.triangles.len()/32+1), found: make([][]uint32, pool.Workers()),
	}}
	for cell := range p.supports {
		p.supports[cell] = starts[cell+1] - starts[cell]
	}
	return p, nil
}

// edgeResidual is the residual of an edgeCore.
type edgeResidual struct {
	triangles        triangleList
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

func (r *edgeResidual) Drop(round []uint32) { r.Mark(0, round, links.Gone, false) }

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
	// Reading the triangles before any atomic step lets their cache misses overlap.
	start := len(members)
	for _, triangle := range found[:kept] {
		t := &r.triangles[triangle/chunkTriangles][triangle%chunkTriangles]
		members = append(members, t[0], t[1], t[2])
	}
	end := start
	for i, triangle := range found[:kept] {
		bit := uint32(1) << (triangle % 32)
		before := atomic.OrUint32(&r.taken[triangle/32], bit)
		if before&bit != 0 {
			continue
		}
		for _, cell := range members[start+3*i:][:3] {
			members[end] = cell
			if r.states[cell] == links.Waiting {
				end++
			}
		}
	}
	return members[:end]
}
