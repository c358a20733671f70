package peeling

import (
	"math"
	"math/bits"
	"sync/atomic"
)

// State says how far a cell has come.
type State uint8

// A cell is Waiting until Next returns it, Leaving until the following call, and then Gone.
const (
	Waiting State = iota
	Leaving
	Gone
)

// Queue hands out cells in rounds, by rising support. It is a radix heap: a cell sits in the bucket
// named by the highest bit in which its support differs from the current level. So no array is sized
// by a support, and most decrements move nothing.
//
// Lazy deletion: a cell that moves leaves its old entry, which is dropped when that bucket is
// redistributed.
//
//	queue := peeling.New(supports, pool.Workers())
//	for round := queue.Next(); len(round) > 0; round = queue.Next() {
//		// For each cell of the round, Lower the cells that it supported.
//	}
//	// supports now holds the levels.
type Queue struct {
	supports []int64
	states   []State
	level    int64
	buckets  []bucketSet // one set for each worker
	round    []uint32
	taken    int
	places   []uint32
}

type bucketSet [64][]uint32

// New queues cells 0 to len(supports)-1. Supports must not be negative. The queue works in the
// slice that it is given, which holds each cell's level once the cell has been taken. Workers is the
// number of goroutines that may call LowerShared.
func New(supports []int64, workers int) *Queue {
	q := &Queue{
		supports: supports,
		states:   make([]State, len(supports)),
		buckets:  make([]bucketSet, max(workers, 1)),
	}
	var counts [64]int
	for _, support := range supports {
		counts[q.bucket(support)]++
	}
	for b, count := range counts {
		q.buckets[0][b] = make([]uint32, 0, count)
	}
	for cell, support := range supports {
		q.push(0, uint32(cell), support)
	}
	return q
}

// RecordPlaces has Next write each cell's place in the order of peeling, as far as the slice has room.
func (q *Queue) RecordPlaces(places []uint32) { q.places = places }

// Level is the level of the latest round.
func (q *Queue) Level() int64 { return q.level }

// Support is a waiting cell's support, never less than Level, or the level of any other cell.
// It must not be called while others call LowerShared.
func (q *Queue) Support(cell uint32) int64 { return q.supports[cell] }

// States gives each cell's state. The slice is the queue's own: only Next and Defer change it.
func (q *Queue) States() []State { return q.states }

// Taken is the number of cells that are no longer waiting.
func (q *Queue) Taken() int { return q.taken }

// Next returns every waiting cell of least support, in no fixed order, or none when all are taken.
// Cells that fall to the level while a round is handled make up the next round, at the same level.
// The slice is valid until the next call.
func (q *Queue) Next() []uint32 {
	for _, cell := range q.round {
		if q.states[cell] == Leaving {
			q.states[cell] = Gone
		}
	}
	q.round = q.round[:0]
	q.takeLevel()
	for b := 1; b < len(bucketSet{}) && len(q.round) == 0; b++ {
		q.redistribute(b)
		q.takeLevel()
	}
	for i := 0; q.places != nil && i < len(q.round); i++ {
		if int(q.round[i]) < len(q.places) {
			q.places[q.round[i]] = uint32(q.taken + i)
		}
	}
	q.taken += len(q.round)
	return q.round
}

// Lower subtracts by from a cell's support, but not below the level. It does nothing to a cell that has
// been taken.
func (q *Queue) Lower(cell uint32, by int64) {
	old := q.supports[cell]
	if old <= q.level {
		return
	}
	support := max(old-by, q.level)
	q.supports[cell] = support
	if q.changesBucket(old, support) {
		q.push(0, cell, support)
	}
}

// LowerShared is Lower for several goroutines at once, each with a worker number of its own.
func (q *Queue) LowerShared(worker int, cell uint32, by int64) {
	for {
		old := atomic.LoadInt64(&q.supports[cell])
		if old <= q.level {
			return
		}
		support := max(old-by, q.level)
		if atomic.CompareAndSwapInt64(&q.supports[cell], old, support) {
			if q.changesBucket(old, support) {
				q.push(worker, cell, support)
			}
			return
		}
	}
}

// Defer puts a cell of the current round back, with a support above the level. It serves callers
// that queue cells by a lower bound and count their support only when the bound is reached.
func (q *Queue) Defer(cell uint32, support int64) {
	q.states[cell] = Waiting
	q.taken--
	q.supports[cell] = max(support, q.level)
	q.push(0, cell, q.supports[cell])
}

func (q *Queue) bucket(support int64) int { return bits.Len64(uint64(support ^ q.level)) }

// changesBucket reports whether a fall from old to support clears the highest bit that differs from the level.
func (q *Queue) changesBucket(old, support int64) bool { return support^q.level < old^support }

func (q *Queue) push(worker int, cell uint32, support int64) {
	bucket := &q.buckets[worker][q.bucket(support)]
	*bucket = append(*bucket, cell)
}

// takeLevel moves the cells whose support equals the level into the round.
func (q *Queue) takeLevel() {
	for w := range q.buckets {
		for _, cell := range q.buckets[w][0] {
			if q.states[cell] == Waiting {
				q.states[cell] = Leaving
				q.round = append(q.round, cell)
			}
		}
		q.buckets[w][0] = q.buckets[w][0][:0]
	}
}

// redistribute raises the level to the least support in bucket b, the lowest that may hold a cell, and
// spreads the bucket over those below it.
func (q *Queue) redistribute(b int) {
	least, found := int64(math.MaxInt64), false
	for w := range q.buckets {
		live := q.buckets[w][b][:0]
		for _, cell := range q.buckets[w][b] {
			if support := q.supports[cell]; support > q.level && q.bucket(support) == b {
				live = append(live, cell)
				least, found = min(least, support), true
			}
		}
		q.buckets[w][b] = live
	}
	if !found {
		return
	}
	q.level = least
	for w := range q.buckets {
		for _, cell := range q.buckets[w][b] {
			q.push(w, cell, q.supports[cell])
		}
		q.buckets[w][b] = q.buckets[w][b][:0]
	}
}
