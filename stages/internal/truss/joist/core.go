package joist

import (
	"context"
	"sync"

	"github.com/joistflow/joist/stages/internal/base/links"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/truss/community"
)

// Core is the cells of one size that have to be peeled: all whose support is above their bound, and
// perhaps others. It never changes, so stages can share it.
//
// A cell whose support is its bound lies in one facet, and so do its joists. The bounds of their members
// are no lower than its own, so those joists raise no cell above its bound. Hence a core may leave such
// cells out, as long as none of its own is removed before its bound.
type Core struct {
	Index  *links.Index
	Counts []uint32 // of each cell's joists within the core
	Bounds []uint32
}

// NewCore indexes distinct cells, and counts their joists. It keeps the slices.
func NewCore(ctx context.Context, pool parallel.Pool, size int, vertices, bounds []uint32) (Core, error) {
	return newCore(ctx, pool, size, vertices, bounds, make([]uint32, len(vertices)/size))
}

// newCore is NewCore given lower bounds on the counts, which it overwrites.
func newCore(ctx context.Context, pool parallel.Pool, size int, vertices, bounds, counts []uint32) (Core, error) {
	index, err := links.New(ctx, pool, size, vertices)
	if err != nil {
		return Core{}, err
	}
	return Core{Index: index, Counts: counts, Bounds: bounds}, countJoists(ctx, pool, index, counts)
}

// narrowed returns a core without the fixed cells, if those are so many that indexing the others again pays.
func (c Core) narrowed(ctx context.Context, pool parallel.Pool, supports []uint32) (Core, error) {
	unfixed, size := 0, c.Index.Size
	for cell, support := range supports {
		unfixed += int(min(support-c.Bounds[cell], 1))
	}
	if 2*unfixed > len(supports) {
		return c, nil
	}
	vertices, bounds := make([]uint32, 0, unfixed*size), make([]uint32, 0, unfixed)
	for cell, support := range supports {
		if support > c.Bounds[cell] {
			vertices, bounds = append(vertices, c.Index.At(uint32(cell))...), append(bounds, c.Bounds[cell])
		}
	}
	return NewCore(ctx, pool.Quiet(), size, vertices, bounds)
}

func (c Core) cells() []uint32 { return c.Index.Vertices }

func (c Core) bytes() int64 { return int64(len(c.Counts)) * bytesPerCell(c.Index.Size) }

// peelable is a Core, or a form that one takes for the edges of a graph.
type peelable interface {
	Peel(ctx context.Context, pool parallel.Pool) (levels []uint32, err error)
	cells() (vertices []uint32)
	bytes() int64 // with what Peel adds
}

// Cores holds, by size, what Supports has built and PeelStream would otherwise build again.
type Cores map[int]*sharedCore

// Indexes returns those of all cells of a size that Supports has kept.
func (c Cores) Indexes() community.Indexes {
	indexes := community.Indexes{}
	for size, core := range c {
		if core.index != nil {
			indexes[size] = core.index
		}
	}
	return indexes
}

// sharedCore is peeled by the first of its readers, and then keeps only its cells, their levels, and any
// index that is wanted later.
type sharedCore struct {
	mutex            sync.Mutex
	core             peelable // nil once it is peeled
	size             int64    // in bytes, until then
	vertices, levels []uint32
	order            []uint32 // nil unless a reader has asked for it
	index            *community.Index
}

func share(core peelable) *sharedCore {
	return &sharedCore{core: core, size: core.bytes(), vertices: core.cells()}
}

func (s *sharedCore) peel(ctx context.Context, pool parallel.Pool) (_ []uint32, err error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.core != nil {
		if s.levels, err = s.core.Peel(ctx, pool); err != nil {
			return nil, err
		}
		s.core = nil
	}
	return s.levels, nil
}
