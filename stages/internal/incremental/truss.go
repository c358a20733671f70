package incremental

import (
	"context"
	"math"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/parallel"
)

// Truss tracks the level of every cell under joist peeling. At size 2 that is a graph's trussness,
// less two.
//
// It keeps two certificates, and repairs only where a change breaks one of them:
//
//   - No level is too high: each cell has at least as many joists as its level among the cells of
//     that level or more. A removal can break this, and demote lowers cells until it holds.
//   - No level is too low: the cells are in a peeling order, by rising level, in which none is the
//     first of more joists than its level. An addition can break this, and a sweep repairs the order.
type Truss struct {
	sizes []*trussLayer // from size 2 up
}

// trussLayer is the cells of one size, which peel by themselves.
type trussLayer struct {
	*rowSet
	states []cellState
	// Positions before front and after back are unused in every level.
	front, back int64

	joists    joistLister
	sweep     sweep
	deficient []uint32 // cells whose slack fell below zero
	histogram []int32
}

// cellState holds bounds and not counts, so that most changes need no look at a cell's joists.
type cellState struct {
	position int64 // within the level; the cell's number breaks ties
	// owned is no less than the number of joists in which the cell comes first.
	owned int32
	// slack is no more than the number of joists at the cell's level or above, less that level.
	slack int32
	links uint32 // during a sweep, the first of its links, plus one
	phase phase
	// rowBalance is how many more rows have named the cell in this update than have been retracted.
	rowBalance int16
}

// spacing is the room left between neighbouring positions.
const spacing = 1 << 20

// NewTruss tracks the rows, which hold all cells of their sizes. Peeled gives the
// levels; a cell that it leaves out has its bound as its level.
func NewTruss(ctx context.Context, pool parallel.Pool, rows, peeled Rows) (*Truss, error) {
	t := &Truss{}
	return t, t.addSizes(ctx, pool.Quiet(), rows, peeled, rows.Cells.MaxSize())
}

// addSizes adds the layers that are missing up to the given size.
func (t *Truss) addSizes(ctx context.Context, pool parallel.Pool, rows, peeled Rows, largest int) error {
	known := len(t.sizes)
	t.sizes = extend(t.sizes, largest-1)
	layers := t.sizes[known:]
	err := pool.Try(ctx, len(layers), 1, func(_, i, _ int) (err error) {
		layers[i], err = newTrussLayer(ctx, rows, peeled, 2+known+i)
		return err
	})
	for _, layer := range layers {
		if err == nil {
			err = layer.order(ctx, pool)
		}
	}
	return err
}

func newTrussLayer(ctx context.Context, rows, peeled Rows, size int) (*trussLayer, error) {
	set, err := newRowSet(ctx, rows, size)
	if err != nil {
		return nil, err
	}
	for i, level := range peeled.Levels {
		if i%checkSteps == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if cell := peeled.Cells.At(i); len(cell) == size && level != peeled.Bounds[i] {
			c := set.find(cell)
			if c == none {
				return nil, errInconsistent
			}
			set.levels[c] = int32(level)
		}
	}
	t := &trussLayer{rowSet: set, states: make([]cellState, set.bound(), cap(set.levels)), joists: joistLister{rows: set}}
	t.sweep = newSweep(t)
	return t, nil
}

// Update takes the rows that came and went, without levels, and returns the same with levels.
func (t *Truss) Update(ctx context.Context, added, removed Rows) (appeared, gone Rows, err error) {
	if err := t.addSizes(ctx, parallel.Pool{}, Rows{}, Rows{}, added.Cells.MaxSize()); err != nil {
		return appeared, gone, err
	}
	var fullPass int64
	for _, layer := range t.sizes {
		fullPass += layer.fullPass()
	}
	b := newBudget(ctx, fullPass)
	for _, layer := range t.sizes {
		layer.update(added, removed, b)
		if b.err == nil {
			b.fail(layer.report(ctx, &appeared, &gone))
		}
	}
	return appeared, gone, b.err
}

func (t *trussLayer) update(added, removed Rows, b *budget) {
	t.applyRows(added, +1, b)
	t.applyRows(removed, -1, b)
	for _, old := range t.oldRows {
		state := &t.states[old.cell]
		if state.rowBalance < 0 && b.err == nil {
			t.reduceSlack(t.joists.list(old.cell, b), t.levels[old.cell], -1)
			t.delete(old.cell)
		}
		state.rowBalance = 0
	}
	t.demote(b)
	t.sweep.repair(b)
}

// applyRows adds the rows to the cells' values, or subtracts them. A changed row comes as one of each,
// in any order, and the sum is its new value.
func (t *trussLayer) applyRows(rows Rows, sign int32, b *budget) {
	for i := range rows.Cells.Len() {
		simplex := rows.Cells.At(i)
		if len(simplex) != t.size {
			continue
		}
		c := t.find(simplex)
		if c == none && sign < 0 {
			b.fail(errInconsistent)
		}
		b.spend(lookupSteps)
		if b.err != nil {
			return
		}
		if c == none {
			c = t.insertRow(simplex)
			t.insertInOrder(c, b)
		} else {
			t.touch(c)
			t.states[c].rowBalance += int16(sign)
		}
		t.supports[c] += sign * int32(rows.Supports[i])
		t.bounds[c] += sign * int32(rows.Bounds[i])
	}
}

// insertInOrder gives a new cell the highest level that its joists support. Those that it does not own go
// to cells before it, which may then own too many.
func (t *trussLayer) insertInOrder(c uint32, b *budget) {
	t.states = extend(t.states, t.bound())
	t.states[c] = cellState{}
	others := t.joists.list(c, b)
	t.moveToEnd(c, others, math.MaxInt32)
	t.states[c].owned = 0
	for joist := range slices.Chunk(others, t.size) {
		first := c
		for _, other := range joist {
			if t.before(other, first) {
				first = other
			}
		}
		t.states[first].owned++
		if t.states[first].owned > t.levels[first] {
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
func (t *trussLayer) moveToEnd(c uint32, others []uint32, limit int32) bool {
	level := min(limit, int32(len(others)/t.size))
	t.histogram = extend(t.histogram[:0], int(level)+1)
	for joist := range slices.Chunk(others, t.size) {
		t.histogram[min(t.lowest(joist), level)]++
	}
	count := t.histogram[level]
	for count < level {
		level--
		count += t.histogram[level]
	}
	state := &t.states[c]
	state.slack = count - level
	if level == limit {
		return false
	}
	t.touch(c)
	t.back += spacing
	t.levels[c], state.position, state.owned = level, t.back, min(level, count)
	return true
}

// reduceSlack updates the other cells of some joists, whose common cell fell from one level to another.
func (t *trussLayer) reduceSlack(others []uint32, from, to int32) {
	for joist := range slices.Chunk(others, t.size) {
		lowest := t.lowest(joist)
		if lowest <= to || lowest > from {
			continue
		}
		for _, c := range joist {
			if t.levels[c] == lowest {
				t.states[c].slack--
				if t.states[c].slack == -1 {
					t.deficient = append(t.deficient, c)
				}
			}
		}
	}
}

func (t *trussLayer) lowest(cells []uint32) int32 {
	level := t.levels[cells[0]]
	for _, c := range cells[1:] {
		level = min(level, t.levels[c])
	}
	return level
}

// before is the peeling order.
func (t *trussLayer) before(c, d uint32) bool {
	if t.levels[c] != t.levels[d] {
		return t.levels[c] < t.levels[d]
	}
	if p, q := t.states[c].position, t.states[d].position; p != q {
		return p < q
	}
	return c < d
}
