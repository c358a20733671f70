package hop

import (
	"context"
	"math/bits"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/simd"
)

const (
	// taskWords is enough reading to be worth handing to another thread.
	taskWords = 1 << 20
	// batchRows is how many rows are recomputed before their losses are copied to the other rows.
	batchRows = 512
)

// bitBalls keeps every vertex's ball of every radius as a row of bits. A ball is the union of the
// neighbours' next smaller ones.
//
// Symmetric update: a path of j edges has an end within (j-1)/2 hops of each of its edges. So when edges
// are removed, only the rows that near to them are recomputed. Distance is symmetric, so where row v
// loses bit w, row w loses bit v, and that updates all other rows.
type bitBalls struct {
	*residualGraph
	pool     parallel.Pool
	words    int      // in a row
	places   []uint32 // each vertex's bit
	vertexAt []uint32
	layers   [][]uint64 // the rows of radius 1, 2 and so on
	sizes    []int32    // of the balls in the last layer

	near, shrunk *vertexSet
	far          []uint64         // a row of the vertices that are not near
	before       []uint64         // a batch of rows as they were
	newSizes     [batchRows]int32 // and their sizes now
}

func newBitBalls(ctx context.Context, pool parallel.Pool, r *residualGraph, hops int) (*bitBalls, error) {
	n := r.Vertices()
	b := &bitBalls{
		residualGraph: r, pool: pool, words: rowWords(n), sizes: make([]int32, n),
		near: newVertexSet(n), shrunk: newVertexSet(n),
	}
	b.places, b.vertexAt = r.bfsOrder()
	b.far = slices.Repeat([]uint64{^uint64(0)}, b.words)

	for layer := range hops {
		b.layers = append(b.layers, make([]uint64, n*b.words))
		err := pool.Quiet().For(ctx, n, b.grain(), func(_, lo, hi int) {
			for _, v := range b.vertexAt[lo:hi] {
				if layer > 0 {
					copy(b.row(layer, v), b.far)
					b.sizes[v] = b.recompute(layer, v)
					continue
				}
				b.set(b.row(0, v), v)
				for _, w := range r.neighbours(v) {
					b.set(b.row(0, v), w)
				}
			}
		})
		if err != nil {
			return nil, err
		}
	}
	return b, nil
}

func (b *bitBalls) row(layer int, v uint32) []uint64 {
	return b.layers[layer][int(v)*b.words:][:b.words]
}

func (b *bitBalls) set(row []uint64, v uint32)   { row[b.places[v]/64] |= 1 << (b.places[v] % 64) }
func (b *bitBalls) unset(row []uint64, v uint32) { row[b.places[v]/64] &^= 1 << (b.places[v] % 64) }

// grain is the number of rows in a task, if they are of average degree.
func (b *bitBalls) grain() int { return taskWords / b.words * b.Vertices() / (2 * b.Edges()) }

// recompute works out a row from the layer below, and returns its size.
func (b *bitBalls) recompute(layer int, v uint32) int32 {
	return int32(simd.Shrink(b.row(layer, v), b.layers[layer-1], b.neighbours(v)))
}

func (b *bitBalls) measure(_ context.Context, vertices []uint32, sizes []int32) error {
	for _, v := range vertices {
		sizes[v] = b.sizes[v]
	}
	return nil
}

func (b *bitBalls) count(ctx context.Context, edges []uint32, supports []int64) error {
	last := len(b.layers) - 1
	return b.pool.For(ctx, len(edges), taskWords/b.words, func(_, lo, hi int) {
		for _, edge := range edges[lo:hi] {
			u, v := b.Ends(edge)
			supports[edge] = int64(simd.CountBoth(b.row(last, u), b.row(last, v))) - 2
		}
	})
}

func (b *bitBalls) update(ctx context.Context, edges, ends []uint32) ([]uint32, error) {
	for _, edge := range edges {
		u, v := b.Ends(edge)
		b.unset(b.row(0, u), v)
		b.unset(b.row(0, v), u)
	}
	b.shrunk.clear()
	b.near.reset(ends...)
	for layer := 1; layer < len(b.layers); layer++ {
		if layer%2 == 0 {
			b.expand(b.near, 1)
		}
		for _, v := range b.near.list {
			b.unset(b.far, v)
		}
		for batch := range slices.Chunk(b.near.list, batchRows) {
			if err := b.recomputeBatch(ctx, layer, batch); err != nil {
				return nil, err
			}
		}
	}
	for _, v := range b.near.list {
		b.set(b.far, v)
	}
	return b.shrunk.list, nil
}

func (b *bitBalls) recomputeBatch(ctx context.Context, layer int, batch []uint32) error {
	sizes := &b.newSizes
	b.before = slices.Grow(b.before[:0], len(batch)*b.words)[:len(batch)*b.words]
	err := b.pool.For(ctx, len(batch), b.grain()/8, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			copy(b.before[i*b.words:], b.row(layer, batch[i]))
			sizes[i] = b.recompute(layer, batch[i])
		}
	})
	last := layer == len(b.layers)-1
	for i, v := range batch {
		if err != nil || last && sizes[i] == b.sizes[v] {
			continue
		}
		if last {
			b.sizes[v] = sizes[i]
			b.shrunk.add(v)
		}
		before := b.before[i*b.words:][:b.words]
		for at, now := range b.row(layer, v) {
			for lost := before[at] &^ now & b.far[at]; lost != 0; lost &= lost - 1 {
				w := b.vertexAt[64*at+bits.TrailingZeros64(lost)]
				b.unset(b.row(layer, w), v)
				if last {
					b.sizes[w]--
					b.shrunk.add(w)
				}
			}
		}
	}
	return err
}

// rowWords is the length of a row, which is whole blocks.
func rowWords(vertices int) int { return (vertices/(64*simd.BlockWords) + 1) * simd.BlockWords }
