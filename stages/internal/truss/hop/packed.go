package hop

import (
	"context"
	"math/bits"

	"github.com/joistflow/joist/stages/internal/base/parallel"
)

const (
	// packedGrain is how many balls or edges are worth handing to another thread.
	packedGrain = 1024
	// slabPieces is how many pieces are allocated at once.
	slabPieces = 4096
)

// packedBalls serves two hops in a sparse graph, where rows of bits would be nearly empty. It keeps
// only their words that are not, and renews a row only when it is asked for.
type packedBalls struct {
	*remnant
	pool    parallel.Pool
	places  []uint32  // each vertex's bit
	stars   [][]piece // by vertex: itself and its neighbours
	balls   [][]piece // the union of its neighbours' stars
	sizes   []int32   // of the balls; zero for one that is out of date
	packers []*packer // by worker
	near    *vertexSet
	stale   []uint32
}

// piece is one word of a row.
type piece struct{ word, bits uint32 }

// packer is one worker's means to make rows.
type packer struct {
	row  []uint32 // whole, and empty between uses
	used []uint32 // the words of row that are not empty
	slab []piece
}

func newPackedBalls(ctx context.Context, pool parallel.Pool, r *remnant) (*packedBalls, error) {
	n := r.Vertices()
	b := &packedBalls{
		remnant: r, pool: pool, stars: make([][]piece, n), balls: make([][]piece, n), sizes: make([]int32, n),
		packers: make([]*packer, pool.Workers()), near: newVertexSet(n),
	}
	for worker := range b.packers {
		b.packers[worker] = &packer{row: make([]uint32, n/32+1), used: make([]uint32, n/32+2)}
	}
	var order []uint32
	b.places, order = r.searchOrder()
	return b, b.renewStars(ctx, order)
}

// add puts bits into the row that has so many words in use, and returns how many it has then.
func (p *packer) add(used int, next piece) int {
	old := p.row[next.word]
	p.row[next.word], p.used[used] = old|next.bits, next.word
	return used + int((uint64(old)-1)>>63) // a branch on old == 0 would be a coin toss
}

// pack moves the row to pieces, and returns its size too. Rows only shrink, so old ones have room.
func (p *packer) pack(pieces []piece, used int) ([]piece, int32) {
	if len(pieces) < used {
		if len(p.slab) < used {
			p.slab = make([]piece, max(used, slabPieces))
		}
		pieces, p.slab = p.slab, p.slab[used:]
	}
	size := 0
	for i, word := range p.used[:used] {
		pieces[i] = piece{word, p.row[word]}
		size += bits.OnesCount32(p.row[word])
		p.row[word] = 0
	}
	return pieces[:used], int32(size)
}

func (b *packedBalls) renewStars(ctx context.Context, vertices []uint32) error {
	pieceOf := func(v uint32) piece { return piece{b.places[v] / 32, 1 << (b.places[v] % 32)} }
	return b.pool.Quiet().For(ctx, len(vertices), 8*packedGrain, func(worker, lo, hi int) {
		p := b.packers[worker]
		for _, v := range vertices[lo:hi] {
			used := p.add(0, pieceOf(v))
			for _, w := range b.neighbours(v) {
				used = p.add(used, pieceOf(w))
			}
			b.stars[v], _ = p.pack(b.stars[v], used)
		}
	})
}

// want has the next renewBalls bring a vertex's ball up to date.
func (b *packedBalls) want(v uint32) {
	if b.sizes[v] == 0 {
		b.sizes[v], b.stale = -1, append(b.stale, v)
	}
}

func (b *packedBalls) renewBalls(ctx context.Context) error {
	stale := b.stale
	b.stale = stale[:0]
	return b.pool.Quiet().For(ctx, len(stale), packedGrain, func(worker, lo, hi int) {
		p := b.packers[worker]
		for _, v := range stale[lo:hi] {
			used := 0
			for _, w := range b.neighbours(v) {
				for _, next := range b.stars[w] {
					used = p.add(used, next)
				}
			}
			b.balls[v], b.sizes[v] = p.pack(b.balls[v], used)
		}
	})
}

func (b *packedBalls) measure(ctx context.Context, vertices []uint32, sizes []int32) error {
	for _, v := range vertices {
		b.want(v)
	}
	err := b.renewBalls(ctx)
	for _, v := range vertices {
		sizes[v] = b.sizes[v]
	}
	return err
}

func (b *packedBalls) count(ctx context.Context, edges []uint32, supports []int64) error {
	for _, edge := range edges {
		u, v := b.Ends(edge)
		b.want(u)
		b.want(v)
	}
	if err := b.renewBalls(ctx); err != nil {
		return err
	}
	return b.pool.For(ctx, len(edges), packedGrain, func(worker, lo, hi int) {
		// Edges that follow one another often share an end, whose ball then stays unpacked.
		row, unpacked := b.packers[worker].row, -1
		unpack := func(v int) {
			if unpacked >= 0 {
				for _, next := range b.balls[unpacked] {
					row[next.word] = 0
				}
			}
			if unpacked = v; v >= 0 {
				for _, next := range b.balls[v] {
					row[next.word] = next.bits
				}
			}
		}
		for _, edge := range edges[lo:hi] {
			u, v := b.Ends(edge)
			if int(u) == unpacked {
				u = v
			} else if int(v) != unpacked {
				unpack(int(v))
			}
			shared := 0
			for _, next := range b.balls[u] {
				shared += bits.OnesCount32(row[next.word] & next.bits)
			}
			supports[edge] = int64(shared) - 2
		}
		unpack(-1)
	})
}

func (b *packedBalls) forget(ctx context.Context, _, ends []uint32) ([]uint32, error) {
	b.near.reset(ends...)
	b.spread(b.near, 1)
	for _, v := range b.near.list {
		b.sizes[v] = 0
	}
	return b.near.list, b.renewStars(ctx, ends)
}
