package sharded

import (
	"context"
	"sync/atomic"

	"github.com/joistflow/joist/stages/internal/base/parallel"
)

// Count hands the cells to emit, in no fixed order, with the number of joists that each has among them added
// to its support. A batch is valid until emit returns.
func Count(ctx context.Context, pool parallel.Pool, disk Disk, size int, source Source, emit func(Cells) error) error {
	return disk(func(store Store) error { return count(ctx, pool, store, size, source, emit) })
}

func count(ctx context.Context, pool parallel.Pool, store Store, size int, source Source, emit func(Cells) error) error {
	l := &layout{size: size, store: store, weigh: func(_, _ int64) int64 { return cellBytes(size) + 8 }}
	if err := l.plan(pool, source, 1); err != nil {
		return err
	}
	if err := l.distribute(source); err != nil {
		return err
	}
	err := l.eachShard(ctx, func(index int, memory *arena) error {
		s, err := l.sort(index, memory)
		if err != nil {
			return err
		}
		return store.Append(ownKey(countsKind, index), s.supports)
	})
	if err != nil {
		return err
	}
	// The shards go in order, so when one's turn comes the earlier ones have added all that they have for it.
	return l.eachShard(ctx, func(index int, memory *arena) error {
		s, counts, err := l.loadCounts(index, memory)
		if err != nil {
			return err
		}
		if err := countBetween(ctx, pool, &s, &s, counts, counts); err != nil {
			return err
		}
		for later, used := index+1, memory.used; later < l.shards(); later++ {
			memory.used = used
			other, otherCounts, err := l.loadCounts(later, memory)
			if err != nil {
				return err
			}
			if err := countBetween(ctx, pool, &s, &other, counts, otherCounts); err != nil {
				return err
			}
			if err := store.Replace(ownKey(countsKind, later), otherCounts); err != nil {
				return err
			}
		}
		pool.Report(int64(index+1), int64(l.shards()))
		return l.emit(s, counts, func(batch Cells, _ int) error { return emit(batch) })
	})
}

func (l *layout) loadCounts(index int, memory *arena) (shard, []uint32, error) {
	s, err := l.load(index, memory)
	if err != nil {
		return shard{}, nil, err
	}
	counts, err := memory.read(l.store, ownKey(countsKind, index))
	return s, counts, err
}

func countBetween(ctx context.Context, pool parallel.Pool, s, other *shard, counts, otherCounts []uint32) error {
	size := len(s.columns)
	return pool.Quiet().For(ctx, len(counts), 4096, func(_, lo, hi int) {
		s.joists(other, lo, hi, func(joist []uint32) {
			for _, member := range joist[:size] {
				atomic.AddUint32(&counts[member], 1)
			}
			atomic.AddUint32(&otherCounts[joist[size]], 1)
		})
	})
}
