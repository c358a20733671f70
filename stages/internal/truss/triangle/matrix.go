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
	// minParallelWords is the work, in words of the matrix, from which a step is worth several threads.
	minParallelWords = 256
	// inRound replaces the estimates of an edge that is in the round.
	inRound = math.MaxInt16
	// maxRows keeps every estimate within 16 bits, and below inRound.
	maxRows = math.MaxInt16
	// lookahead is how many levels one scan of the whole matrix serves.
	lookahead = 6
)

// matrix peels a dense graph without visiting its triangles one by one.
//
// Split counters: each end of an edge keeps an estimate of its support, and the true support is their
// mean. Removing the edge uv subtracts 2 from the estimates that u and v have of their edges to each
// common neighbour: a few vector operations on those two rows. An edge cannot reach the level before one
// of its estimates does. Only then is it a candidate: the two are compared, and both set to their mean.
//
// Lookahead: a new level needs the edges that were just above the old one. Those with an estimate up to a
// horizon are noted as they are seen, so the whole matrix is scanned only when the level passes that.
//
// Striping: the words of each row are divided among stripes. A thread takes a stripe, in which it sees
// the removals in order, so no triangle is removed twice.
type matrix struct {
	spin    *parallel.SpinPool
	rows    int
	width   int   // words of a row in one stripe
	columns []int // by vertex: its place in row 0
	stripes []stripe

	// By place. An edge that is gone has its level for estimates.
	estimates []int16
	present   []uint64
	unfixed   []uint64 // present, and not fixed
	near      []uint64 // an estimate has been seen at or below the horizon
	low       []uint64 // and that was in this step

	level   int16
	horizon int16
	pending int // edges that are neither gone nor fixed
	round   []cell
}

// cell is an edge as seen from its end u.
type cell struct{ u, v uint16 }

type stripe struct {
	flagged    []bool // by row: whether it has low bits
	rows       []uint16
	candidates []cell   // those with an estimate at or below the limit
	supports   []int16  // beside candidates
	_          [64]byte // keeps stripes on cache lines of their own
}

// newMatrix keeps the estimates in spare, if that is large enough. Those of absent edges may have any value.
func newMatrix(spin *parallel.SpinPool, rows int, level int16, spare []int16) *matrix {
	words := (rows + 63) / 64
	stripes := max(min(spin.Workers(), words/minStripeWords), 1)
	m := &matrix{spin: spin, rows: rows, width: (words + stripes - 1) / stripes, columns: make([]int, rows), level: level, horizon: -1}
	for v := range m.columns {
		m.columns[v] = 64*(m.start(v/64%stripes, 0)+v/64/stripes) + v%64
	}
	for range stripes {
		m.stripes = append(m.stripes, stripe{flagged: make([]bool, rows)})
	}
	words = m.start(stripes, 0)
	m.estimates = spare
	if len(spare) < 64*words {
		m.estimates = make([]int16, 64*words)
	}
	m.present, m.unfixed = make([]uint64, words), make([]uint64, words)
	m.near, m.low = make([]uint64, words), make([]uint64, words)
	return m
}

// start is the first word of a row in a stripe.
func (m *matrix) start(stripe int, row uint16) int { return (stripe*m.rows + int(row)) * m.width }

// places returns where each end keeps an edge.
func (m *matrix) places(c cell) (atU, atV uint) {
	return uint(64*int(c.u)*m.width + m.columns[c.v]), uint(64*int(c.v)*m.width + m.columns[c.u])
}

func (m *matrix) add(c cell, support int16, unfixed bool) {
	atU, atV := m.places(c)
	for _, at := range [2]uint{atU, atV} {
		m.estimates[at] = support
		m.present[at/64] |= 1 << (at % 64)
		if unfixed {
			m.unfixed[at/64] |= 1 << (at % 64)
		}
	}
	if unfixed {
		m.pending++
	}
}

// levelOf is the level that peel has found.
func (m *matrix) levelOf(c cell) uint32 {
	atU, _ := m.places(c)
	return uint32(m.estimates[atU])
}

func (m *matrix) peel(ctx context.Context, report func(pending int)) error {
	// The first scan is at the level itself, which may be under way.
	for stride := 0; m.pending > 0; {
		limit := int16(min(int(m.level)+stride, math.MaxInt16))
		if err := m.scan(ctx, limit); err != nil {
			return err
		}
		least := m.evaluateCandidates()
		if least <= limit {
			m.level, stride = max(m.level, least), 1
		} else {
			stride = max(2*stride, 1) // to cross a gap between levels in few scans
		}
		m.nextRound()
		for len(m.round) > 0 && m.pending > 0 {
			if err := m.removeRound(ctx); err != nil {
				return err
			}
			m.evaluateCandidates()
			m.nextRound()
		}
		report(m.pending)
	}
	return nil
}

