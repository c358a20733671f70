package incremental

import (
	"context"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/truss/joist"
)

// cellStates holds each cell's level and its place in the peeling order. Most cells stay where the first
// order put them, and take six bytes. The first change to one gives it a whole cellState.
type cellStates struct {
	levels []int16
	// A word is isWide plus an index of wide. Otherwise it is the position, in units of spacing, of a cell that
	// has no slack and may own as many joists as its level.
	words []uint32
	wide  []cellState
	// Positions before front and after back are unused in every level.
	front, back int64
}

const (
	isWide = 1 << 31
	// spacing is the room left between neighbouring positions.
	spacing = 1 << 20
)

// cellState holds bounds and not counts, so that most changes need no look at a cell's joists.
type cellState struct {
	position int64 // within the level; the cell's number breaks ties
	// owned is no less than the number of joists in which the cell comes first.
	owned int32
	// slack is no more than the number of joists at the cell's level or above, less that level.
	slack int32
	links uint32 // during a sweep, the first of its links, plus one
	phase phase
}

func (s *cellStates) lay(l layout) {
	array(l, "levels", &s.levels)
	array(l, "words", &s.words)
	array(l, "wide", &s.wide)
	numbers(l, &s.front, &s.back)
}

// peelCells finds the levels and the first order. A cell whose support is its bound has that level, and comes
// first in it.
func peelCells(ctx context.Context, pool parallel.Pool, cells *cellSet, supports []int32, bounds []int16) (cellStates, error) {
	s := cellStates{levels: withRoom[int16](len(bounds)), words: withRoom[uint32](len(bounds))}
	copy(s.levels, bounds)
	var members []uint32
	for c, bound := range bounds {
		if bound != absent && supports[c] > int32(bound) {
			members = append(members, uint32(c))
		}
	}
	vertices, floors := make([]uint32, 0, len(members)*cells.size), make([]uint32, len(members))
	for i, c := range members {
		vertices, floors[i] = cells.appendCell(vertices, c), uint32(bounds[c])
	}
	levels, order, err := joist.PeelInOrder(ctx, pool, cells.size, vertices, floors)
	for rank, i := range order {
		s.levels[members[i]], s.words[members[i]] = int16(levels[i]), uint32(rank+1)
	}
	s.back = int64(len(order)+1) * spacing
	return s, err
}

// state returns a pointer that is valid until another cell is given a whole state.
func (s *cellStates) state(c uint32) *cellState {
	if s.words[c] < isWide {
		s.widen(c)
	}
	return &s.wide[s.words[c]-isWide]
}

func (s *cellStates) widen(c uint32) {
	s.wide = append(s.wide, cellState{position: s.position(c), owned: int32(s.levels[c])})
	s.words[c] = isWide + uint32(len(s.wide)-1)
}

// dropUnusedStates frees the whole states of cells that have been given a plain position.
func (s *cellStates) dropUnusedStates() {
	var kept []cellState
	for c, word := range s.words {
		if word >= isWide {
			s.words[c], kept = isWide+uint32(len(kept)), append(kept, s.wide[word-isWide])
		}
	}
	s.wide = append(s.wide[:0], kept...)
}

func (s *cellStates) position(c uint32) int64 {
	word := s.words[c]
	if word < isWide {
		return int64(word) * spacing
	}
	return s.wide[word-isWide].position
}

func (s *cellStates) phase(c uint32) phase {
	if word := s.words[c]; word >= isWide {
		return s.wide[word-isWide].phase
	}
	return idle
}

func (s *cellStates) lowest(cells []uint32) int16 {
	level := s.levels[cells[0]]
	for _, c := range cells[1:] {
		level = min(level, s.levels[c])
	}
	return level
}

// before is the peeling order.
func (s *cellStates) before(c, d uint32) bool {
	if s.levels[c] != s.levels[d] {
		return s.levels[c] < s.levels[d]
	}
	if p, q := s.position(c), s.position(d); p != q {
		return p < q
	}
	return c < d
}
