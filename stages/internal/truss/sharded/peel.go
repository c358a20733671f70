package sharded

import (
	"cmp"
	"context"
	"math"
	"sync/atomic"

	"github.com/joistflow/joist/stages/internal/base/parallel"
)

// Input is the cells of one size, with their supports and bounds. A cell whose support is its bound is fixed.
type Input struct {
	Size   int
	Source Source
	// Whole says that every support is the true one. The fixed cells then take no part: such a cell and its
	// joists lie in one facet, and raise no cell above its bound.
	Whole bool
}

// weigh gives each cell its part of the joists that its shard holds. Those have a member there that is not
// fixed; without fixed cells they have Size of them, or else are only a cap.
func (in Input) weigh(support, bound int64) int64 {
	switch {
	case support > bound && in.Whole:
		return cellBytes(in.Size) + 12*support
	case support > bound:
		return cellBytes(in.Size) + (8*int64(in.Size)+12)*support
	case in.Whole:
		return 0
	default:
		return cellBytes(in.Size)
	}
}

// Peel hands the cells to emit with their levels, in no fixed order. A batch is valid until emit returns.
func Peel(ctx context.Context, pool parallel.Pool, disk Disk, in Input, emit func(Cells, []int64) error) error {
	return disk(func(store Store) error { return peel(ctx, pool, store, in, emit) })
}

func peel(ctx context.Context, pool parallel.Pool, store Store, in Input, emit func(Cells, []int64) error) error {
	l := &layout{size: in.Size, store: store, weigh: in.weigh}
	if err := l.plan(pool, in.Source, pool.Workers()); err != nil {
		return err
	}
	if err := l.distribute(in.emittingIdle(emit)); err != nil {
		return err
	}
	if err := l.eachShard(ctx, l.start); err != nil {
		return err
	}
	if err := l.eachShard(ctx, func(index int, memory *arena) error { return l.link(ctx, index, memory) }); err != nil {
		return err
	}
	if err := l.settle(ctx, pool); err != nil {
		return err
	}
	l.pool.Threads = 1 // emit takes one batch at a time
	var levels []int64
	return l.eachShard(ctx, func(index int, memory *arena) error {
		s, err := l.load(index, memory)
		if err != nil {
			return err
		}
		ceilings, err := memory.read(store, ownKey(ceilingsKind, index))
		if err != nil {
			return err
		}
		return l.emit(s, s.supports, func(batch Cells, first int) error {
			levels = levels[:0]
			for _, ceiling := range ceilings[first:][:len(batch.Supports)] {
				levels = append(levels, int64(ceiling))
			}
			return emit(batch, levels)
		})
	})
}

// emittingIdle returns the source, which now also emits the cells that take no part.
func (in Input) emittingIdle(emit func(Cells, []int64) error) Source {
	return func(visit func(Cells) error) error {
		idle := Cells{Size: in.Size}
		return in.Source(func(batch Cells) error {
			idle.reset()
			for i, support := range batch.Supports {
				if in.weigh(support, batch.Bounds[i]) == 0 {
					idle.add(batch.at(i), support, batch.Bounds[i])
				}
			}
			if len(idle.Supports) > 0 {
				if err := emit(idle, idle.Supports); err != nil {
					return err
				}
			}
			return visit(batch)
		})
	}
}

// start sorts a shard, and sets its ceilings to its supports.
func (l *layout) start(index int, memory *arena) error {
	s, err := l.sort(index, memory)
	if err != nil {
		return err
	}
	return cmp.Or(l.store.Append(ownKey(boundsKind, index), s.bounds), l.store.Append(ownKey(ceilingsKind, index), s.supports))
}

// link stores the joists whose pivots are in a shard, and their first caps.
func (l *layout) link(ctx context.Context, index int, memory *arena) error {
	const bufferWords, grain = 1 << 15, 1 << 14
	s, err := l.load(index, memory)
	if err != nil {
		return err
	}
	buffers := make([]uint32, 3*bufferWords)
	for later, used := index, memory.used; later < l.shards(); later++ {
		memory.used = used
		other := s
		if later > index {
			if other, err = l.load(later, memory); err != nil {
				return err
			}
		}
		to := func(kind Kind, buffer int) appender {
			return appender{l.store, Key{kind, index, later}, buffers[buffer*bufferWords:][:0:bufferWords]}
		}
		p := pair{own: &s, other: &other, inner: later == index, joists: to(joistsKind, 0), caps: to(capsKind, 1), fixedCaps: to(fixedCapsKind, 2)}
		for lo := 0; lo < len(s.bounds) && p.err == nil; lo += grain {
			s.joists(&other, lo, min(lo+grain, len(s.bounds)), p.add)
			p.err = cmp.Or(p.err, ctx.Err())
		}
		if err := cmp.Or(p.err, p.joists.flush(), p.caps.flush(), p.fixedCaps.flush()); err != nil {
			return err
		}
	}
	return nil
}

// pair writes the joists between two shards.
type pair struct {
	own, other              *shard
	inner                   bool // whether they are the same
	joists, caps, fixedCaps appender
	err                     error
}

func (p *pair) add(joist []uint32) {
	opposite, value, fixed := joist[len(joist)-1], uint32(math.MaxUint32), true
	for _, member := range joist[:len(joist)-1] {
		value, fixed = min(value, p.own.supports[member]), fixed && p.own.fixed(member)
	}
	switch {
	case p.err != nil || fixed && p.other.fixed(opposite):
	case p.inner:
		p.err = p.joists.add(joist)
	case fixed:
		p.err = p.fixedCaps.add([]uint32{opposite, value})
	default:
		if p.err = p.joists.add(joist); p.err == nil {
			p.err = p.caps.add([]uint32{opposite, value})
		}
	}
}

// settle goes round the shards that have news, until none has.
func (l *layout) settle(ctx context.Context, pool parallel.Pool) error {
	quiet := make([]atomic.Bool, l.shards())
	for {
		var visited atomic.Int64
		err := l.eachShard(ctx, func(index int, memory *arena) error {
			if quiet[index].Swap(true) {
				return nil
			}
			visited.Add(1)
			told, err := l.visit(ctx, index, memory)
			for _, other := range told {
				quiet[other].Store(false)
			}
			return err
		})
		if err != nil || visited.Load() == 0 {
			return err
		}
		pool.Report(int64(l.shards())-visited.Load(), int64(l.shards()))
	}
}
