package frequent

import (
	"math/bits"
	"sync/atomic"
)

// vertexSet has one bit for each vertex. Has, add and remove are safe for concurrent use.
type vertexSet []uint64

// firstVertices returns the set of vertices below count, with room for all below bound.
func firstVertices(count, bound int) vertexSet {
	set := make(vertexSet, (bound+63)/64)
	for i := range count / 64 {
		set[i] = ^uint64(0)
	}
	if rest := count % 64; rest > 0 {
		set[count/64] = 1<<rest - 1
	}
	return set
}

func (s vertexSet) block(i int) uint64 { return atomic.LoadUint64(&s[i]) }

func (s vertexSet) has(v uint32) bool { return s.block(int(v/64))>>(v%64)&1 != 0 }

// add reports whether v is new to the set.
func (s vertexSet) add(v uint32) bool {
	bit := uint64(1) << (v % 64)
	return !s.has(v) && atomic.OrUint64(&s[v/64], bit)&bit == 0
}

// remove reports whether v was in the set.
func (s vertexSet) remove(v uint32) bool {
	bit := uint64(1) << (v % 64)
	return atomic.AndUint64(&s[v/64], ^bit)&bit != 0
}

func (s vertexSet) intersect(other vertexSet) {
	for i := range s {
		s[i] &= other[i]
	}
}

func (s vertexSet) count() int {
	total := 0
	for _, block := range s {
		total += bits.OnesCount64(block)
	}
	return total
}

// all yields the vertices in rising order.
func (s vertexSet) all(yield func(uint32) bool) {
	for i, block := range s {
		for ; block != 0; block &= block - 1 {
			if !yield(uint32(i*64 + bits.TrailingZeros64(block))) {
				return
			}
		}
	}
}
