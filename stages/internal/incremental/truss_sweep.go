package incremental

import (
	"container/heap"
	"slices"
)

// sweep repairs the peeling order of one level after another. It serves a whole batch of changes at once,
// for joists of any size. A cell owns a joist if it is the first of that joist's cells in the order.
//
// The sweep replays the peeling of a level, but visits only cells that may own more joists than the level.
// Such a cell is deferred, and each of its joists passes to the next cell in it, which is then visited
// too. As those are peeled, the count of a deferred cell may fall to the level. It is then ready, and is
// peeled at that point of the order. Cells still deferred at the end have more joists among themselves and
// higher cells than the level, so they are promoted to the front of the next level.
type sweep struct {
	*trussLayer
	candidates []uint32 // cells that may own too many joists

	level         int16
	visits        visitQueue
	deferred      []uint32 // in the order of deferral; some have been peeled since
	deferredCount int      // how many have not
	ready         []uint32 // deferred cells whose count has fallen to the level

	// The joists of deferred cells that have another cell in the level are recorded, so that only the
	// cell that is deferred has to list them.
	records []uint32 // size+1 cells each; the first is none once the joist is peeled
	links   []link
}

// link chains a record to a cell that is deferred in it or owns it.
type link struct {
	record, next uint32
}

// phase is a cell's part in a sweep. While a cell is deferred, owned counts all its unpeeled joists.
type phase uint32

const (
	idle phase = iota
	queued
	deferred
	unplaced // before the sweep: see raiseToBounds
)

const (
	// maxRecords limits the cells in all records, and so a sweep's memory to about half a gigabyte.
	maxRecords = 1 << 25
	// recordSteps is the cost of following a link to its record.
	recordSteps = 2 * lookupSteps
	// listingSteps is the least that it costs to list a joist.
	listingSteps = 5
)

func newSweep(layer *trussLayer) sweep {
	return sweep{trussLayer: layer, visits: visitQueue{layer: layer}}
}

// repair visits the candidates, and whatever they lead to. It leaves the rest of a long repair of edges to a replay.
func (s *sweep) repair(limits replayLimits, b *budget) {
	// A replay takes over once the steps that are taken, or are sure to come, would have paid for one.
	replayAt, floor := b.left-limits.edgeSteps*int64(s.rows.live), int16(0)
	for _, c := range s.candidates {
		if s.alive(c) && s.state(c).owned > int32(s.levels[c]) && s.phase(c) == idle {
			s.enqueue(c)
			replayAt += listingSteps * int64(s.rows.supports[c])
		}
	}
	s.candidates = s.candidates[:0]
	for s.visits.Len() > 0 && b.err == nil {
		s.level = s.levels[s.visits.cells[0]]
		if s.size == 2 && b.left < replayAt && s.level >= floor {
			r := newReplay(s.trussLayer)
			b.spend(len(r.ends))
			if floor = r.floor(limits.rows); floor <= s.level {
				r.run(s.level, b)
				s.visits.cells = s.visits.cells[:0]
				s.endLevel()
				return
			}
		}
		c := s.visits.take()
		s.visit(c, b)
		if s.visits.Len() > 0 && s.levels[s.visits.cells[0]] == s.level {
			s.peelReady(s.state(c).position, s.state(s.visits.cells[0]).position, b)
			continue
		}
		start := s.back
		s.back += int64(s.deferredCount+1) * spacing
		s.peelReady(start, s.back, b)
		s.promote(b)
	}
}

func (s *sweep) enqueue(c uint32) {
	if s.phase(c) == idle {
		s.state(c).phase = queued
		s.visits.add(c)
	}
}

// visit peels the cell where it stands, or else defers it.
func (s *sweep) visit(c uint32, b *budget) {
	state := s.state(c)
	b.spend(lookupSteps)
	var others []uint32
	if state.owned > int32(s.level) {
		others = s.unpeeledJoists(c, b)
		state.owned = int32(len(others) / s.size)
	}
	if state.owned <= int32(s.level) {
		s.peel(c, b)
		return
	}
	s.record(c, others, b)
	state.phase = deferred
	s.deferred = append(s.deferred, c)
	s.deferredCount++
	for at := state.links; at != 0; at = s.links[at-1].next { // which may move the states
		record := s.links[at-1].record
		if owner := s.owner(record); owner != none {
			s.link(owner, record)
			s.state(owner).owned++
			s.enqueue(owner)
		}
		b.spend(recordSteps)
	}
}

