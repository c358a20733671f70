package rectangle

import (
	"slices"

	"github.com/joistflow/joist/stages/internal/base/simd"
	"github.com/joistflow/joist/stages/internal/truss/peeling"
)

// queue hands out edges in rounds, by rising support. It holds only those below a threshold a little above
// the level, in a bucket for each support, so an edge moves only when it is about to leave.
//
// Lazy deletion: an edge that moves leaves its old entry, which is dropped when its bucket is reached.
type queue[S int16 | int32] struct {
	edges            []entry[S]
	level, threshold S
	buckets          [][]uint32 // by the threshold less one, less the support
	round            []uint32
	taken            int
	places           []uint32 // nil, or by edge: its place in the order of peeling
}

// entry is an edge's support as far as the queue knows it, which is its level once it is taken.
type entry[S int16 | int32] struct {
	support S
	state   peeling.State
}

// newQueue returns an empty queue for so many edges, whose supports are below the bound.
func newQueue[S int16 | int32](edges int, bound S, places []uint32) queue[S] {
	return queue[S]{edges: slices.Repeat([]entry[S]{{support: bound}}, edges), places: places}
}

// raise follows a next that found no edge. It puts the level at the threshold, and that above it, up to a bound.
func (q *queue[S]) raise(bound S) {
	q.level = q.threshold
	q.threshold += min(q.level/64+8, bound-q.level)
	for len(q.buckets) < int(q.threshold-q.level) {
		q.buckets = append(q.buckets, nil)
	}
}

func (q *queue[S]) bucket(support S) *[]uint32 { return &q.buckets[q.threshold-1-support] }

// lower gives a waiting edge a support below the threshold, or the level if that is more.
func (q *queue[S]) lower(edge uint32, support S) {
	support = max(support, q.level)
	if support < q.edges[edge].support {
		q.edges[edge].support = support
		*q.bucket(support) = append(*q.bucket(support), edge)
	}
}

// anyAtLevel reports whether the next round will be at the same level.
func (q *queue[S]) anyAtLevel() bool { return len(*q.bucket(q.level)) > 0 }

// next returns every waiting edge of least support, or none if none is below the threshold. They are Leaving
// until the following call.
func (q *queue[S]) next() []uint32 {
	for _, edge := range q.round {
		q.edges[edge].state = peeling.Gone
	}
	q.round = q.round[:0]
	for ; q.level < q.threshold; q.level++ {
		bucket := q.bucket(q.level)
		for some := range slices.Chunk(*bucket, 4*batch) {
			simd.Prefetch(q.edges, some)
			for _, edge := range some {
				if q.edges[edge].state == peeling.Waiting {
					q.take(edge)
				}
			}
		}
		*bucket = (*bucket)[:0]
		if len(q.round) > 0 {
			break
		}
	}
	return q.round
}

func (q *queue[S]) take(edge uint32) {
	q.edges[edge].state, q.round = peeling.Leaving, append(q.round, edge)
	if q.places != nil {
		q.places[edge] = uint32(q.taken)
	}
	q.taken++
}

// levels returns each edge's, once all are taken.
func (q *queue[S]) levels() []int64 {
	levels := make([]int64, len(q.edges))
	for edge, e := range q.edges {
		levels[edge] = int64(e.support)
	}
	return levels
}
