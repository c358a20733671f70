package joist

import (
	"context"
	"sync/atomic"
)

// settleByLinks settles cells without looking at a joist. A cell of level h has h joists whose members
// all reach h, so each of its links holds h+1 cells with a ceiling of h or more. Where facets merely
// overlap, this brings nearly every ceiling down to its bound. Such cells get the bound as their
// support; the others keep theirs.
func (p *peeler) settleByLinks(ctx context.Context, supports, bounds []int64) error {
	pool := p.pool.Quiet()
	ceilings := make([]uint32, len(supports))
	for cell, support := range supports {
		ceilings[cell] = uint32(support)
	}
	heights := make([]uint32, len(p.spans))
	for {
		err := pool.For(ctx, len(p.spans), 1024, func(_, lo, hi int) {
			var tally []uint32
			for face := lo; face < hi; face++ {
				if s := p.spans[face]; p.watchers[face] > 0 {
					tally = append(tally[:0], make([]uint32, s.len())...)
					heights[face] = height(p.cells[s.start:s.end], ceilings, tally)
				}
			}
		})
		if err != nil {
			return err
		}
		var settled atomic.Int64
		err = pool.For(ctx, len(supports), 1<<14, func(_, lo, hi int) {
			count := 0
			for cell := lo; cell < hi; cell++ {
				if p.settled[cell] {
					continue
				}
				for _, face := range p.facesOf(uint32(cell)) {
					ceilings[cell] = min(ceilings[cell], heights[face])
				}
				if int64(ceilings[cell]) <= bounds[cell] {
					p.settled[cell], supports[cell], ceilings[cell] = true, bounds[cell], uint32(bounds[cell])
					count++
				}
			}
			settled.Add(int64(count))
		})
		if err != nil {
			return err
		}
		p.watch()
		if left := int64(p.unsettled); 4*settled.Load() <= left || 64*left < int64(len(supports)) {
			return nil
		}
	}
}

// height is the largest h for which h+1 of the cells have a ceiling of h or more. Tally is as long as
// cells, and all zero.
func height(cells, ceilings, tally []uint32) uint32 {
	h := uint32(len(cells) - 1)
	for _, cell := range cells {
		tally[min(ceilings[cell], h)]++
	}
	for reach := tally[h]; reach <= h; reach += tally[h] {
		h--
	}
	return h
}
