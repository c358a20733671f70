package rectangle

import (
	"math"
	"math/bits"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/simd"
	"github.com/joistflow/joist/stages/internal/truss/peeling"
)

const (
	lineWedges     = 64 / wedgeBytes
	fetchedLines   = 16 // of a bloom; the processor follows a longer one by itself
	propagateBatch = 8  // blooms
)

// partition is some of a peeler's blooms, and its estimates of the supports.
type partition[S int16 | int32] struct {
	*peeler[S]
	estimates  []S
	candidates []uint32 // edges whose estimate has changed and is below the threshold
	unsent     []uint32 // its part of the round's edges
	outboxes   []outbox // by the partition that has the blooms
	dirty      []uint32 // blooms with losses to propagate before the level rises
	deferred   []uint32 // blooms that have been deferred, and may still be
	found      []path
	prefetch   []uint32 // scratch space for simd.Prefetch
	_          [64]byte // keeps partitions on cache lines of their own
}

type outbox struct {
	paths []path
	_     [64]byte
}

// applyThreshold follows a rise of the threshold. It propagates the losses of the blooms that can be
// deferred no longer, and makes a candidate of each edge whose estimate is below the threshold.
func (s *partition[S]) applyThreshold() {
	s.deferred = slices.DeleteFunc(s.deferred, func(slot uint32) bool {
		b := &s.blooms[slot]
		canDefer := b.size-b.broken > uint32(s.threshold)
		if b.broken > 0 && !canDefer {
			s.dirty = append(s.dirty, slot)
		}
		return !canDefer
	})
	s.propagate()
	s.candidates = appendBelow(s.candidates[:0], s.estimates, s.threshold)
}

// dedupeCandidates drops the repeats once there are many, as an edge is added again at every loss.
func (s *partition[S]) dedupeCandidates() {
	if len(s.candidates) > 2*len(s.estimates) {
		s.candidates = appendBelow(s.candidates[:0], s.estimates, s.threshold)
	}
}

func appendBelow[S int16 | int32](edges []uint32, estimates []S, limit S) []uint32 {
	done := 0
	if narrow, ok := any(estimates).([]int16); ok {
		// Subtracting nothing is a vector comparison.
		const words = 16
		all, low := slices.Repeat([]uint64{math.MaxUint64}, words), make([]uint64, words)
		for ; done+64*words <= len(narrow); done += 64 * words {
			if !simd.Decrement(narrow[done:], all, all, low, 0, int16(limit-1)) {
				continue
			}
			for i, word := range low {
				for ; word != 0; word &= word - 1 {
					edges = append(edges, uint32(done+64*i+bits.TrailingZeros64(word)))
				}
			}
			clear(low)
		}
	}
	for edge := done; edge < len(estimates); edge++ {
		if estimates[edge] < limit {
			edges = append(edges, uint32(edge))
		}
	}
	return edges
}

func (s *partition[S]) markGone(edges []uint32) {
	for _, edge := range edges {
		s.estimates[edge] = s.gone
	}
}

// sendPaths sends each wedge that the next unsent edges break to the partition that has its bloom. Where
// both of a wedge's edges leave together, the lower one sends it.
func (s *partition[S]) sendPaths() {
	for i := range s.outboxes {
		s.outboxes[i].paths = s.outboxes[i].paths[:0]
	}
	edges, partitions := s.edges, uint32(len(s.partitions))
	sent := 0
	for some := range slices.Chunk(s.unsent, batch) {
		simd.Prefetch(edges, some)
		s.prefetch = s.prefetchPaths(some, s.prefetch)
		for _, edge := range some {
			s.found = s.paths(s.found[:0], edge)
			for _, p := range s.found {
				if state := edges[p.partner].state; state == peeling.Waiting || state == peeling.Leaving && p.partner > edge {
					to := &s.outboxes[p.top%partitions]
					to.paths = append(to.paths, p)
				}
			}
			s.unsent = s.unsent[1:]
			sent += len(s.found)
			if sent >= maxSentPaths {
				return
			}
		}
	}
}

// breakWedges counts the paths as broken in their blooms, and subtracts their rectangles from their
// partner edges.
func (s *partition[S]) breakWedges(paths []path) {
	threshold, partitions := uint32(s.threshold), S(len(s.partitions))
	for some := range slices.Chunk(paths, batch) {
		s.prefetch = s.prefetch[:0]
		for _, p := range some {
			s.prefetch = append(s.prefetch, s.home(p))
		}
		simd.Prefetch(s.blooms, s.prefetch)
		for _, p := range some {
			slot, found := s.find(p)
			if !found {
				continue
			}
			b := &s.blooms[slot]
			if estimate := &s.estimates[p.partner]; *estimate != s.gone {
				*estimate -= partitions * S(b.size-1)
				if *estimate < s.threshold {
					s.candidates = append(s.candidates, p.partner)
				}
			}
			b.broken++
			switch intact := b.size - b.broken; {
			case intact == threshold, intact < threshold && b.broken == 1:
				s.dirty = append(s.dirty, slot)
			case b.broken == 1:
				s.deferred = append(s.deferred, slot)
			}
		}
		s.dedupeCandidates()
	}
}

// propagate drops the broken wedges of the dirty blooms, and subtracts a rectangle for each from the
// intact ones.
func (s *partition[S]) propagate() {
	s.prefetchWedges(0)
	for i, slot := range s.dirty {
		if i%propagateBatch == 0 {
			s.prefetchWedges(i + propagateBatch)
		}
		if b := &s.blooms[slot]; b.broken > 0 {
			b.size, b.broken = s.lowerIntact(s.wedgesOf(slot), S(len(s.partitions))*S(b.broken)), 0
			s.dedupeCandidates()
		}
	}
	s.dirty = s.dirty[:0]
}

// prefetchWedges prefetches a batch of the dirty blooms.
func (s *partition[S]) prefetchWedges(first int) {
	prefetch := s.prefetch[:0]
	for _, slot := range s.dirty[min(first, len(s.dirty)):min(first+propagateBatch, len(s.dirty))] {
		b := s.blooms[slot]
		for at := b.start &^ (lineWedges - 1); at < b.start+min(b.size, fetchedLines*lineWedges); at += lineWedges {
			prefetch = append(prefetch, at)
		}
	}
	simd.Prefetch(s.wedges, prefetch)
	s.prefetch = prefetch
}

// lowerIntact compacts the list to the intact wedges, subtracts the loss from their edges, and returns
// their number. The loop calls nothing, so its values stay in registers.
func (s *partition[S]) lowerIntact(wedges []wedge, loss S) (intact uint32) {
	found := len(s.candidates)
	candidates := slices.Grow(s.candidates, 2*len(wedges))[:found+2*len(wedges)]
	estimates, threshold, gone := s.estimates, s.threshold, s.gone
	for _, w := range wedges {
		first, second := estimates[w[0]], estimates[w[1]]
		if max(first, second) == gone {
			continue
		}
		wedges[intact] = w
		intact++
		first, second = first-loss, second-loss
		estimates[w[0]], estimates[w[1]] = first, second
		if first < threshold {
			candidates[found] = w[0]
			found++
		}
		if second < threshold {
			candidates[found] = w[1]
			found++
		}
	}
	s.candidates = candidates[:found]
	return intact
}
