package triangle

import (
	"context"
	"unsafe"

	"github.com/joistflow/joist/stages/internal/base/graph"
)

// finishInMatrix finds the levels of the edges that are not gone. ArcsOf gives a vertex's part of those.
func (p *peeler) finishInMatrix(ctx context.Context, g *graph.Graph, arcsOf func(v uint32) []graph.Arc) error {
	order := chain(g.Vertices(), arcsOf, p.supports)
	rowOf, waiting := make([]uint16, g.Vertices()), make([]uint32, 0, p.left)
	for row, v := range order {
		rowOf[v] = uint16(row)
		for _, arc := range arcsOf(v) {
			if arc.To > v {
				waiting = append(waiting, arc.Edge)
			}
		}
	}
	_, arcs := g.Adjacency()
	m := newMatrix(p.spin, len(order), int16(p.level), asCounters(arcs))
	for _, edge := range waiting {
		u, v := g.Ends(edge)
		// Only a fixed edge can have more support than there are rows, and it is then removed after all
		// others.
		m.add(cell{rowOf[u], rowOf[v]}, int16(min(p.supports[edge], uint32(m.rows))), p.unfixedBit(edge) == 1)
	}
	err := m.peel(ctx, func(pending int) { p.pool.Report(int64(g.Edges()-pending), int64(g.Edges())) })
	for _, edge := range waiting {
		u, v := g.Ends(edge)
		if p.unfixedBit(edge) == 1 {
			p.supports[edge] = m.levelOf(cell{rowOf[u], rowOf[v]})
		}
	}
	return err
}

// asCounters returns the memory of arcs that are no longer needed, from the start of a cache line.
func asCounters(arcs []graph.Arc) []int16 {
	const lineBytes = 64
	start := unsafe.Pointer(unsafe.SliceData(arcs))
	counters := unsafe.Slice((*int16)(start), len(arcs)*int(unsafe.Sizeof(graph.Arc{}))/2)
	return counters[min(int(-uintptr(start)%lineBytes/2), len(counters)):]
}

// chain orders the vertices that have arcs.
//
// Locality: each is followed by the neighbour, of those not yet placed, whose neighbours are most like its
// own. So the common neighbours of an edge's ends fill few words of a row, and the others are skipped. An
// edge's support is the number of those, so their Jaccard index needs no intersection.
func chain(vertices int, arcsOf func(v uint32) []graph.Arc, supports []uint32) (order []uint32) {
	degrees := make([]uint32, vertices) // zero once placed
	for v := range degrees {
		degrees[v] = uint32(len(arcsOf(uint32(v))))
	}
	for first := range uint32(vertices) {
		for v := first; degrees[v] > 0; {
			arcs := arcsOf(v)
			order, degrees[v] = append(order, v), 0
			// The index rises with the common neighbours over the sum of the degrees.
			common, sum := uint64(0), uint64(1)
			for _, arc := range arcs {
				if degrees[arc.To] == 0 {
					continue
				}
				if c, s := uint64(supports[arc.Edge]), uint64(len(arcs))+uint64(degrees[arc.To]); c*sum >= common*s {
					v, common, sum = arc.To, c, s
				}
			}
		}
	}
	return order
}
