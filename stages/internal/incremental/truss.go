package incremental

import (
	"context"
	"math"
	"slices"
	"strconv"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/truss/joist"
)

// Truss tracks the level of every cell of a Supports under joist peeling. At size 2 that is a graph's
// trussness, less two. It reads the cells and their links from the Supports, and must be updated after
// each update that changes a row there.
//
// It keeps two certificates, and repairs only where a change breaks one of them:
//
//   - No level is too high: each cell has at least as many joists as its level among the cells of
//     that level or more. A removal can break this, and demote lowers cells until it holds.
//   - No level is too low: the cells are in a peeling order, by rising level, in which none is the
//     first of more joists than its level. An addition can break this, and a sweep repairs the order.
type Truss struct {
	pool    parallel.Pool
	cores   joist.Cores // until it is built
	replays replayLimits
	sizes   []*trussLayer // beside those of the Supports
	version int64         // of the Supports, when the two last agreed
}

// trussLayer is the cells of one size, which peel by themselves.
type trussLayer struct {
	cellStates

	// These are set for each update.
	rows   *rowSet
	size   int
	joists joistLister

	sweep     sweep
	deficient []uint32 // cells whose slack fell below zero
	raised    []uint32
	histogram []int32
	touched   bitSet
	oldRows   []oldRow
}

// NewTruss returns a tracker that is to be built or resumed. Cores is nil, or what the full pass has built that made
// the rows of the Supports as they are now.
func NewTruss(pool parallel.Pool, cores joist.Cores) *Truss {
	return &Truss{pool: pool, cores: cores, replays: usualReplayLimits()}
}

func (t *Truss) lay(l layout) {
	count := len(t.sizes)
	numbers(l, &count)
	numbers(l, &t.version)
	for i := range count {
		if l.resuming() {
			t.sizes = append(t.sizes, &trussLayer{})
		}
		t.sizes[i].lay(l.in("layer" + strconv.Itoa(i)))
	}
}

// Build starts to track the rows of the Supports or, if behind is true, those that it had before its latest
// update.
func (t *Truss) Build(ctx context.Context, s *Supports, behind bool) error {
	s.followers.Lock()
	defer s.followers.Unlock()
	return t.build(ctx, s, behind)
}

func (t *Truss) build(ctx context.Context, s *Supports, behind bool) error {
	sizes, cores := s.sizes, t.cores
	t.sizes, t.cores, t.version = nil, nil, s.version
	if behind {
		sizes, t.version = s.updated, s.former
	}
	for _, rows := range sizes {
		supports, bounds := rows.supports, rows.bounds
		if behind {
			supports, bounds = slices.Clone(supports), slices.Clone(bounds)
			for _, old := range rows.oldRows {
				supports[old.cell], bounds[old.cell] = old.support, old.bound
			}
		}
		states, err := peelCells(ctx, t.pool, cores, &rows.cellSet, supports, bounds)
		if err != nil {
			return err
		}
		t.sizes = append(t.sizes, &trussLayer{cellStates: states})
	}
	return nil
}

// follow points the layer at its rows. Cells that are new to it are absent.
func (t *trussLayer) follow(rows *rowSet) {
	for len(t.levels) < rows.bound() {
		t.levels, t.words = append(t.levels, absent), append(t.words, 0)
	}
	if t.rows != rows {
		t.rows, t.size = rows, rows.size
		t.joists, t.sweep = newJoistLister(&rows.cellSet, &t.levels), newSweep(t)
	}
}

// Update follows the latest update of the Supports, and returns the rows that appear and those that go.
func (t *Truss) Update(ctx context.Context, s *Supports) (appeared, gone Rows, err error) {
	s.followers.Lock()
	defer s.followers.Unlock()
	if s.former == 0 { // it has had no update
		return appeared, gone, errInconsistent
	}
	// The Supports may have been built again since, with other numbers for its cells.
	if t.version != s.former {
		if err := t.build(ctx, s, true); err != nil {
			return appeared, gone, err
		}
	}
	var fullPass int64
	for _, rows := range s.updated {
		fullPass += rows.fullPass()
	}
	b := newBudget(ctx, fullPass)
	for i := 0; i < len(s.updated) && b.err == nil; i++ {
		if i == len(t.sizes) {
			t.sizes = append(t.sizes, &trussLayer{})
		}
		layer := t.sizes[i]
		layer.update(s.updated[i], t.replays, b)
		layer.report(&appeared, &gone)
		if folded := s.sizes[i]; b.err == nil && folded != s.updated[i] {
			t.sizes[i] = &trussLayer{}
			t.sizes[i].cellStates, err = peelCells(ctx, t.pool, nil, &folded.cellSet, folded.supports, folded.bounds)
			b.fail(err)
		}
	}
	t.version = s.version
	return appeared, gone, b.err
}

