package sharded

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/parallel"
)

const (
	// maxShards bounds the pairs of shards, and the store as a multiple of the memory.
	maxShards = 1024
	// fewShards is how many there may be for the sake of threads, each of which holds one.
	fewShards = 48
	// maxShardBytes keeps the numbers of a shard's cells and joists within 32 bits.
	maxShardBytes = 8 << 30
	// vertexBytes covers a vertex's degree, rank and weight.
	vertexBytes = 16
	batchCells  = 1 << 13
)

// Cells is a batch of distinct simplices of one size.
type Cells struct {
	Size     int
	Vertices []uint32 // Size for each cell, ascending
	Supports []int64
	Bounds   []int64 // lower bounds on the levels
}

func (c Cells) at(i int) []uint32 { return c.Vertices[i*c.Size : (i+1)*c.Size] }

func (c *Cells) add(vertices []uint32, support, bound int64) {
	c.Vertices, c.Supports, c.Bounds = append(c.Vertices, vertices...), append(c.Supports, support), append(c.Bounds, bound)
}

func (c *Cells) reset() { *c = Cells{c.Size, c.Vertices[:0], c.Supports[:0], c.Bounds[:0]} }

// Source visits the same cells each time that it is called.
type Source func(visit func(Cells) error) error

// TooLargeError refuses cells that would need too many shards, or too large a one.
type TooLargeError struct {
	Size   int
	Memory int64 // about the least that would do
}

func (e *TooLargeError) Error() string {
	return fmt.Sprintf("the simplices of size %d need about %d MB even in shards", e.Size, e.Memory>>20+1)
}

// layout gives each cell to the shard of its pivot: its vertex of least rank.
type layout struct {
	size  int
	store Store
	// weigh returns the bytes that a cell needs in its shard, or zero if it takes no part.
	weigh func(support, bound int64) int64

	ranks    []uint32 // by vertex
	vertices []uint32 // by rank
	starts   []uint32 // by shard, and one more: its first rank
	pool     parallel.Pool
	arenas   []arena // by thread of the pool
}

// cellBytes covers a cell in the two shards that are sorted or linked at a time.
func cellBytes(size int) int64 { return 8*int64(size) + 24 }

func (l *layout) shards() int { return len(l.starts) - 1 }

// each visits the cells that take part.
func (l *layout) each(source Source, visit func(cell []uint32, weight int64)) error {
	return source(func(batch Cells) error {
		for i, support := range batch.Supports {
			if weight := l.weigh(support, batch.Bounds[i]); weight > 0 {
				visit(batch.at(i), weight)
			}
		}
		return nil
	})
}

// rank orders the vertices by their number of cells.
//
// Degree order: no pivot has many cells, the densest part falls in the last few shards, and a round goes
// through the cells much as peeling would.
func (l *layout) rank(source Source) error {
	var degrees []uint32
	err := l.each(source, func(cell []uint32, _ int64) {
		if missing := int(cell[l.size-1]) + 1 - len(degrees); missing > 0 {
			degrees = append(degrees, make([]uint32, missing)...)
		}
		for _, v := range cell {
			degrees[v]++
		}
	})
	keys := make([]uint64, len(degrees))
	for v, degree := range degrees {
		keys[v] = uint64(degree)<<32 | uint64(v)
	}
	slices.Sort(keys)
	l.ranks, l.vertices = degrees, make([]uint32, len(keys))
	for rank, key := range keys {
		l.ranks[uint32(key)], l.vertices[rank] = uint32(rank), uint32(key)
	}
	return err
}

