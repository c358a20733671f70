package rectangle

import (
	"slices"

	"github.com/joistflow/joist/stages/internal/base/simd"
	"github.com/joistflow/joist/stages/internal/truss/peeling"
)

const (
	lineWedges   = 64 / wedgeBytes
	fetchedLines = 16 // of a bloom; the processor follows a longer one by itself
	passBatch    = 8  // blooms
)

// share is some of a peeler's blooms, and its view of the supports.
type share[S int16 | int32] struct {
	*peeler[S]
	estimates []S
	suspects  []uint32 // edges whose estimate has changed and is below the horizon
	unposted  []uint32 // its part of the round's edges
	outboxes  []outbox // by the share that has the blooms
	due       []uint32 // blooms with losses to pass on in this round
	lagging   []uint32 // blooms that have lagged, and may still
	found     []path
	ahead     []uint32 // what to prefetch
	_         [64]byte // keeps shares on cache lines of their own
}

type outbox struct {
	paths []path
	_     [64]byte
}

// lookFarther passes on the losses, and suspects the edges, that a new horizon brings into view.
func (s *share[S]) lookFarther() {
	s.lagging = slices.DeleteFunc(s.lagging, func(slot uint32) bool {
		b := &s.blooms[slot]
		lags := b.size-b.broken > uint32(s.horizon)
		if b.broken > 0 && !lags {
			s.due = append(s.due, slot)
		}
		return !lags
	})
	s.passOn()
	s.suspects = appendBelow(s.suspects[:0], s.estimates, s.horizon)
}

// thinSuspects drops the repeats once there are many, as an edge is suspected anew at every loss.
func (s *share[S]) thinSuspects() {
	if len(s.suspects) > 2*len(s.estimates) {
		s.suspects = appendBelow(s.suspects[:0], s.estimates, s.horizon)
	}
}

func appendBelow[S int16 | int32](edges []uint32, estimates []S, limit S) []uint32 {
	for edge, estimate := range estimates {
		if estimate < limit {
			edges = append(edges, uint32(edge))
		}
	}
	return edges
}

func (s *share[S]) forget(edges []uint32) {
	for _, edge := range edges {
		s.estimates[edge] = s.gone
	}
}

// post sends each wedge that the next unposted edges break to the share that has its bloom. Where both
// of its edges leave together, that falls to the first.
func (s *share[S]) post() {
	for i := range s.outboxes {
		s.outboxes[i].paths = s.outboxes[i].paths[:0]
	}
	states, shares := s.queue.States(), uint32(len(s.shares))
	held := 0
	for some := range slices.Chunk(s.unposted, batch) {
		simd.Prefetch(states, some)
		s.ahead = s.prefetchPaths(some, s.ahead)
		for _, edge := range some {
			s.found = s.paths(s.found[:0], edge)
			for _, p := range s.found {
				if state := states[p.twin]; state == peeling.Waiting || state == peeling.Leaving && p.twin > edge {
					to := &s.outboxes[p.top%shares]
					to.paths = append(to.paths, p)
				}
			}
			if s.unposted, held = s.unposted[1:], held+len(s.found); held >= heldPaths {
				return
			}
		}
	}
}

// breakWedges takes the paths out of their blooms, and their rectangles from the twins.
func (s *share[S]) breakWedges(paths []path) {
	horizon, shares := uint32(s.horizon), S(len(s.shares))
	for some := range slices.Chunk(paths, batch) {
		s.ahead = s.ahead[:0]
		for _, p := range some {
			s.ahead = append(s.ahead, s.home(p))
		}
		simd.Prefetch(s.blooms, s.ahead)
		for _, p := range some {
			slot, found := s.find(p)
			if !found {
				continue
			}
			b := &s.blooms[slot]
			if estimate := &s.estimates[p.twin]; *estimate != s.gone {
				if *estimate -= shares * S(b.size-1); *estimate < s.horizon {
					s.suspects = append(s.suspects, p.twin)
				}
			}
			b.broken++
			switch whole := b.size - b.broken; {
			case whole == horizon, whole < horizon && b.broken == 1:
				s.due = append(s.due, slot)
			case b.broken == 1:
				s.lagging = append(s.lagging, slot)
			}
		}
		s.thinSuspects()
	}
}

// passOn drops the broken wedges of the due blooms, and takes a rectangle for each from the whole ones.
func (s *share[S]) passOn() {
	s.prefetchWedges(0)
	for i, slot := range s.due {
		if i%passBatch == 0 {
			s.prefetchWedges(i + passBatch)
		}
		if i+1 < len(s.due) {
			simd.Prefetch(s.estimates, s.wedgesOf(s.due[i+1]))
		}
		if b := &s.blooms[slot]; b.broken > 0 {
			b.size, b.broken = s.lowerWhole(s.wedgesOf(slot), S(len(s.shares))*S(b.broken)), 0
			s.thinSuspects()
		}
	}
	s.due = s.due[:0]
}

// prefetchWedges fetches a batch of the due blooms.
func (s *share[S]) prefetchWedges(first int) {
	ahead := s.ahead[:0]
	for _, slot := range s.due[min(first, len(s.due)):min(first+passBatch, len(s.due))] {
		b := s.blooms[slot]
		for at := b.start &^ (lineWedges - 1); at < b.start+min(b.size, fetchedLines*lineWedges); at += lineWedges {
			ahead = append(ahead, at)
		}
	}
	simd.Prefetch(s.wedges, ahead)
	s.ahead = ahead
}

// lowerWhole closes up the whole wedges, takes the loss from their edges, and returns their number.
func (s *share[S]) lowerWhole(wedges []wedge, loss S) (whole uint32) {
	estimates, horizon, gone := s.estimates, s.horizon, s.gone
	for _, w := range wedges {
		first, second := estimates[w[0]], estimates[w[1]]
		if max(first, second) == gone {
			continue
		}
		wedges[whole] = w
		whole++
		first, second = first-loss, second-loss
		estimates[w[0]], estimates[w[1]] = first, second
		if first < horizon {
			s.suspects = append(s.suspects, w[0])
		}
		if second < horizon {
			s.suspects = append(s.suspects, w[1])
		}
	}
	return whole
}
