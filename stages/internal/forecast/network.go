package forecast

import (
	"context"
	"slices"
	"sync/atomic"

	"github.com/joistflow/joist/stages/internal/base/facets"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/projection"
	"github.com/joistflow/joist/stages/internal/base/sets"
)

// network is the weighted clique graph of one window, with its vertices numbered by rank.
type network struct {
	groups   *facets.Complex
	original []uint32
	edges    sets.List
	weights  []float64
	// neighbours and incident list each vertex's neighbours and the edges to them, side by side.
	neighbours, incident sets.List
}

func newNetwork(ctx context.Context, pool parallel.Pool, window Window, rank []uint32) (*network, error) {
	groups, original := window.Groups.Dense(rank)
	n := &network{groups: facets.New(groups), original: original}
	var err error
	if n.edges, n.weights, err = projection.Clique(ctx, pool, groups, window.Weights); err != nil {
		return nil, err
	}
	// The edges are in lexicographic order, so each vertex meets its neighbours in rising order.
	n.incident = n.edges.Transpose()
	n.neighbours = sets.List{Offsets: n.incident.Offsets, Vertices: make([]uint32, 0, len(n.incident.Vertices))}
	for v := range n.incident.Len() {
		for _, edge := range n.incident.At(v) {
			a, b := n.ends(edge)
			n.neighbours.Vertices = append(n.neighbours.Vertices, a+b-uint32(v))
		}
	}
	return n, nil
}

func (n *network) ends(edge uint32) (u, v uint32) {
	return n.edges.Vertices[2*edge], n.edges.Vertices[2*edge+1]
}

func (n *network) neighboursOf(v uint32) []uint32 { return n.neighbours.At(int(v)) }

func (n *network) degree(v uint32) float64 { return float64(n.neighbours.Size(int(v))) }

// triangle is an open triangle: its vertices in rising order, and its edges.
type triangle struct {
	vertices, edges [3]uint32
}

// openTriangles lists the open triangles in lexicographic order. It tells fit how many more it has found.
// Once that says no, it goes on counting them, and returns none.
func (n *network) openTriangles(ctx context.Context, pool parallel.Pool, fit func(int) (bool, error)) ([]triangle, error) {
	const grain = 256
	parts := make([][]triangle, (n.edges.Len()+grain-1)/grain)
	var full atomic.Bool
	closed := make([]*facets.Cofaces, pool.Workers())
	err := pool.Try(ctx, n.edges.Len(), grain, func(worker, lo, hi int) error {
		if closed[worker] == nil {
			closed[worker] = n.groups.Cofaces()
		}
		var found []triangle
		for edge := uint32(lo); edge < uint32(hi); edge++ {
			u, v := n.ends(edge)
			a, b := n.neighboursOf(u), n.neighboursOf(v)
			for i, j := sets.NextCommon(a, b, sets.Seek(a, 0, v), 0); i < len(a); i, j = sets.NextCommon(a, b, i+1, j+1) {
				if !closed[worker].Has(n.edges.At(int(edge)), a[i]) {
					found = append(found, triangle{
						[3]uint32{u, v, a[i]}, [3]uint32{edge, n.incident.At(int(u))[i], n.incident.At(int(v))[j]},
					})
				}
			}
		}
		fits, err := fit(len(found))
		if fits {
			parts[lo/grain] = found
		} else {
			full.Store(true)
		}
		return err
	})
	if err != nil || full.Load() {
		return nil, err
	}
	return slices.Concat(parts...), nil
}

// outcomes tells which triangles are closed in the span of time after their own.
func outcomes(ctx context.Context, triangles sets.List, next Window) ([]bool, error) {
	closed := make([]bool, triangles.Len())
	if next.AfterGap || len(closed) == 0 {
		return closed, nil
	}
	later := facets.New(next.Groups).Cofaces()
	err := parallel.Pool{}.For(ctx, len(closed), triangleGrain, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			t := triangles.At(i)
			closed[i] = later.Has(t[:2], t[2])
		}
	})
	return closed, err
}
