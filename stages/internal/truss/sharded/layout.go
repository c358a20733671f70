package sharded

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/parallel"
)

const (
	// maxShards bounds the pairs of shards, and the store as a multiple of the memory.
	maxShards = 1024
	// pairBytes covers the names of the arrays of a pair of shards.
	pairBytes = 256
	// fewShards is how many there may be for the sake of threads, each of which holds one.
	fewShards = 48
	// maxShardBytes keeps the numbers of a shard's cells and joists within 32 bits.
	maxShardBytes = 4 << 30
	// vertexBytes covers a vertex's degree, rank and weight.
	vertexBytes = 16
	// negligibleBytes is not worth a refusal: the program itself takes more.
	negligibleBytes = 4 << 20
)

// TooLargeError refuses cells that would need too many shards, or too large a one.
type TooLargeError struct {
	Size   int
	Memory int64 // about the least that would do
}

func (e *TooLargeError) Error() string {
	return fmt.Sprintf("the simplices of size %d need about %d MB even in shards", e.Size, e.Memory>>20+1)
}

// job says what is done with the cells.
type job uint8

const (
	counting     job = iota
	peelingWhole     // every support is the true one
	peelingSome
)

// Layout gives each cell to the shard of its pivot: its vertex of least rank.
type Layout struct {
	Size       int
	Job        job
	Parts      int      // in which the cells are read
	Starts     []uint32 // by shard, and one more: its first rank
	ShardWords int      // what a step on the largest shard needs
	ChunkWords int      // in which long arrays are written
}

func (l Layout) shards() int { return len(l.Starts) - 1 }

func (l Layout) bytes() int64 { return 4 * int64(l.ShardWords) }

// weigh returns the words that a cell needs in its shard, or zero if it takes no part. That covers the cell in
// the two shards that are held at a time, and for peeling its part of the joists. Those have a member in
// the shard that is not fixed; without fixed cells they have Size of them, or else are only a cap.
func (l Layout) weigh(support, bound uint32) int64 {
	cell := 2*int64(l.Size) + 6
	switch {
	case l.Job == counting:
		return cell + 2
	case support > bound && l.Job == peelingWhole:
		return cell + 3*int64(support)
	case support > bound:
		return cell + (2*int64(l.Size)+3)*int64(support)
	case l.Job == peelingWhole:
		return 0
	default:
		return cell
	}
}

func chunkWords(pool parallel.Pool) int {
	const least, most, share = 1 << 13, 1 << 19, 512
	return int(min(max(cmp.Or(pool.Memory, math.MaxInt64)/share/int64(pool.Workers()), least), most))
}

// divide reads the cells, and stores them sorted in shards, of which a process holds up to threads at once.
func (d *driver) divide(ctx context.Context, threads int) error {
	parts := d.layout.Parts
	if _, err := d.run(ctx, listPhase, parts, 1); err != nil {
		return err
	}
	if err := d.rank(ctx); err != nil {
		return err
	}
	if _, err := d.run(ctx, weighPhase, parts, 1); err != nil {
		return err
	}
	weights, err := d.sum(ctx, weightsKind)
	if err != nil {
		return err
	}
	if err := d.cut(weights, threads); err != nil {
		return err
	}
	if _, err := d.run(ctx, distributePhase, parts, 1); err != nil {
		return err
	}
	if err := d.drop(ctx, listedKind, degreesKind, ranksKind, weightsKind); err != nil {
		return err
	}
	return d.each(ctx, sortPhase, d.atOnce, unsortedKind)
}

// sum adds up the parts' arrays of one kind.
func (d *driver) sum(ctx context.Context, kind kind) ([]uint64, error) {
	var sums []uint64
	stored := newArrays(ctx, d.site.Store, d.arrays)
	for part := range d.layout.Parts {
		err := stored.scan(own(kind, part), func(words []uint32) error { // which is one chunk
			sums = append(sums, make([]uint64, max(len(words)-len(sums), 0))...)
			for i, word := range words {
				sums[i] += uint64(word)
			}
			return nil
		})
		if err != nil {
			return nil, err
		}
	}
	return sums, nil
}

// rank orders the vertices by their number of cells.
//
// Degree order: no pivot has many cells, the densest part falls in the last few shards, and a round goes
// through the cells much as peeling would.
func (d *driver) rank(ctx context.Context) error {
	keys, err := d.sum(ctx, degreesKind)
	if err != nil {
		return err
	}
	for v, degree := range keys {
		keys[v] = min(degree, math.MaxUint32)<<32 | uint64(v)
	}
	slices.Sort(keys)
	ranks, vertices := make([]uint32, len(keys)), make([]uint32, len(keys))
	for rank, k := range keys {
		ranks[uint32(k)], vertices[rank] = uint32(rank), uint32(k)
	}
	stored := newArrays(ctx, d.site.Store, nil)
	err = cmp.Or(stored.append(whole(ranksKind), ranks), stored.append(whole(verticesKind), vertices))
	d.accept([]Outcome{{Written: stored.written}})
	return err
}

// cut divides the ranks into shards, by the words that each needs. Those that a process holds at once get half
// of its memory; the rest is for the rows that come and go, and the collector.
func (d *driver) cut(weights []uint64, threads int) error {
	var total, heaviest int64
	for _, weight := range weights {
		total, heaviest = total+4*int64(weight), max(heaviest, 4*int64(weight))
	}
	byVertex := vertexBytes * int64(len(weights))
	const noLimit = 1 << 50
	room := max(cmp.Or(d.site.Pool.Memory, noLimit)-byVertex, 2) / 2
	// With k shards, the names of their pairs take up to half as much as one shard.
	smallest := max(total/maxShards, int64(math.Cbrt(pairBytes*float64(total)*float64(total))))
	if least := max(heaviest, smallest); least > max(min(room, maxShardBytes), negligibleBytes) {
		return &TooLargeError{Size: d.layout.Size, Memory: 2*least + byVertex}
	}
	d.atOnce = int(max(min(int64(threads), max(fewShards*room/max(total, 1), room/maxShardBytes), room/max(heaviest, 1)), 1))
	room = min(room/int64(d.atOnce), maxShardBytes)
	if workers := d.site.Workers; workers > 0 { // no worker holds more than its share, whatever its memory
		room = min(room, total/int64(max(min(2*workers*d.atOnce, fewShards), 2*workers))+1)
	}
	room = max(room, total/maxShards)

	starts := []uint32{0}
	var load, largest int64
	for rank, weight := range weights {
		if load > 0 && load+4*int64(weight) > room {
			starts, load = append(starts, uint32(rank)), 0
		}
		load += 4 * int64(weight)
		largest = max(largest, load)
	}
	d.layout.Starts, d.layout.ShardWords = append(starts, uint32(len(weights))), int(largest/4)
	return nil
}
