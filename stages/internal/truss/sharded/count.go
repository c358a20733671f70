package sharded

import (
	"context"
	"sync/atomic"
)

// Count emits the cells of a size, with the number of joists that each has among them added to its support.
func Count(ctx context.Context, site Site, size int) error {
	d := newDriver(site, size, counting)
	// Counting uses every thread on one shard, so the shards can be larger, and their pairs fewer.
	if err := d.divide(ctx, 1); err != nil {
		return err
	}
	if err := d.each(ctx, countPhase, 1); err != nil {
		return err
	}
	return d.each(ctx, emitCountsPhase, 1, cellsKind, countsKind, verticesKind)
}

// count finds the joists whose pivots are in a shard, and leaves each shard the numbers for its cells.
func (w *work) count(ctx context.Context) error {
	s, err := w.load(w.index)
	if err != nil {
		return err
	}
	counts, out := w.memory.zeros(len(s.bounds)), w.appender(key{}, 2)
	for later, used := w.index+1, w.memory.used; later < w.shards(); later++ {
		w.memory.used = used
		other, err := w.load(later)
		if err != nil {
			return err
		}
		otherCounts := w.memory.zeros(len(other.bounds))
		if err := w.countBetween(ctx, &s, &other, counts, otherCounts); err != nil {
			return err
		}
		if err := leaveCounts(out, later, otherCounts); err != nil {
			return err
		}
	}
	if err := w.countBetween(ctx, &s, &s, counts, counts); err != nil {
		return err
	}
	return leaveCounts(out, w.index, counts)
}

func (w *work) countBetween(ctx context.Context, s, other *cellRange, counts, otherCounts []uint32) error {
	size := w.Size
	return w.pool.For(ctx, len(counts), 4096, func(_, lo, hi int) {
		s.joists(other, lo, hi, func(joist []uint32) {
			for _, member := range joist[:size] {
				atomic.AddUint32(&counts[member], 1)
			}
			atomic.AddUint32(&otherCounts[joist[size]], 1)
		})
	})
}

func leaveCounts(out appender, shard int, counts []uint32) error {
	out.key = own(countsKind, shard)
	for cell, count := range counts {
		if count == 0 {
			continue
		}
		if err := out.add([]uint32{uint32(cell), count}); err != nil {
			return err
		}
	}
	return out.flush()
}

func (w *work) emitCounts() error {
	s, err := w.load(w.index)
	if err != nil {
		return err
	}
	err = w.scan(own(countsKind, w.index), func(pairs []uint32) error {
		for at := 0; at < len(pairs); at += 2 {
			s.supports[pairs[at]] += pairs[at+1]
		}
		return nil
	})
	if err != nil {
		return err
	}
	return w.emit(s, s.supports, nil)
}
