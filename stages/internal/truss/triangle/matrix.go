package triangle

import (
	"context"
	"math"
	"math/bits"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/simd"
)

const (
	// minStripeWords is the least of each row that is worth a thread.
	minStripeWords = 4
	// sharedWords is the work, in words of the matrix, from which a step is worth sharing.
	sharedWords = 256
	// listed stands for the estimates of an edge that is in the round.
	listed = math.MaxInt16
	// maxRows keeps every estimate within 16 bits, and below listed.
	maxRows = math.MaxInt16
)

// matrix peels a dense graph without visiting its triangles one by one.
//
// Each end of an edge keeps an estimate of its support, and the truth is their mean. Removing the
// edge uv takes 2 from the estimates that u and v have of their edges to each common neighbour: a few
// vector operations on those two rows. An edge cannot reach the level before one of its estimates
// does, and only then are the two compared, and both set to the truth.
//
// The words of each row are dealt to stripes. A thread takes a stripe, in which it sees the removals
// in order, so no triangle is removed twice.
type matrix struct {
	crew    *parallel.SpinPool
	rows    int
	width   int   // words of a row in one stripe
	columns []int // by vertex: its place in row 0
	stripes []stripe

	// By place. An edge that is gone has its level for estimates.
	estimates []int16
	present   []uint64
	falling   []uint64 // present, and not settled
	low       []uint64 // an estimate has been seen at or below the limit

	level int16
	open  int // edges that are neither gone nor settled
	round []cell
}

// cell is an edge as seen from its end u.
type cell struct{ u, v uint16 }

type stripe struct {
	alarmed  []bool // by row: whether it has low bits
	rows     []uint16
	suspects []cell   // those with an estimate at or below the limit
	supports []int16  // beside suspects
	_        [64]byte // keeps stripes on cache lines of their own
}

func newMatrix(crew *parallel.SpinPool, rows int, level int16) *matrix {
	words := (rows + 63) / 64
	stripes := max(min(crew.Workers(), words/minStripeWords), 1)
	m := &matrix{crew: crew, rows: rows, width: (words + stripes - 1) / stripes, columns: make([]int, rows), level: level}
	for v := range m.columns {
		m.columns[v] = 64*(m.start(v/64%stripes, 0)+v/64/stripes) + v%64
	}
	for range stripes {
		m.stripes = append(m.stripes, stripe{alarmed: make([]bool, rows)})
	}
	words = m.start(stripes, 0)
	m.estimates = make([]int16, 64*words)
	m.present, m.falling, m.low = make([]uint64, words), make([]uint64, words), make([]uint64, words)
	return m
}

// start is the first word of a row in a stripe.
func (m *matrix) start(stripe int, row uint16) int { return (stripe*m.rows + int(row)) * m.width }

// places returns where each end keeps an edge.
func (m *matrix) places(c cell) (atU, atV uint) {
	return uint(64*int(c.u)*m.width + m.columns[c.v]), uint(64*int(c.v)*m.width + m.columns[c.u])
}

func (m *matrix) add(c cell, support int16, falls bool) {
	atU, atV := m.places(c)
	for _, at := range [2]uint{atU, atV} {
		m.estimates[at] = support
		m.present[at/64] |= 1 << (at % 64)
		if falls {
			m.falling[at/64] |= 1 << (at % 64)
		}
	}
	if falls {
		m.open++
	}
}

// levelOf is the level that peel has found.
func (m *matrix) levelOf(c cell) int64 {
	atU, _ := m.places(c)
	return int64(m.estimates[atU])
}

func (m *matrix) peel(ctx context.Context, report func(open int)) error {
	// The first scan is at the level itself, which may be under way.
	for stride := 0; m.open > 0; {
		limit := int16(min(int(m.level)+stride, math.MaxInt16))
		if err := m.eachStripe(ctx, m.rows, func(stripe int) { m.scan(stripe, limit) }); err != nil {
			return err
		}
		if least := m.weighSuspects(); least <= limit {
			m.level, stride = max(m.level, least), 1
		} else {
			stride = max(2*stride, 1) // to cross a gap between levels in few scans
		}
		for m.takeDue(); len(m.round) > 0 && m.open > 0; m.takeDue() {
			if err := m.removeRound(ctx); err != nil {
				return err
			}
			m.weighSuspects()
		}
		report(m.open)
	}
	return nil
}

