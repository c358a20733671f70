package incremental

import (
	"container/heap"
	"slices"
)

// sweep mends the peeling order of one level after another. It serves a whole batch of changes at
// once, for joists of any size.
//
// It replays the peeling of a level, but visits only cells that may own too many joists. Such a
// cell is held back, and its joists pass to the next cell in each, which is then visited too. As those
// are peeled, a held cell may come down to the level, and is released at that point of the order.
// Cells still held at the end have more joists among themselves and higher cells than the level, so
// they rise, to the front of the next one.
type sweep struct {
	*trussLayer
	joists   joistLister
	suspects []uint32 // cells that may own too many joists

	level    int32
	visits   visitQueue
	held     []uint32 // in the order of holding; some have been released since
	holding  int      // how many have not
	loosened []uint32 // held cells that have come down to the level

	// The joists of held cells that have another cell in the level are recorded, so that only the
	// cell that is held has to list them.
	records []uint32 // size+1 cells each; the first is none once the joist is peeled
	links   []link
}

// link chains a record to a cell that holds or owns it.
type link struct {
	record, next uint32
}

// phase is a cell's part in a sweep. While a cell is held, owned counts all its unpeeled joists.
type phase uint8

const (
	idle phase = iota
	queued
	held
)

const (
	// maxRecords limits the cells in all records, and so a sweep's memory to about half a gigabyte.
	maxRecords = 1 << 25
	// recordSteps is the cost of following a link to its record.
	recordSteps = 2 * lookupSteps
)

func newSweep(layer *trussLayer) sweep {
	return sweep{trussLayer: layer, joists: joistLister{rows: layer.rowSet}, visits: visitQueue{layer: layer}}
}

// mend visits the suspects, and whatever they lead to.
func (s *sweep) mend(b *budget) {
	for _, c := range s.suspects {
		if s.alive(c) && s.states[c].owned > s.levels[c] {
			s.enqueue(c)
		}
	}
	s.suspects = s.suspects[:0]
	for s.visits.Len() > 0 && b.err == nil {
		c := s.visits.take()
		s.level = s.levels[c]
		s.visit(c, b)
		if s.visits.Len() > 0 && s.levels[s.visits.cells[0]] == s.level {
			s.release(s.states[c].position, s.states[s.visits.cells[0]].position, b)
			continue
		}
		start := s.back
		s.back += int64(s.holding+1) * spacing
		s.release(start, s.back, b)
		s.raise(b)
	}
}

func (s *sweep) enqueue(c uint32) {
	if s.states[c].phase == idle {
		s.states[c].phase = queued
		s.visits.add(c)
	}
}

// visit peels the cell where it stands, or else holds it back.
func (s *sweep) visit(c uint32, b *budget) {
	state := &s.states[c]
	b.spend(lookupSteps)
	var others []uint32
	if state.owned > s.level {
		others = s.unpeeledJoists(c, b)
		state.owned = int32(len(others) / s.size)
	}
	if state.owned <= s.level {
		s.peel(c, b)
		return
	}
	s.record(c, others, b)
	state.phase = held
	s.held = append(s.held, c)
	s.holding++
	for at := state.links; at != 0; at = s.links[at-1].next {
		record := s.links[at-1].record
		if owner := s.owner(record); owner != none {
			s.link(owner, record)
			s.states[owner].owned++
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
			if levels[d] == s.level && s.states[d].phase != held && s.before(d, c) {
				continue joists
			}
			others[kept+i] = d
		}
		kept += size
	}
	return others[:kept]
}

// record stores the joists that the cell shares with others of the level, unless a held cell has.
func (s *sweep) record(c uint32, others []uint32, b *budget) {
	for joist := range slices.Chunk(others, s.size) {
		if s.lowest(joist) == s.level && !slices.ContainsFunc(joist, s.isHeld) {
			s.link(c, uint32(len(s.records)))
			s.records = append(append(s.records, c), joist...)
		}
	}
	if len(s.records) > maxRecords {
		b.fail(errCostly)
	}
}

// isHeld looks at the level first, because other goroutines may be sweeping the other levels.
func (s *sweep) isHeld(c uint32) bool { return s.levels[c] == s.level && s.states[c].phase == held }

func (s *sweep) link(c, record uint32) {
	s.links = append(s.links, link{record: record, next: s.states[c].links})
	s.states[c].links = uint32(len(s.links))
}

// cellsOf returns a record's cells, or nothing if its joist has been peeled.
func (s *sweep) cellsOf(record uint32) []uint32 {
	if s.records[record] == none {
		return nil
	}
	return s.records[record:][:s.size+1]
}

// owner is the first cell of a record that is in the level and not held, or none.
func (s *sweep) owner(record uint32) uint32 {
	first := uint32(none)
	for _, c := range s.cellsOf(record) {
		if s.levels[c] == s.level && s.states[c].phase != held && (first == none || s.before(c, first)) {
			first = c
		}
	}
	return first
}

// peel takes a cell's recorded joists away from the other cells that count them.
func (s *sweep) peel(c uint32, b *budget) {
	state, steps := &s.states[c], 0
	for at := state.links; at != 0; at = s.links[at-1].next {
		record := s.links[at-1].record
		if owner := s.owner(record); owner != none && owner != c {
			s.states[owner].owned--
		}
		for _, d := range s.cellsOf(record) {
			if d != c && s.isHeld(d) {
				if s.states[d].owned--; s.states[d].owned == s.level {
					s.loosened = append(s.loosened, d)
				}
			}
		}
		s.records[record] = none
		steps += recordSteps
	}
	state.links, state.phase = 0, idle
	b.spend(steps)
}

// release peels the loosened cells, at positions between the last visit and the next. No cell that
// stands between those shares an unpeeled joist with them, or it would have been due for a visit. If
// there is no room they wait for the next gap, since peeling a cell later is never wrong.
func (s *sweep) release(after, before int64, b *budget) {
	step := (before - after) / int64(s.holding+1)
	if step == 0 {
		return
	}
	for position := after + step; len(s.loosened) > 0; position += step {
		c := s.loosened[0]
		s.loosened = s.loosened[1:]
		s.peel(c, b) // which may loosen more
		s.states[c].position = position
		s.holding--
	}
}

// raise moves the cells that are still held to the front of the next level.
func (s *sweep) raise(b *budget) {
	s.front -= int64(s.holding) * spacing
	position := s.front
	for _, c := range s.held {
		if state := &s.states[c]; state.phase == held {
			s.peel(c, b)
			s.touch(c)
			s.levels[c]++
			state.position, state.spare = position, 0
			position += spacing
			if state.owned > s.levels[c] {
				s.enqueue(c)
			}
		}
	}
	s.forgetLevel()
}

func (s *sweep) forgetLevel() {
	s.held, s.loosened, s.records, s.links, s.holding = s.held[:0], s.loosened[:0], s.records[:0], s.links[:0], 0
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