// eachStripe runs a step that reads so many rows, and then gathers each stripe's candidates for a limit.
func (m *matrix) eachStripe(ctx context.Context, rows int, limit int16, step func(stripe int)) error {
	grain := 1
	if rows*m.width < minParallelWords {
		grain = len(m.stripes)
	}
	return m.spin.For(ctx, len(m.stripes), grain, func(_, lo, hi int) {
		for stripe := lo; stripe < hi; stripe++ {
			step(stripe)
			m.gatherCandidates(stripe, limit)
		}
	})
}

// decrement lowers a row's estimates of those edges that go to the neighbours of another row.
func (m *matrix) decrement(stripe int, edges []uint64, row, other uint16, amount, limit int16) {
	at, s := m.start(stripe, row), &m.stripes[stripe]
	anyLow := simd.Decrement(m.estimates[64*at:], edges[at:][:m.width], m.present[m.start(stripe, other):], m.low[at:], amount, limit)
	if anyLow && !s.flagged[row] {
		s.flagged[row], s.rows = true, append(s.rows, row)
	}
}

// scan makes a candidate of each edge that has an estimate at or below the limit.
func (m *matrix) scan(ctx context.Context, limit int16) error {
	edges, seen := m.near, limit
	if limit > m.horizon {
		m.horizon = limit + min(lookahead, math.MaxInt16-limit)
		edges, seen = m.present, m.horizon
		clear(m.near)
	}
	return m.eachStripe(ctx, m.rows, limit, func(stripe int) {
		for row := range uint16(m.rows) {
			m.decrement(stripe, edges, row, row, 0, seen)
		}
	})
}

func (m *matrix) removeRound(ctx context.Context) error {
	for _, c := range m.round {
		atU, atV := m.places(c)
		m.pending -= int(m.unfixed[atU/64] >> (atU % 64) & 1)
		m.estimates[atU], m.estimates[atV] = m.level, m.level
	}
	return m.eachStripe(ctx, len(m.round), m.level, func(stripe int) {
		// The round's own estimates no longer matter, so the row of a vertex that loses all its edges is skipped.
		for _, c := range m.round {
			m.clearBits(stripe, m.unfixed, c)
		}
		for i, c := range m.round {
			if i%4096 == 0 && ctx.Err() != nil {
				return
			}
			m.clearBits(stripe, m.present, c)
			if m.pending > 0 {
				m.decrement(stripe, m.unfixed, c.u, c.v, 2, m.horizon)
				m.decrement(stripe, m.unfixed, c.v, c.u, 2, m.horizon)
			}
		}
	})
}

// clearBits clears those of an edge's two bits that lie in a stripe.
func (m *matrix) clearBits(stripe int, edges []uint64, c cell) {
	atU, atV := m.places(c)
	first, words := uint(m.start(stripe, 0)), uint(m.rows*m.width)
	if atU/64-first < words {
		edges[atU/64] &^= 1 << (atU % 64)
	}
	if atV/64-first < words {
		edges[atV/64] &^= 1 << (atV % 64)
	}
}

// gatherCandidates moves a stripe's low bits to near, and lists those at or below the limit.
func (m *matrix) gatherCandidates(stripe int, limit int16) {
	s := &m.stripes[stripe]
	for _, row := range s.rows {
		at := m.start(stripe, row)
		low := m.low[at:][:m.width]
		for i, word := range low {
			if word == 0 {
				continue
			}
			m.near[at+i], low[i] = m.near[at+i]|word, 0
			estimates := (*[64]int16)(m.estimates[64*(at+i):])
			for word &= m.present[at+i]; word != 0; word &= word - 1 {
				if bit := bits.TrailingZeros64(word) % 64; estimates[bit] <= limit {
					s.candidates = append(s.candidates, cell{row, uint16(64*(i*len(m.stripes)+stripe) + bit)})
				}
			}
		}
		s.flagged[row] = false
	}
	s.rows = s.rows[:0]
}

// evaluateCandidates finds their true supports, and returns the least.
func (m *matrix) evaluateCandidates() int16 {
	least := int16(math.MaxInt16)
	for stripe := range m.stripes {
		s := &m.stripes[stripe]
		s.supports = slices.Grow(s.supports[:0], len(s.candidates))[:len(s.candidates)]
		for i, c := range s.candidates {
			atU, atV := m.places(c)
			s.supports[i] = int16((int(m.estimates[atU]) + int(m.estimates[atV])) / 2)
			least = min(least, s.supports[i])
		}
	}
	return least
}

// nextRound makes a round of the candidates that are at or below the level, and corrects the estimates
// of the others.
func (m *matrix) nextRound() {
	m.round = m.round[:0]
	for stripe := range m.stripes {
		s := &m.stripes[stripe]
		for i, c := range s.candidates {
			atU, atV := m.places(c)
			support := s.supports[i]
			if support <= m.level {
				support = inRound
				if m.estimates[atU] != inRound { // an edge may be a candidate at both ends
					m.round = append(m.round, c)
				}
			}
			m.estimates[atU], m.estimates[atV] = support, support
		}
		s.candidates = s.candidates[:0]
	}
}
