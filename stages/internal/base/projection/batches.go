package projection

import (
	"iter"

	"github.com/joistflow/joist/stages/internal/base/sets"
)

// batchEdges is the number of edges from which a batch is yielded.
const batchEdges = 1 << 14

// batcher gathers edges into batches, all in the same memory.
type batcher struct {
	ends, offsets []uint32
	weights       []float64
	yield         func(sets.List, []float64) bool
	stopped       bool
}

// inBatches yields the edges that fill adds.
func inBatches(fill func(*batcher)) iter.Seq2[sets.List, []float64] {
	return func(yield func(sets.List, []float64) bool) {
		b := &batcher{yield: yield}
		fill(b)
		if !b.stopped && len(b.weights) > 0 {
			b.flush()
		}
	}
}

func (b *batcher) add(u, v uint32, weight float64) {
	b.ends, b.weights = append(b.ends, u, v), append(b.weights, weight)
}

// flushIfFull reports whether more edges are wanted.
func (b *batcher) flushIfFull() bool {
	if len(b.weights) >= batchEdges {
		b.flush()
	}
	return !b.stopped
}

func (b *batcher) flush() {
	for len(b.offsets) <= len(b.weights) {
		b.offsets = append(b.offsets, uint32(2*len(b.offsets)))
	}
	b.stopped = !b.yield(sets.List{Offsets: b.offsets[:len(b.weights)+1], Vertices: b.ends}, b.weights)
	b.ends, b.weights = b.ends[:0], b.weights[:0]
}

// collect joins batches that have so many edges in all.
func collect(edges int, batches iter.Seq2[sets.List, []float64]) (sets.List, []float64) {
	ends, weights := make([]uint32, 0, 2*edges), make([]float64, 0, edges)
	for batch, some := range batches {
		ends, weights = append(ends, batch.Vertices...), append(weights, some...)
	}
	return sets.Uniform(2, ends), weights
}
