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

// peelCells finds the levels and the first order. It peels the core that counted the supports if that is among the
// cores, and otherwise builds one. A cell outside the core has its bound for its level, and comes first in it.
func peelCells(ctx context.Context, pool parallel.Pool, cores joist.Cores, cells *cellSet, supports []int32, bounds []int16) (s cellStates, err error) {
	order, found, err := cores.PeelInOrder(ctx, pool, cells.size)
	if err == nil && !found {
		vertices, floors := unfixedCells(cells, supports, bounds)
		order, err = joist.PeelInOrder(ctx, pool, cells.size, vertices, floors)
	}
	if err != nil {
		return s, err
	}
	s = cellStates{levels: withRoom[int16](len(bounds)), words: withRoom[uint32](len(bounds)), back: int64(len(order.Removed)+1) * spacing}
	copy(s.levels, bounds)
	ranks := make([]uint32, len(order.Levels))
	for before, i := range order.Removed {
		ranks[i] = uint32(before + 1)
	}
	return s, pool.Quiet().For(ctx, len(ranks), 1<<12, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			c := cells.find(order.Vertices[i*cells.size:][:cells.size])
			s.levels[c], s.words[c] = int16(order.Levels[i]), ranks[i]
		}
	})
}

// unfixedCells returns the vertices and the bounds of the cells whose support is above their bound.
func unfixedCells(cells *cellSet, supports []int32, bounds []int16) (vertices, floors []uint32) {
	unfixed := func(c int) bool { return bounds[c] != absent && supports[c] > int32(bounds[c]) }
	count := 0
	for c := range bounds {
		if unfixed(c) {
			count++
		}
	}
	vertices, floors = make([]uint32, 0, count*cells.size), make([]uint32, 0, count)
	for c, bound := range bounds {
		if unfixed(c) {
			vertices, floors = cells.appendCell(vertices, uint32(c)), append(floors, uint32(bound))
		}
	}
	return vertices, floors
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