// plan cuts the ranks into shards, of which up to threads are held at once. They get half of the pool's
// memory; the rest is for the rows that come and go, and the collector.
func (l *layout) plan(pool parallel.Pool, source Source, threads int) error {
	if err := l.rank(source); err != nil {
		return err
	}
	weights := make([]int64, len(l.ranks))
	var total, heaviest int64
	err := l.each(source, func(cell []uint32, weight int64) {
		pivot := l.ranks[cell[0]]
		for _, v := range cell[1:] {
			pivot = min(pivot, l.ranks[v])
		}
		weights[pivot] += weight
		total, heaviest = total+weight, max(heaviest, weights[pivot])
	})
	if err != nil {
		return err
	}
	byVertex := vertexBytes * int64(len(weights))
	room := max(min(cmp.Or(pool.Memory, maxShardBytes), maxShardBytes)-byVertex, 2) / 2
	// So little is not worth a refusal: the program itself takes more.
	const negligible = 4 << 20
	if least := max(heaviest, total/maxShards); least > max(room, negligible) {
		return &TooLargeError{Size: l.size, Memory: 2*least + byVertex}
	}
	threads = int(max(min(int64(threads), fewShards*room/max(total, 1), room/max(heaviest, 1)), 1))
	room = max(room/int64(threads), total/maxShards)

	l.starts = []uint32{0}
	var load, largest int64
	for rank, weight := range weights {
		if load > 0 && load+weight > room {
			l.starts, load = append(l.starts, uint32(rank)), 0
		}
		load += weight
		largest = max(largest, load)
	}
	l.starts = append(l.starts, uint32(len(weights)))
	l.pool, l.arenas = parallel.Pool{Threads: threads}, make([]arena, threads)
	for i := range l.arenas {
		l.arenas[i].block = make([]uint32, largest/4)
	}
	return nil
}

// eachShard calls body with an empty arena, on as many threads as there are arenas.
func (l *layout) eachShard(ctx context.Context, body func(shard int, memory *arena) error) error {
	return l.pool.Try(ctx, l.shards(), 1, func(worker, shard, _ int) error {
		l.arenas[worker].used = 0
		return body(shard, &l.arenas[worker])
	})
}

// distribute stores the cells that take part in their shards.
func (l *layout) distribute(source Source) error {
	record, buffers := make([]uint32, l.size+2), make([]appender, l.shards())
	words := max(len(l.arenas[0].block)/len(buffers), len(record))
	for shard := range buffers {
		buffers[shard] = appender{l.store, ownKey(unsortedKind, shard), l.arenas[0].take(words)[:0]}
	}
	err := source(func(batch Cells) error {
		for i, support := range batch.Supports {
			if l.weigh(support, batch.Bounds[i]) == 0 {
				continue
			}
			mapSorted(record, batch.at(i), l.ranks)
			record[l.size], record[l.size+1] = uint32(support), uint32(batch.Bounds[i])
			next, _ := slices.BinarySearch(l.starts, record[0]+1)
			if err := buffers[next-1].add(record); err != nil {
				return err
			}
		}
		return nil
	})
	for i := 0; i < len(buffers) && err == nil; i++ {
		err = buffers[i].flush()
	}
	return err
}

// mapSorted fills the start of dst with the images of a few vertices, in rising order.
func mapSorted(dst, vertices, to []uint32) {
	for i, v := range vertices {
		image := to[v]
		for ; i > 0 && dst[i-1] > image; i-- {
			dst[i] = dst[i-1]
		}
		dst[i] = image
	}
}

// emit hands on a shard's cells as they came, but with the given supports, each batch with the number of
// its first cell.
func (l *layout) emit(s shard, supports []uint32, visit func(batch Cells, first int) error) error {
	batch, ranks, cell := Cells{Size: l.size}, make([]uint32, l.size), make([]uint32, l.size)
	for first := 0; first < len(supports); first += batchCells {
		batch.reset()
		for i := first; i < min(first+batchCells, len(supports)); i++ {
			for place, column := range s.columns {
				ranks[place] = column[i]
			}
			mapSorted(cell, ranks, l.vertices)
			batch.add(cell, int64(supports[i]), int64(s.bounds[i]))
		}
		if err := visit(batch, first); err != nil {
			return err
		}
	}
	return nil
}
