package joist

import (
	"context"
	"math/bits"

	"github.com/joistflow/joist/stages/internal/base/parallel"
)

// boundRefiner finds cells whose level is their lower bound before any is peeled.
//
// H-index iteration: a cell of level h has h joists whose members all reach h. So an upper bound on each
// level, at first the support, can be lowered to an h-index of the neighbours' upper bounds. Where
// facets merely overlap, nearly every upper bound comes down to the lower bound.
type boundRefiner struct {
	*links
	pool        parallel.Pool
	cells       Cells
	upperBounds []uint32
	unfixed     []uint32 // the cells whose two bounds differ
	lowered     []uint32 // beside unfixed: their next upper bounds
}

// fixByBounds sets the support of each cell whose two bounds meet to that bound. It returns the other
// cells.
func (l *links) fixByBounds(ctx context.Context, pool parallel.Pool, cells Cells) (unfixed []uint32, err error) {
	s := boundRefiner{links: l, pool: pool.Quiet(), cells: cells, upperBounds: make([]uint32, cells.Len())}
	for cell, support := range cells.Supports {
		s.upperBounds[cell] = uint32(support)
		if !cells.fixed(cell) {
			s.unfixed = append(s.unfixed, uint32(cell))
		}
	}
	s.lowered = make([]uint32, len(s.unfixed))
	for _, lower := range []func(context.Context) error{s.lowerByLinks, s.lowerByJoists} {
		for before := 2 * len(s.unfixed); 4*len(s.unfixed) < 3*before; {
			before = len(s.unfixed)
			if err := lower(ctx); err != nil {
				return nil, err
			}
			s.apply()
		}
	}
	return s.unfixed, nil
}

func (s *boundRefiner) apply() {
	left := s.unfixed[:0]
	for i, cell := range s.unfixed {
		bound := s.cells.Bounds[cell]
		s.upperBounds[cell] = max(min(s.upperBounds[cell], s.lowered[i]), uint32(bound))
		if int64(s.upperBounds[cell]) > bound {
			left = append(left, cell)
		} else {
			s.cells.Supports[cell] = bound
		}
	}
	s.unfixed = left
}

// lowerByLinks lists no joist. A cell of level h has h joists whose members all reach h, so each of its
// links holds h+1 cells with an upper bound of h or more.
func (s *boundRefiner) lowerByLinks(ctx context.Context) error {
	linkBounds := make([]uint32, len(s.spans)) // by face; 1 marks those to compute
	for _, cell := range s.unfixed {
		for _, face := range s.facesOf(cell) {
			linkBounds[face] = 1
		}
	}
	err := s.pool.For(ctx, len(s.spans), 1024, func(_, lo, hi int) {
		var tally []uint32
		for face := lo; face < hi; face++ {
			if linkBounds[face] == 0 {
				continue
			}
			link := s.links.cells[s.spans[face].start:s.spans[face].end]
			tally = append(tally[:0], make([]uint32, len(link)+1)...)
			for _, cell := range link {
				tally[min(int(s.upperBounds[cell])+1, len(link))]++
			}
			linkBounds[face] = hIndex(tally) - 1
		}
	})
	for i, cell := range s.unfixed {
		s.lowered[i] = s.upperBounds[cell]
		for _, face := range s.facesOf(cell) {
			s.lowered[i] = min(s.lowered[i], linkBounds[face])
		}
	}
	return err
}

// lowerByJoists takes the largest h for which a cell has h joists with all upper bounds at h or more.
func (s *boundRefiner) lowerByJoists(ctx context.Context) error {
	walkers := s.walkers(s.pool)
	return s.pool.For(ctx, len(s.unfixed), 256, func(worker, lo, hi int) {
		var tally []uint32
		for i := lo; i < hi; i++ {
			joists := walkers[worker].Joists(s.unfixed[i])
			tally = append(tally[:0], make([]uint32, joists.Len()+1)...)
			for joist := range joists.Len() {
				weakest := uint32(joists.Len())
				for _, member := range joists.Members(joist) {
					weakest = min(weakest, s.upperBounds[member])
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