// unpeeledJoists lists the joists of the cell being visited in which no cell has been peeled.
func (s *sweep) unpeeledJoists(c uint32, b *budget) []uint32 {
	others, size, levels, kept := s.joists.listFrom(c, s.level, b), s.size, s.levels, 0
joists:
	for at := 0; at < len(others); at += size {
		for i, d := range others[at : at+size] {
			if levels[d] == s.level && s.phase(d) != deferred && s.before(d, c) {
				continue joists
			}
			others[kept+i] = d
		}
		kept += size
	}
	return others[:kept]
}

// record stores the joists that the cell shares with others of the level, unless a deferred cell has.
func (s *sweep) record(c uint32, others []uint32, b *budget) {
	for joist := range slices.Chunk(others, s.size) {
		if s.lowest(joist) == s.level && !slices.ContainsFunc(joist, s.isDeferred) {
			s.link(c, uint32(len(s.records)))
			s.records = append(append(s.records, c), joist...)
		}
	}
	if len(s.records) > maxRecords {
		b.fail(errCostly)
	}
}

func (s *sweep) isDeferred(c uint32) bool {
	return s.levels[c] == s.level && s.phase(c) == deferred
}

func (s *sweep) link(c, record uint32) {
	s.links = append(s.links, link{record: record, next: s.state(c).links})
	s.state(c).links = uint32(len(s.links))
}

// cellsOf returns a record's cells, or nothing if its joist has been peeled.
func (s *sweep) cellsOf(record uint32) []uint32 {
	if s.records[record] == none {
		return nil
	}
	return s.records[record:][:s.size+1]
}

// owner is the first cell of a record that is in the level and not deferred, or none.
func (s *sweep) owner(record uint32) uint32 {
	first := uint32(none)
	for _, c := range s.cellsOf(record) {
		if s.levels[c] == s.level && s.phase(c) != deferred && (first == none || s.before(c, first)) {
			first = c
		}
	}
	return first
}

// peel takes a cell's recorded joists away from the other cells that count them.
func (s *sweep) peel(c uint32, b *budget) {
	state, steps := s.state(c), 0 // the cells that count a record have whole states already
	for at := state.links; at != 0; at = s.links[at-1].next {
		record := s.links[at-1].record
		if owner := s.owner(record); owner != none && owner != c {
			s.state(owner).owned--
		}
		for _, d := range s.cellsOf(record) {
			if d != c && s.isDeferred(d) {
				s.state(d).owned--
				if s.state(d).owned == int32(s.level) {
					s.ready = append(s.ready, d)
				}
			}
		}
		s.records[record] = none
		steps += recordSteps
	}
	state.links, state.phase = 0, idle
	b.spend(steps)
}

// peelReady peels the ready cells, at positions between the last visit and the next. No cell between those
// shares an unpeeled joist with them, or it would have been due for a visit. If there is no room they wait
// for the next gap, since peeling a cell later is never wrong.
func (s *sweep) peelReady(after, before int64, b *budget) {
	step := (before - after) / int64(s.deferredCount+1)
	if step == 0 {
		return
	}
	for position := after + step; len(s.ready) > 0; position += step {
		c := s.ready[0]
		s.ready = s.ready[1:]
		s.peel(c, b) // which may make more cells ready
		s.state(c).position = position
		s.deferredCount--
	}
}

// promote moves the cells that are still deferred to the front of the next level.
func (s *sweep) promote(b *budget) {
	s.front -= int64(s.deferredCount) * spacing
	position := s.front
	for _, c := range s.deferred {
		if state := s.state(c); state.phase == deferred {
			s.peel(c, b)
			s.touch(c)
			s.levels[c]++
			state.position, state.slack = position, 0
			position += spacing
			if state.owned > int32(s.levels[c]) {
				s.enqueue(c)
			}
		}
	}
	s.endLevel()
}

func (s *sweep) endLevel() {
	s.deferred, s.ready, s.records, s.links, s.deferredCount = s.deferred[:0], s.ready[:0], s.records[:0], s.links[:0], 0
}

// visitQueue hands out cells in the peeling order.
type visitQueue struct {
	layer *trussLayer
	cells []uint32
}

func (q *visitQueue) add(c uint32) { heap.Push(q, c) }
func (q *visitQueue) take() uint32 { return heap.Pop(q).(uint32) }

func (q *visitQueue) Len() int           { return len(q.cells) }
func (q *visitQueue) Less(i, j int) bool { return q.layer.before(q.cells[i], q.cells[j]) }
func (q *visitQueue) Swap(i, j int)      { q.cells[i], q.cells[j] = q.cells[j], q.cells[i] }
func (q *visitQueue) Push(c any)         { q.cells = append(q.cells, c.(uint32)) }

func (q *visitQueue) Pop() any {
	c := q.cells[len(q.cells)-1]
	q.cells = q.cells[:len(q.cells)-1]
	return c
}
