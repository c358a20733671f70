package topology

import (
	"context"
	"errors"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/topology/homology"
)

var errMissingFace = errors.New("a simplex has a face that is not among the rows: the facets and the trussness must describe one complex")

// Persistence returns the bars of dimensions 0 to maxSize-2, as the simplices of up to maxSize vertices
// enter from the highest trussness down. A vertex enters with its best edge, or at 0 if it has none.
// The decomposition must start at size 2.
func (d *Decomposition) Persistence(ctx context.Context, pool parallel.Pool, maxSize int) ([]homology.Bar, error) {
	var below sets.Dictionary
	for i := range d.facets.Vertices {
		below.Add(d.facets.Vertices[i : i+1])
	}
	layers := []homology.Layer{{Levels: make([]int64, below.Len())}}
	// One empty layer past the largest simplices is enough to leave their classes alive.
	last := min(maxSize, max(len(d.bySize), 2))
	for size := 2; size <= last; size++ {
		c := d.of(size).lexicographic()
		faces, err := c.faces(ctx, pool, &below)
		if err != nil {
			return nil, err
		}
		layers = append(layers, homology.Layer{Levels: c.trussness, Faces: faces})
		if size < last {
			below = sets.Dictionary{}
			for i := range c.Len() {
				below.Add(c.At(i))
			}
		}
	}
	vertices, edges := layers[0], layers[1]
	for i, v := range edges.Faces {
		vertices.Levels[v] = max(vertices.Levels[v], edges.Levels[i/2])
	}
	return homology.Bars(ctx, pool, layers)
}

// faces numbers the faces of each cell in turn.
func (c cells) faces(ctx context.Context, pool parallel.Pool, below *sets.Dictionary) ([]uint32, error) {
	faces := make([]uint32, len(c.Vertices))
	const grain = 1 << 13
	err := pool.Quiet().Try(ctx, c.Len(), grain, func(_, lo, hi int) error {
		buffer := make([]uint32, 0, c.Size)
		for i := lo; i < hi; i++ {
			for omitted := range c.Size {
				face, found := below.Find(sets.Without(buffer, c.At(i), omitted))
				if !found {
					return errMissingFace
				}
				faces[i*c.Size+omitted] = face
			}
		}
		return nil
	})
	return faces, err
}