func (t *trussLayer) update(rows *rowSet, replays replayLimits, b *budget) {
	t.follow(rows)
	for _, old := range rows.oldRows {
		t.touched.add(old.cell)
		old.level = t.levels[old.cell]
		t.oldRows = append(t.oldRows, old)
	}
	for _, old := range rows.oldRows {
		if old.bound != absent && !rows.alive(old.cell) && b.err == nil {
			t.reduceSlack(t.joists.list(old.cell, b), t.levels[old.cell], absent)
			t.levels[old.cell] = absent
		}
	}
	t.raiseToBounds(b)
	t.demote(b)
	t.sweep.repair(replays, b)
}

func (t *trussLayer) alive(c uint32) bool { return t.levels[c] != absent }

func (t *trussLayer) values(c uint32) values {
	return values{t.rows.supports[c], t.rows.bounds[c], t.levels[c]}
}

// touch must come before any change to a level.
func (t *trussLayer) touch(c uint32) {
	if t.touched.add(c) {
		t.oldRows = append(t.oldRows, oldRow{cell: c, values: t.values(c)})
	}
}

// report ends an update by appending the rows that differ.
func (t *trussLayer) report(appeared, gone *Rows) {
	appeared.grow(len(t.oldRows), t.size)
	gone.grow(len(t.oldRows), t.size)
	for _, old := range t.oldRows {
		t.touched.remove(old.cell)
		appendChange(appeared, gone, t.rows.at(old.cell), old.values, t.values(old.cell))
	}
	t.oldRows = t.oldRows[:0]
}

// raiseToBounds places the cells that are new, or whose bound has passed their level. All start at their bounds
// at once: a sweep would raise those of a new facet one level at a time.
func (t *trussLayer) raiseToBounds(b *budget) {
	raised := t.raised[:0]
	for _, old := range t.rows.oldRows {
		if c, bound := old.cell, t.rows.bounds[old.cell]; bound > t.levels[c] {
			t.front -= spacing
			t.levels[c], raised = bound, append(raised, c)
			*t.state(c) = cellState{position: t.front, owned: int32(bound), phase: unplaced}
		}
	}
	// A cell whose support is its bound stays at the front of that level, and may own all its joists.
	for _, c := range raised {
		if t.rows.supports[c] > int32(t.levels[c]) && b.err == nil {
			t.place(c, b)
		}
	}
	for _, c := range raised {
		t.state(c).phase = idle
	}
	t.raised = raised
}

// place gives a cell the highest level that its joists support. A joist whose cells are then all placed goes to
// the first of them, which may come to own too many.
func (t *trussLayer) place(c uint32, b *budget) {
	others := t.joists.list(c, b)
	t.moveToEnd(c, others, math.MaxInt16)
	t.state(c).owned, t.state(c).phase = 0, idle
joists:
	for at := 0; at < len(others); at += t.size {
		first := c
		for _, other := range others[at : at+t.size] {
			if t.phase(other) == unplaced {
				continue joists
			}
			if t.before(other, first) {
				first = other
			}
		}
		state := t.state(first)
		state.owned++
		if state.owned > int32(t.levels[first]) {
			t.sweep.candidates = append(t.sweep.candidates, first)
		}
	}
}

// demote lowers the cells that have lost too many joists, and then those that lose joists by that.
func (t *trussLayer) demote(b *budget) {
	for next := 0; next < len(t.deficient) && b.err == nil; next++ {
		c := t.deficient[next]
		if !t.alive(c) {
			continue
		}
		old, others := t.levels[c], t.joists.list(c, b)
		lowered := t.moveToEnd(c, others, old)
		if lowered {
			t.reduceSlack(others, old, t.levels[c])
		}
	}
	t.deficient = t.deficient[:0]
}

// moveToEnd finds the highest level h, up to limit, such that h joists of the cell lie at h or above.
// If that is below the limit, it puts the cell last in level h and reports true. The cell then owns
// only joists that lie above h, of which there are at most h.
func (t *trussLayer) moveToEnd(c uint32, others []uint32, limit int16) bool {
	level := int16(min(int(limit), len(others)/t.size))
	t.histogram = extend(t.histogram[:0], int(level)+1)
	for joist := range slices.Chunk(others, t.size) {
		t.histogram[min(t.lowest(joist), level)]++
	}
	count := t.histogram[level]
	for count < int32(level) {
		level--
		count += t.histogram[level]
	}
	state := t.state(c)
	state.slack = count - int32(level)
	if level == limit {
		return false
	}
	t.touch(c)
	t.back += spacing
	t.levels[c], state.position, state.owned = level, t.back, int32(level)
	return true
}

// reduceSlack updates the other cells of some joists, whose common cell fell from one level to another.
func (t *trussLayer) reduceSlack(others []uint32, from, to int16) {
	for joist := range slices.Chunk(others, t.size) {
		lowest := t.lowest(joist)
		if lowest <= to || lowest > from {
			continue
		}
		for _, c := range joist {
			if t.levels[c] == lowest {
				state := t.state(c)
				state.slack--
				if state.slack == -1 {
					t.deficient = append(t.deficient, c)
				}
			}
		}
	}
}
