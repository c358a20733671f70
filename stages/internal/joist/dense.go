package joist

import (
	"context"
	"math/bits"

	"github.com/joistflow/joist/stages/internal/peeling"
	"github.com/joistflow/joist/stages/internal/sets"
	"github.com/joistflow/joist/stages/internal/work"
)

const (
	creditBits = 6
	maxCredit  = 1<<creditBits - 1
	// sharedWords is the work, in words of the matrix, from which a step is worth waking other threads for.
	sharedWords = 1 << 17
)

// matrix peels the dense core of a graph without visiting its triangles one by one.
//
// An edge is queued below its true support, and the difference is dealt to its two ends as credit.
// Removing an edge uv charges one credit, at u and at v, to the edge to each common neighbour. Credits
// are stored by bit planes, so a few word operations charge 64 edges. An edge's triangles are counted
// again only when an end runs out or the queue reaches it, and each time its margin has about halved.
type matrix struct {
	*peeler
	width    int      // words in a row
	rowOf    []uint32 // by face
	present  []uint64 // the edges that are not gone
	accounts []account
	firsts   []uint32   // beside accounts: where its first edge stands in the links
	alarmed  [][]uint32 // by worker: accounts that have overdrawn edges

	checks []check
}

// check is an edge whose triangles are counted again, with its rows.
type check struct{ edge, u, v, support uint32 }

// account is one cache line, for the 64 edges of one word of a row.
type account struct {
	credit    [creditBits]uint64
	overdrawn uint64
	edges     uint64 // those that the links hold
}

// isDense reports whether a matrix is both small and quick, beside the links that it replaces.
func (p *peeler) isDense() bool {
	var rows, edges, supports int64
	for _, s := range p.spans {
		rows += int64(min(s.len(), 1))
	}
	for cell, state := range p.queue.States() {
		if state != peeling.Gone {
			edges++
			supports += p.queue.Support(uint32(cell))
		}
	}
	return rows*rows <= 24*edges && rows <= 64*(supports/edges-16)
}

// newMatrix takes over from the peeler, whose links must hold no cell that is gone. Every edge starts
// at its true support, with no credit.
func newMatrix(p *peeler) *matrix {
	m := &matrix{peeler: p, rowOf: make([]uint32, len(p.spans)), alarmed: make([][]uint32, p.pool.Workers())}
	rows := 0
	for face, s := range p.spans {
		m.rowOf[face] = uint32(rows)
		rows += min(s.len(), 1)
	}
	m.width = (rows + 63) / 64
	m.present, m.accounts, m.firsts = make([]uint64, rows*m.width), make([]account, rows*m.width), make([]uint32, rows*m.width)
	for face, s := range p.spans {
		for at := s.end; at > s.start; at-- {
			word, bit := m.locate(m.rowOf[face], m.rowOf[p.apexes[at-1]])
			m.present[word] |= bit
			m.accounts[word].edges |= bit
			m.firsts[word] = at - 1
		}
	}
	return m
}

func (m *matrix) locate(row, column uint32) (word int, bit uint64) {
	return int(row)*m.width + int(column/64), 1 << (column % 64)
}

// load makes checks of a round's edges.
func (m *matrix) load(round []uint32) {
	m.checks = m.checks[:0]
	for _, edge := range round {
		ends := m.facesOf(edge)
		m.checks = append(m.checks, check{edge: edge, u: m.rowOf[ends[0]], v: m.rowOf[ends[1]]})
	}
}

// run removes the edges of a round, and peels the rest.
func (m *matrix) run(ctx context.Context, round []uint32) error {
	for m.load(round); m.unsettled > 0; {
		if err := m.charge(ctx, m.checks); err != nil {
			return err
		}
		if err := m.reviewOverdrawn(ctx); err != nil {
			return err
		}
		m.load(m.queue.Next())
		if err := m.recount(ctx); err != nil {
			return err
		}
		level, leaving := m.queue.Level(), m.checks[:0]
		for _, c := range m.checks {
			switch support := int64(c.support); {
			case m.settled[c.edge]:
				leaving = append(leaving, c)
			case support <= level:
				leaving = append(leaving, c)
				m.unsettled--
			default:
				m.queue.Defer(c.edge, support-m.deal(c, (support-level)/2))
			}
		}
		m.checks = leaving
		m.pool.Report(int64(m.queue.Taken()), int64(len(m.settled)))
	}
	return nil
}

