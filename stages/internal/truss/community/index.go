package community

import (
	"context"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/graph"
	"github.com/joistflow/joist/stages/internal/base/links"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/truss/rectangle"
	"github.com/joistflow/joist/stages/internal/truss/triangle"
)

// Index is the cells of one size in the form in which their supports are counted: a graph for edges, and
// links for larger cells. It is only read.
type Index struct {
	Graph  *graph.Graph
	Layout rectangle.Layout // of the graph, or nil
	Links  *links.Index
}

// Indexes holds an Index for some sizes.
type Indexes map[int]*Index

// NewIndex indexes distinct cells of one size, of which there is at least one.
func NewIndex(ctx context.Context, pool parallel.Pool, cells sets.List) (x *Index, err error) {
	x = new(Index)
	if size := cells.Size(0); size == 2 && cells.Len() <= graph.MaxEdges {
		x.Graph, err = graph.New(ctx, pool, cells)
	} else {
		x.Links, err = links.New(ctx, pool, size, cells.Vertices)
	}
	return x, err
}

// Holds reports whether the index has exactly these cells, in this order.
func (x *Index) Holds(cells sets.List) bool {
	if x.Links != nil {
		return slices.Equal(x.Links.Vertices, cells.Vertices)
	}
	if x.Graph.Edges() != cells.Len() {
		return false
	}
	var ends []uint32
	for edge := range cells.Len() {
		ends = x.Graph.AppendOriginal(ends[:0], edge, edge+1)
		if !slices.Equal(ends, cells.At(edge)) {
			return false
		}
	}
	return true
}

// ByRectangle is the Linker that joins the edges of each rectangle, once all are present.
func (x *Index) ByRectangle(ctx context.Context, pool parallel.Pool, places []uint32) (Link, error) {
	return rectangle.Link(ctx, pool, x.Graph, x.Layout, places)
}

// ByJoist is the Linker that joins the members of each joist, which for edges is a triangle, once all are
// present.
func (x *Index) ByJoist(ctx context.Context, pool parallel.Pool, places []uint32) (Link, error) {
	if x.Graph != nil {
		return triangle.Link(ctx, pool, x.Graph, places)
	}
	walkers := x.Links.Walkers(pool)
	return func(worker int, batch []uint32, join func(cell, earlier uint32)) {
		for _, cell := range batch {
			joists, place := walkers[worker].Joists(cell), places[cell]
			for i := range joists.Len() {
				members, last := joists.Members(i), place
				for _, member := range members {
					last = max(last, places[member])
				}
				if last > place {
					continue
				}
				for _, member := range members {
					join(cell, member)
				}
			}
		}
	}, nil
}
