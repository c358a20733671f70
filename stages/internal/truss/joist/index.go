package joist

import (
	"context"
	"sync"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
)

// Index finds the joists among a list of cells. A cell's id is its place in that list. It is safe
// for concurrent use.
type Index struct {
	links *links
	ids   func() *sets.Dictionary
}

// NewIndex indexes distinct cells of one size, which is at least 2. Vertices holds them one after
// the other, each ascending, as the Vertices of a sets.List do. The index keeps the slice.
func NewIndex(ctx context.Context, pool parallel.Pool, size int, vertices []uint32) (*Index, error) {
	links, err := newLinks(ctx, pool, size, vertices, true)
	if err != nil {
		return nil, err
	}
	return &Index{links: links, ids: sync.OnceValue(func() *sets.Dictionary {
		var ids sets.Dictionary
		for at := 0; at < len(vertices); at += size {
			ids.Add(vertices[at : at+size])
		}
		return &ids
	})}, nil
}

// Len is the number of cells.
func (x *Index) Len() int { return len(x.links.faces) / x.links.size }

// Find returns the id of an ascending simplex, if it is a cell. The first call builds a hash table.
func (x *Index) Find(simplex []uint32) (cell uint32, found bool) { return x.ids().Find(simplex) }

// Walkers returns a new Walker for each of the pool's workers.
func (x *Index) Walkers(pool parallel.Pool) []*Walker { return x.links.walkers(pool) }
