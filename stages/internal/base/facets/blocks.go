package facets

import (
	"cmp"
	"context"
	"sync"

	"github.com/joistflow/joist/stages/internal/base/parallel"
)

const (
	// A thread lists about spanSubsets subsets of facets at a time, and holds up to maxBlock simplices
	// until their turn comes.
	spanSubsets = 1 << 15
	maxBlock    = 1 << 16
)

// Block is consecutive simplices of one size. Its slices are valid until the visit returns.
type Block struct {
	Vertices     []uint32
	Largest, Cut []uint32 // for each simplex, as in a Run
	// Subsets is the number of subsets of facets that the simplices stand for, which counts repeats.
	Subsets int64
}

// InOrder lists the simplices of a size on all threads, and visits them in lexicographic order, one block
// at a time. The blocks do not depend on the threads.
func (c *Complex) InOrder(ctx context.Context, pool parallel.Pool, size int, visit func(Block) error) error {
	starts := c.spans(size)
	// A span's gate opens when all before it have been visited.
	gates := make([]sync.Mutex, len(starts))
	for i := 1; i < len(gates); i++ {
		gates[i].Lock()
	}
	var failure error // guarded by the gates
	listers, blocks := make([]*Lister, pool.Workers()), make([]Block, pool.Workers())
	return pool.Try(ctx, len(starts)-1, 1, func(worker, span, _ int) error {
		defer gates[span+1].Unlock()
		awaitTurn := sync.OnceFunc(gates[span].Lock)
		defer awaitTurn()
		if listers[worker] == nil {
			listers[worker] = c.Lister(size)
		}
		block := blocks[worker]
		flush := func() bool {
			awaitTurn()
			if failure == nil && len(block.Largest) > 0 {
				failure = cmp.Or(visit(block), ctx.Err())
			}
			block = Block{Vertices: block.Vertices[:0], Largest: block.Largest[:0], Cut: block.Cut[:0]}
			return failure == nil
		}
		for first, more := starts[span], true; first < starts[span+1] && more; first++ {
			more = listers[worker].From(first, func(run Run) bool {
				block.append(run)
				return len(block.Largest) < maxBlock || flush()
			})
		}
		flush()
		blocks[worker] = block
		return failure
	})
}

func (b *Block) append(run Run) {
	vertices := b.Vertices
	for _, last := range run.Lasts {
		for _, v := range run.Prefix { //nolint:staticcheck // so few are copied faster one by one
			vertices = append(vertices, v)
		}
		vertices = append(vertices, last)
	}
	b.Vertices, b.Largest = vertices, append(b.Largest, run.Largest...)
	b.Subsets += run.subsets
	if run.Cut != nil {
		b.Cut = append(b.Cut, run.Cut...)
	}
}

// spans cuts the vertices into ranges that are each least in about spanSubsets subsets of the size. It
// returns their starts, and the end of the last.
func (c *Complex) spans(size int) []uint32 {
	led := make([]uint32, c.MaxSize()) // the subsets that a vertex leads, by the vertices that follow it
	for after := range led {
		led[after] = uint32(min(Binomial(after, size-1), spanSubsets))
	}
	loads := make([]uint32, c.Bound())
	for i := range int(c.Larger(size - 1)) {
		facet := c.Facets.At(i)
		for at, v := range facet[:len(facet)-size+1] {
			loads[v] = min(loads[v]+led[len(facet)-at-1], spanSubsets)
		}
	}
	starts, load := []uint32{0}, uint32(0)
	for v, own := range loads {
		load += own
		if load >= spanSubsets || v == len(loads)-1 {
			starts, load = append(starts, uint32(v+1)), 0
		}
	}
	return starts
}