// sharing returns the threads for a step that reads a row for each of n edges.
func (m *matrix) sharing(n int) work.Pool {
	if n*m.width < sharedWords {
		return work.Pool{}
	}
	return m.pool.Quiet()
}

// charge removes edges. Each thread takes a range of columns, in which it sees the removals in order.
func (m *matrix) charge(ctx context.Context, leaving []check) error {
	pool := m.sharing(len(leaving))
	return pool.For(ctx, m.width, (m.width+pool.Workers()-1)/pool.Workers(), func(worker, lo, hi int) {
		alarmed := m.alarmed[worker]
		for i, c := range leaving {
			if i%1024 == 0 && ctx.Err() != nil {
				return
			}
			u, v := c.u, c.v
			atU, atV := int(u)*m.width+lo, int(v)*m.width+lo
			rowU, rowV := m.present[atU:][:hi-lo], m.present[atV:][:hi-lo]
			if word := int(v/64) - lo; 0 <= word && word < len(rowU) {
				rowU[word] &^= 1 << (v % 64)
			}
			if word := int(u/64) - lo; 0 <= word && word < len(rowV) {
				rowV[word] &^= 1 << (u % 64)
			}
			accountsU, accountsV := m.accounts[atU:][:len(rowU)], m.accounts[atV:][:len(rowU)]
			for word, neighbours := range rowU {
				common := neighbours & rowV[word]
				if common == 0 {
					continue
				}
				if accountsU[word].charge(common) {
					alarmed = append(alarmed, uint32(atU+word))
				}
				if accountsV[word].charge(common) {
					alarmed = append(alarmed, uint32(atV+word))
				}
			}
		}
		m.alarmed[worker] = alarmed
	})
}

// charge takes one credit from each of the edges, and reports the account's first overdraft.
func (a *account) charge(edges uint64) bool {
	for plane := range a.credit {
		a.credit[plane] ^= edges
		edges &= a.credit[plane]
	}
	first := a.overdrawn == 0 && edges != 0
	a.overdrawn |= edges
	return first
}

// reviewOverdrawn puts the queue right about the edges that have run out of credit.
func (m *matrix) reviewOverdrawn(ctx context.Context) error {
	level := m.queue.Level()
	m.checks = m.checks[:0]
	for worker, alarmed := range m.alarmed {
		for _, word := range alarmed {
			a := &m.accounts[word]
			u, firstV := word/uint32(m.width), word%uint32(m.width)*64
			for rest := a.overdrawn & m.present[word]; rest != 0; rest &= rest - 1 {
				edge := m.cells[int(m.firsts[word])+bits.OnesCount64(a.edges&(rest-1)&^rest)]
				m.checks = append(m.checks, check{edge: edge, u: u, v: firstV + uint32(bits.TrailingZeros64(rest))})
			}
			a.overdrawn = 0
		}
		m.alarmed[worker] = alarmed[:0]
	}
	if err := m.recount(ctx); err != nil {
		return err
	}
	for _, c := range m.checks {
		queued, key := m.queue.Support(c.edge), level
		if support := int64(c.support); support > level {
			key = support - m.deal(c, max((support-level)*3/4, support-queued))
		}
		if key < queued && !m.settled[c.edge] {
			m.queue.Lower(c.edge, queued-key)
		}
	}
	return nil
}

// recount finds the true supports of the checks.
func (m *matrix) recount(ctx context.Context) error {
	return m.sharing(len(m.checks)).For(ctx, len(m.checks), 1024, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			c := &m.checks[i]
			c.support = uint32(sets.CountBoth(m.present[int(c.u)*m.width:][:m.width], m.present[int(c.v)*m.width:][:m.width]))
		}
	})
}

// deal gives each end of an edge up to half of a margin as credit, and returns what it gave in all.
func (m *matrix) deal(c check, margin int64) int64 {
	credit := uint64(min(margin/2, maxCredit))
	for _, end := range [2][2]uint32{{c.u, c.v}, {c.v, c.u}} {
		word, bit := m.locate(end[0], end[1])
		planes := &m.accounts[word].credit
		for plane := range planes {
			planes[plane] = planes[plane]&^bit | -(credit>>plane&1)&bit
		}
	}
	return 2 * int64(credit)
}
