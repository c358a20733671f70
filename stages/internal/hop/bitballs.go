package hop

import (
	"context"
	"math/bits"
	"slices"

	"github.com/joistflow/joist/stages/internal/sets"
	"github.com/joistflow/joist/stages/internal/work"
)

// bitBalls keeps every vertex's ball of every radius as a row of bits. A ball is the union of the
// neighbours' next smaller ones. Rows are brought up to date only when they are needed, and a stale
// row always holds the true one.
type bitBalls struct {
	*remnant
	pool     work.Pool
	words    int      // in a row
	places   []uint32 // each vertex's bit
	vertexAt []uint32
	layers   []layer // of radius 1, 2 and so on
	sizes    []int32 // of the balls in the last layer
	batch    []uint32
}

type layer struct {
	rows          []uint64
	stale, wanted []uint64 // rows of bits themselves
}

func newBitBalls(pool work.Pool, r *remnant, hops int) *bitBalls {
	n := r.Vertices()
	b := &bitBalls{remnant: r, pool: pool, words: rowWords(n), places: make([]uint32, n), sizes: make([]int32, n)}
	// In the order of a search, balls are bunched, and the empty blocks between cost nothing.
	order := newVertexSet(n)
	for root, done := n-1, 0; root >= 0; root-- {
		for order.add(uint32(root)); done < len(order.list); done++ {
			b.places[order.list[done]] = uint32(done)
			for _, w := range r.neighbours(order.list[done]) {
				order.add(w)
			}
		}
	}
	b.vertexAt = order.list

	everyone := make([]uint64, b.words)
	b.layers = []layer{{rows: make([]uint64, n*b.words)}}
	for v := range uint32(n) {
		b.set(everyone, v)
		b.set(b.row(0, v), v)
		for _, w := range r.neighbours(v) {
			b.set(b.row(0, v), w)
		}
	}
	for range hops - 1 {
		b.layers = append(b.layers, layer{slices.Repeat(everyone, n), slices.Clone(everyone), make([]uint64, b.words)})
	}
	return b
}

func (b *bitBalls) row(layer int, v uint32) []uint64 {
	return b.layers[layer].rows[int(v)*b.words:][:b.words]
}

func (b *bitBalls) set(row []uint64, v uint32)   { row[b.places[v]/64] |= 1 << (b.places[v] % 64) }
func (b *bitBalls) unset(row []uint64, v uint32) { row[b.places[v]/64] &^= 1 << (b.places[v] % 64) }

// members appends the vertices that are in both rows.
func (b *bitBalls) members(to []uint32, row, mask []uint64) []uint32 {
	for i, word := range row {
		for word &= mask[i]; word != 0; word &= word - 1 {
			to = append(to, b.vertexAt[64*i+bits.TrailingZeros64(word)])
		}
	}
	return to
}

func (b *bitBalls) last() *layer { return &b.layers[len(b.layers)-1] }

func (b *bitBalls) measure(ctx context.Context, vertices []uint32, sizes []int32) error {
	for _, v := range vertices {
		b.set(b.last().wanted, v)
	}
	err := b.refresh(ctx)
	for _, v := range vertices {
		sizes[v] = b.sizes[v]
	}
	return err
}

func (b *bitBalls) count(ctx context.Context, edges []uint32, supports []int64) error {
	for _, edge := range edges {
		u, v := b.Ends(edge)
		b.set(b.last().wanted, u)
		b.set(b.last().wanted, v)
	}
	if err := b.refresh(ctx); err != nil {
		return err
	}
	last := len(b.layers) - 1
	return b.pool.For(ctx, len(edges), taskWords/b.words, func(_, lo, hi int) {
		for _, edge := range edges[lo:hi] {
			u, v := b.Ends(edge)
			supports[edge] = int64(sets.CountBoth(b.row(last, u), b.row(last, v))) - 2
		}
	})
}

// taskWords is enough reading to be worth handing to another thread.
const taskWords = 1 << 20

// refresh brings up to date the wanted rows of the last layer, and the rows that those are made from.
func (b *bitBalls) refresh(ctx context.Context) error {
	for j := len(b.layers) - 1; j > 1; j-- {
		b.batch = b.members(b.batch[:0], b.layers[j].wanted, b.layers[j].stale)
		for _, v := range b.batch {
			unite(b.layers[j-1].wanted, b.row(0, v))
		}
	}
	grain := taskWords / b.words * b.Vertices() / (2 * b.Edges())
	for j := 1; j < len(b.layers); j++ {
		current := &b.layers[j]
		b.batch = b.members(b.batch[:0], current.wanted, current.stale)
		for i, wanted := range current.wanted {
			current.stale[i] &^= wanted
		}
		clear(current.wanted)
		err := b.pool.For(ctx, len(b.batch), grain, func(_, lo, hi int) {
			for _, v := range b.batch[lo:hi] {
				if size := shrink(b.row(j, v), b.layers[j-1].rows, b.neighbours(v)); current == b.last() {
					b.sizes[v] = int32(size)
				}
			}
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (b *bitBalls) forget(edges, ends []uint32, watched []int32, stale []uint32) []uint32 {
	// A ball can lose by an edge only if an end of it is less than the radius from the centre.
	for j := 1; j < len(b.layers); j++ {
		for _, v := range ends {
			unite(b.layers[j].stale, b.row(j-1, v))
		}
	}
	for _, edge := range edges {
		u, v := b.Ends(edge)
		b.unset(b.row(0, u), v)
		b.unset(b.row(0, v), u)
	}
	stale = b.members(stale, b.last().stale, b.last().stale)
	return slices.DeleteFunc(stale, func(v uint32) bool { return watched[v] == 0 })
}
