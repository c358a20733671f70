package hop

import (
	"context"
	"math/bits"

	"github.com/joistflow/joist/stages/internal/base/parallel"
)

const (
	// packedGrain is how many balls or edges are worth handing to another thread.
	packedGrain = 1024
	// slabWords is how many packed words are allocated at once.
	slabWords = 4096
)

// packedBalls serves two hops in a sparse graph, where rows of bits would be nearly empty. It keeps only
// their non-zero words, and recomputes a row only when it is asked for.
type packedBalls struct {
	*residualGraph
	pool           parallel.Pool
	places         []uint32       // each vertex's bit
	neighbourhoods [][]packedWord // by vertex: itself and its neighbours
	balls          [][]packedWord // the union of its neighbours' neighbourhoods
	sizes          []int32        // of the balls; zero for one that is out of date
	packers        []*packer      // by worker
	near           *vertexSet
	stale          []uint32
}

// packedWord is one non-zero word of a row, with its index.
type packedWord struct{ word, bits uint32 }

// packer is one worker's scratch space for building rows.
type packer struct {
	row  []uint32 // whole, and empty between uses
	used []uint32 // the words of row that are not empty
	slab []packedWord
}

func newPackedBalls(ctx context.Context, pool parallel.Pool, r *residualGraph) (*packedBalls, error) {
	n := r.Vertices()
	b := &packedBalls{
		residualGraph: r, pool: pool, neighbourhoods: make([][]packedWord, n), balls: make([][]packedWord, n), sizes: make([]int32, n),
		packers: make([]*packer, pool.Workers()), near: newVertexSet(n),
	}
	for worker := range b.packers {
		b.packers[worker] = &packer{row: make([]uint32, n/32+1), used: make([]uint32, n/32+2)}
	}
	var order []uint32
	b.places, order = r.bfsOrder()
	return b, b.recomputeNeighbourhoods(ctx, order)
}

// add puts bits into the row that has so many words in use, and returns how many it has then.
func (p *packer) add(used int, next packedWord) int {
	old := p.row[next.word]
	p.row[next.word], p.used[used] = old|next.bits, next.word
	return used + int((uint64(old)-1)>>63) // branch-free, as old == 0 is unpredictable
}

// pack moves the row into packed, and returns its size too. Rows only shrink, so old ones have room.
func (p *packer) pack(packed []packedWord, used int) ([]packedWord, int32) {
	if len(packed) < used {
		if len(p.slab) < used {
			p.slab = make([]packedWord, max(used, slabWords))
		}
		packed, p.slab = p.slab, p.slab[used:]
	}
	size := 0
	for i, word := range p.used[:used] {
		packed[i] = packedWord{word, p.row[word]}
		size += bits.OnesCount32(p.row[word])
		p.row[word] = 0
	}
	return packed[:used], int32(size)
}

func (b *packedBalls) recomputeNeighbourhoods(ctx context.Context, vertices []uint32) error {
	wordOf := func(v uint32) packedWord { return packedWord{b.places[v] / 32, 1 << (b.places[v] % 32)} }
	return b.pool.Quiet().For(ctx, len(vertices), 8*packedGrain, func(worker, lo, hi int) {
		p := b.packers[worker]
		for _, v := range vertices[lo:hi] {
			used := p.add(0, wordOf(v))
			for _, w := range b.neighbours(v) {
				used = p.add(used, wordOf(w))
			}
			b.neighbourhoods[v], _ = p.pack(b.neighbourhoods[v], used)
		}
	})
}

// request has the next recomputeBalls bring a vertex's ball up to date.
func (b *packedBalls) request(v uint32) {
	if b.sizes[v] == 0 {
		b.sizes[v], b.stale = -1, append(b.stale, v)
	}
}

func (b *packedBalls) recomputeBalls(ctx context.Context) error {
	stale := b.stale
	b.stale = stale[:0]
	return b.pool.Quiet().For(ctx, len(stale), packedGrain, func(worker, lo, hi int) {
		p := b.packers[worker]
		for _, v := range stale[lo:hi] {
			used := 0
			for _, w := range b.neighbours(v) {
				for _, next := range b.neighbourhoods[w] {
					used = p.add(used, next)
				}
			}
			b.balls[v], b.sizes[v] = p.pack(b.balls[v], used)
		}
	})
}

func (b *packedBalls) measure(ctx context.Context, vertices []uint32, sizes []int32) error {
	for _, v := range vertices {
		b.request(v)
	}
	err := b.recomputeBalls(ctx)
	for _, v := range vertices {
		sizes[v] = b.sizes[v]
	}
	return err
}

func (b *packedBalls) count(ctx context.Context, edges []uint32, supports []int64) error {
	for _, edge := range edges {
		u, v := b.Ends(edge)
		b.request(u)
		b.request(v)
	}
	if err := b.recomputeBalls(ctx); err != nil {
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
			unpacked = v
			if v >= 0 {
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

func (b *packedBalls) update(ctx context.Context, _, ends []uint32) ([]uint32, error) {
	b.near.reset(ends...)
	b.expand(b.near, 1)
	for _, v := range b.near.list {
		b.sizes[v] = 0
	}
	return b.near.list, b.recomputeNeighbourhoods(ctx, ends)
}
