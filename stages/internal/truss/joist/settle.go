package joist

import (
	"context"
	"math/bits"

	"github.com/joistflow/joist/stages/internal/base/parallel"
)

// settler finds cells whose level is their bound before any is peeled. It keeps a ceiling on each
// cell's level, at first its support, and lowers it; where facets merely overlap, nearly every ceiling
// comes down to the bound.
type settler struct {
	*links
	pool     parallel.Pool
	cells    Cells
	ceilings []uint32
	open     []uint32 // the cells whose ceilings are above their bounds
	lowered  []uint32 // beside open: their next ceilings
}

// settle gives the cells that it can settle their bound as their support. It returns the others.
func (l *links) settle(ctx context.Context, pool parallel.Pool, cells Cells) (open []uint32, err error) {
	s := settler{links: l, pool: pool.Quiet(), cells: cells, ceilings: make([]uint32, cells.Len())}
	for cell, support := range cells.Supports {
		s.ceilings[cell] = uint32(support)
		if !cells.settled(cell) {
			s.open = append(s.open, uint32(cell))
		}
	}
	s.lowered = make([]uint32, len(s.open))
	for _, lower := range []func(context.Context) error{s.lowerByLinks, s.lowerByJoists} {
		for before := 2 * len(s.open); 4*len(s.open) < 3*before; {
			before = len(s.open)
			if err := lower(ctx); err != nil {
				return nil, err
			}
			s.apply()
		}
	}
	return s.open, nil
}

func (s *settler) apply() {
	left := s.open[:0]
	for i, cell := range s.open {
		bound := s.cells.Bounds[cell]
		s.ceilings[cell] = max(min(s.ceilings[cell], s.lowered[i]), uint32(bound))
		if int64(s.ceilings[cell]) > bound {
			left = append(left, cell)
		} else {
			s.cells.Supports[cell] = bound
		}
	}
	s.open = left
}

// lowerByLinks looks at no joist. A cell of level h has h joists whose members all reach h, so each
// of its links holds h+1 cells with a ceiling of h or more.
func (s *settler) lowerByLinks(ctx context.Context) error {
	heights := make([]uint32, len(s.spans)) // 1 asks for one
	for _, cell := range s.open {
		for _, face := range s.facesOf(cell) {
			heights[face] = 1
		}
	}
	err := s.pool.For(ctx, len(s.spans), 1024, func(_, lo, hi int) {
		var tally []uint32
		for face := lo; face < hi; face++ {
			if heights[face] == 0 {
				continue
			}
			link := s.links.cells[s.spans[face].start:s.spans[face].end]
			tally = append(tally[:0], make([]uint32, len(link)+1)...)
			for _, cell := range link {
				tally[min(int(s.ceilings[cell])+1, len(link))]++
			}
			heights[face] = hIndex(tally) - 1
		}
	})
	for i, cell := range s.open {
		s.lowered[i] = s.ceilings[cell]
		for _, face := range s.facesOf(cell) {
			s.lowered[i] = min(s.lowered[i], heights[face])
		}
	}
	return err
}

// lowerByJoists takes the largest h for which a cell has h joists with all ceilings at h or more.
func (s *settler) lowerByJoists(ctx context.Context) error {
	walkers := s.walkers(s.pool)
	return s.pool.For(ctx, len(s.open), 256, func(worker, lo, hi int) {
		var tally []uint32
		for i := lo; i < hi; i++ {
			joists := walkers[worker].Joists(s.open[i])
			tally = append(tally[:0], make([]uint32, joists.Len()+1)...)
			for joist := range joists.Len() {
				weakest := uint32(joists.Len())
				for _, member := range joists.Members(joist) {
					weakest = min(weakest, s.ceilings[member])
				}
				tally[weakest]++
			}
			s.lowered[i] = hIndex(tally)
		}
	})
}

// hIndex is the largest h for which h values are h or more. Tally counts the values, with any larger
// ones in its last place.
func hIndex(tally []uint32) uint32 {
	h := uint32(len(tally) - 1)
	for reach := tally[h]; reach < h; reach += tally[h] {
		h--
	}
	return h
}

// neighbourhood returns the given cells and the other members of their joists, in rising order.
func (l *links) neighbourhood(ctx context.Context, pool parallel.Pool, cells []uint32) ([]uint32, error) {
	total, walkers := len(l.faces)/l.size, l.walkers(pool)
	marks := make([][]uint64, len(walkers))
	for worker := range marks {
		marks[worker] = make([]uint64, total/64+1)
	}
	err := pool.Quiet().For(ctx, len(cells), 256, func(worker, lo, hi int) {
		marked := marks[worker]
		for _, cell := range cells[lo:hi] {
			marked[cell/64] |= 1 << (cell % 64)
			for _, member := range walkers[worker].Joists(cell).walker.members {
				marked[member/64] |= 1 << (member % 64)
			}
		}
	})
	var near []uint32
	for word := range marks[0] {
		var marked uint64
		for _, own := range marks {
			marked |= own[word]
		}
		for ; marked != 0; marked &= marked - 1 {
			near = append(near, uint32(word*64+bits.TrailingZeros64(marked)))
		}
	}
	return near, err
}