// eachStripe runs a step that reads so many rows, and then gathers each stripe's suspects.
func (m *matrix) eachStripe(ctx context.Context, rows int, step func(stripe int)) error {
	grain := 1
	if rows*m.width < sharedWords {
		grain = len(m.stripes)
	}
	return m.crew.For(ctx, len(m.stripes), grain, func(_, lo, hi int) {
		for stripe := lo; stripe < hi; stripe++ {
			step(stripe)
			m.gatherSuspects(stripe)
		}
	})
}

// drain takes from a row's estimates of those edges that go to the neighbours of another row.
func (m *matrix) drain(stripe int, edges []uint64, row, other uint16, amount, limit int16) {
	at, s := m.start(stripe, row), &m.stripes[stripe]
	if simd.Drain(m.estimates[64*at:], edges[at:][:m.width], m.present[m.start(stripe, other):], m.low[at:], amount, limit) && !s.alarmed[row] {
		s.alarmed[row], s.rows = true, append(s.rows, row)
	}
}

func (m *matrix) scan(stripe int, limit int16) {
	for row := range uint16(m.rows) {
		m.drain(stripe, m.present, row, row, 0, limit)
	}
}

func (m *matrix) removeRound(ctx context.Context) error {
	for _, c := range m.round {
		at, _ := m.places(c)
		m.open -= int(m.falling[at/64] >> (at % 64) & 1)
	}
	return m.eachStripe(ctx, len(m.round), func(stripe int) {
		first, end := uint(m.start(stripe, 0)), uint(m.start(stripe+1, 0))
		for i, c := range m.round {
			if i%4096 == 0 && ctx.Err() != nil {
				return
			}
			atU, atV := m.places(c)
			for _, at := range [2]uint{atU, atV} {
				if first <= at/64 && at/64 < end {
					m.present[at/64] &^= 1 << (at % 64)
					m.falling[at/64] &^= 1 << (at % 64)
					m.estimates[at] = m.level
				}
			}
			if m.open > 0 {
				m.drain(stripe, m.falling, c.u, c.v, 2, m.level)
				m.drain(stripe, m.falling, c.v, c.u, 2, m.level)
			}
		}
	})
}

// gatherSuspects turns a stripe's low bits into a list.
func (m *matrix) gatherSuspects(stripe int) {
	s := &m.stripes[stripe]
	for _, row := range s.rows {
		at := m.start(stripe, row)
		low := m.low[at:][:m.width]
		for i, word := range low {
			for word &= m.present[at+i]; word != 0; word &= word - 1 {
				s.suspects = append(s.suspects, cell{row, uint16(64*(i*len(m.stripes)+stripe) + bits.TrailingZeros64(word))})
			}
		}
		clear(low)
		s.alarmed[row] = false
	}
	s.rows = s.rows[:0]
}

// weighSuspects finds their true supports, and returns the least.
func (m *matrix) weighSuspects() int16 {
	least := int16(math.MaxInt16)
	for stripe := range m.stripes {
		s := &m.stripes[stripe]
		s.supports = slices.Grow(s.supports[:0], len(s.suspects))[:len(s.suspects)]
		for i, c := range s.suspects {
			atU, atV := m.places(c)
			s.supports[i] = int16((int(m.estimates[atU]) + int(m.estimates[atV])) / 2)
			least = min(least, s.supports[i])
		}
	}
	return least
}

// takeDue makes a round of the suspects that are at or below the level, and corrects the others.
func (m *matrix) takeDue() {
	m.round = m.round[:0]
	for stripe := range m.stripes {
		s := &m.stripes[stripe]
		for i, c := range s.suspects {
			atU, atV := m.places(c)
			support := s.supports[i]
			if support <= m.level {
				if support = listed; m.estimates[atU] != listed { // both ends may suspect an edge
					m.round = append(m.round, c)
				}
			}
			m.estimates[atU], m.estimates[atV] = support, support
		}
		s.suspects = s.suspects[:0]
	}
}
