package sharded

import (
	"cmp"
	"context"
	"math"
)

// Peel emits the cells of a size with their levels. A cell whose support is its bound is fixed.
//
// Whole says that every support is the true one. The fixed cells then take no part: such a cell and its
// joists lie in one facet, and raise no cell above its bound.
func Peel(ctx context.Context, site Site, size int, whole bool) error {
	job := peelingSome
	if whole {
		job = peelingWhole
	}
	d := newDriver(site, size, job)
	if err := d.divide(ctx, site.Pool.Workers()); err != nil {
		return err
	}
	if err := d.each(ctx, linkPhase, d.atOnce); err != nil {
		return err
	}
	if err := d.settle(ctx); err != nil {
		return err
	}
	return d.each(ctx, emitLevelsPhase, 1, cellsKind, ceilingsKind, verticesKind)
}

// settle goes round the shards that have news, until none has.
func (d *driver) settle(ctx context.Context) error {
	shards := d.layout.shards()
	d.quiet = make([]bool, shards)
	for {
		visited, err := d.run(ctx, visitPhase, shards, d.atOnce)
		if err != nil {
			return err
		}
		if visited == 0 {
			return d.drop(ctx, boundsKind, joistsKind, capsKind, fixedCapsKind)
		}
		d.site.Pool.Report(int64(shards-visited), int64(shards))
	}
}

func (w *work) emitLevels() error {
	s, err := w.load(w.index)
	if err != nil {
		return err
	}
	ceilings, err := w.read(own(ceilingsKind, w.index))
	if err != nil {
		return err
	}
	return w.emit(s, s.supports, ceilings)
}

// link stores the joists whose pivots are in a shard and their first caps, and sets its ceilings to its supports.
func (w *work) link(ctx context.Context) error {
	const grain = 1 << 14
	s, err := w.load(w.index)
	if err != nil {
		return err
	}
	p := pair{own: &s, joists: w.appender(key{}, w.Size+1), caps: w.appender(key{}, 2), fixedCaps: w.appender(key{}, 2)}
	for later, used := w.index, w.memory.used; later < w.shards(); later++ {
		w.memory.used = used
		other := s
		if later > w.index {
			if other, err = w.load(later); err != nil {
				return err
			}
		}
		p.other, p.inner = &other, later == w.index
		p.joists.key, p.caps.key, p.fixedCaps.key = key{joistsKind, w.index, later}, key{capsKind, w.index, later}, key{fixedCapsKind, w.index, later}
		for lo := 0; lo < len(s.bounds) && p.err == nil; lo += grain {
			s.joists(&other, lo, min(lo+grain, len(s.bounds)), p.add)
			p.err = cmp.Or(p.err, ctx.Err())
		}
		if err := cmp.Or(p.err, p.joists.flush(), p.caps.flush(), p.fixedCaps.flush()); err != nil {
			return err
		}
	}
	return cmp.Or(w.append(own(boundsKind, w.index), s.bounds), w.append(own(ceilingsKind, w.index), s.supports))
}

// pair writes the joists between two shards.
type pair struct {
	own, other              *cellRange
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
