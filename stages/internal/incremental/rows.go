package incremental

import (
	"context"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
)

// Rows is a table of cells, of any sizes.
type Rows struct {
	Cells    sets.List
	Supports []int64
	Bounds   []int64   // the size of the largest facet around the cell, less its own
	Levels   []int64   // only where a Truss reports them
	Weights  []float64 // only under a weighted measure
}

// Shift adds to every bound and level, in place. A graph's trussness is its level plus two.
func (r Rows) Shift(by int64) Rows {
	for _, column := range [][]int64{r.Bounds, r.Levels} {
		for i := range column {
			column[i] += by
		}
	}
	return r
}

// values is the numbers of one row. Sixteen bits hold any bound or level: see Fits.
type values struct {
	support      int32
	bound, level int16
}

// absent is the bound and the level of a cell that has no row.
const absent = -1

func (r *Rows) append(cell []uint32, v values) {
	r.Cells.Append(cell)
	r.Supports = append(r.Supports, int64(v.support))
	r.Bounds = append(r.Bounds, int64(v.bound))
	r.Levels = append(r.Levels, int64(v.level))
}

// grow makes room for so many more rows of a size.
func (r *Rows) grow(rows, size int) {
	r.Cells.Offsets, r.Cells.Vertices = slices.Grow(r.Cells.Offsets, rows+1), slices.Grow(r.Cells.Vertices, rows*size)
	r.Supports, r.Bounds, r.Levels = slices.Grow(r.Supports, rows), slices.Grow(r.Bounds, rows), slices.Grow(r.Levels, rows)
}

// appendChange appends a cell's old row to gone and its new one to appeared, if they differ.
func appendChange(appeared, gone *Rows, cell []uint32, old, now values) {
	if old != now && old.bound != absent {
		gone.append(cell, old)
	}
	if old != now && now.bound != absent {
		appeared.append(cell, now)
	}
}

// rowSet holds the rows of one size, and remembers how they were before the latest update.
type rowSet struct {
	cellSet
	supports []int32 // zero for an absent cell
	bounds   []int16
	// These two count the rows as the latest update left them.
	live         int
	totalSupport int64

	touched bitSet
	oldRows []oldRow
}

type oldRow struct {
	cell uint32
	values
}

func (s *rowSet) lay(l layout) {
	s.cellSet.lay(l)
	array(l, "supports", &s.supports)
	array(l, "bounds", &s.bounds)
	numbers(l, &s.live)
	numbers(l, &s.totalSupport)
}

// Unindexed gathers the rows that a Supports is built from.
type Unindexed struct {
	bySize []unindexedRows
}

type unindexedRows struct {
	vertices []uint32
	supports []int32
	bounds   []int16
}

// Reserve makes room for so many rows of each size.
func (u *Unindexed) Reserve(bySize []int) {
	u.bySize = make([]unindexedRows, len(bySize))
	for size, count := range bySize {
		u.bySize[size] = roomForRows(size, count)
	}
}

func roomForRows(size, count int) unindexedRows {
	return unindexedRows{make([]uint32, 0, size*count), withRoom[int32](count)[:0], withRoom[int16](count)[:0]}
}

// Add copies some rows, whose bounds start at the base and not at zero.
func (u *Unindexed) Add(rows Rows, base int64) {
	for i := range rows.Cells.Len() {
		cell := rows.Cells.At(i)
		u.bySize = extend(u.bySize, len(cell)+1)
		u.bySize[len(cell)].append(cell, values{support: int32(rows.Supports[i]), bound: int16(rows.Bounds[i] - base)})
	}
}

func (u *unindexedRows) append(cell []uint32, v values) {
	u.vertices, u.supports, u.bounds = append(u.vertices, cell...), append(u.supports, v.support), append(u.bounds, v.bound)
}

// newRowSet keeps the rows' memory.
func newRowSet(ctx context.Context, pool parallel.Pool, rows unindexedRows, size int) (*rowSet, error) {
	s := &rowSet{supports: rows.supports, bounds: rows.bounds, live: len(rows.bounds)}
	for _, support := range s.supports {
		s.totalSupport += int64(support)
	}
	order, err := s.build(ctx, pool, size, rows.vertices)
	s.supports, s.bounds = reordered(s.supports, order), reordered(s.bounds, order)
	return s, err
}

// reordered returns the values at the places of the order or, if that is nil, as they are.
func reordered[T any](values []T, order []uint32) []T {
	if order == nil {
		return values
	}
	moved := withRoom[T](len(values))
	for to, from := range order {
		moved[to] = values[from]
	}
	return moved
}

// fold returns the same rows with no overlay and no absent cell.
func (s *rowSet) fold(ctx context.Context, pool parallel.Pool) (*rowSet, error) {
	rows := roomForRows(s.size, s.live)
	for c := range uint32(s.bound()) {
		if s.alive(c) {
			rows.append(s.at(c), s.values(c))
		}
	}
	return newRowSet(ctx, pool, rows, s.size)
}

// fullPass estimates the steps that computing the rows afresh would take. A joist counts for little, as
// a full pass meets those of a dense core a machine word at a time.
func (s *rowSet) fullPass() int64 {
	return int64(s.size) * (8*lookupSteps*int64(s.live) + s.totalSupport/4)
}

func (s *rowSet) alive(c uint32) bool { return c != none && s.bounds[c] != absent }

func (s *rowSet) values(c uint32) values { return values{support: s.supports[c], bound: s.bounds[c]} }

func (s *rowSet) lister() joistLister { return newJoistLister(&s.cellSet, &s.bounds) }

// touch must come before any change to a row.
func (s *rowSet) touch(c uint32) {
	if s.touched.add(c) {
		s.oldRows = append(s.oldRows, oldRow{cell: c, values: s.values(c)})
	}
}

// number returns a simplex's cell, which is absent if it is new.
func (s *rowSet) number(simplex []uint32) uint32 {
	c := s.find(simplex)
	if c == none {
		c = s.insert(simplex)
		s.supports, s.bounds = append(s.supports, 0), append(s.bounds, absent)
	}
	return c
}

// report ends an update by appending the rows that differ.
func (s *rowSet) report(appeared, gone *Rows) {
	appeared.grow(len(s.oldRows), s.size)
	gone.grow(len(s.oldRows), s.size)
	for _, old := range s.oldRows {
		s.touched.remove(old.cell)
		now := s.values(old.cell)
		appendChange(appeared, gone, s.at(old.cell), old.values, now)
		s.totalSupport += int64(now.support - old.support)
		s.live += atLeast(now.bound, 0) - atLeast(old.bound, 0)
	}
}

// withRoom makes a slice with capacity to spare, which keeps the first updates from copying it.
func withRoom[T any](length int) []T { return make([]T, length, length+length/32) }

// bitSet is a set of cells.
type bitSet []uint64

// add reports whether the cell is new to the set.
func (s *bitSet) add(c uint32) bool {
	*s = extend(*s, int(c/64)+1)
	word, bit := &(*s)[c/64], uint64(1)<<(c%64)
	fresh := *word&bit == 0
	*word |= bit
	return fresh
}

func (s *bitSet) remove(c uint32) { (*s)[c/64] &^= 1 << (c % 64) }

// Fits reports whether a Supports and a Truss of so many cells, up to a size, can both stay in memory.
// A full pass can work in shards, and they cannot.
func Fits(pool parallel.Pool, cells, maxSize int) bool {
	// A level of h takes more than h²/2 cells, so with fewer than this it fits in 16 bits.
	const maxCells = 1 << 28
	const cellBytes, vertexBytes = 60, 30
	return cells < maxCells && pool.Fits(float64(cells)*float64(cellBytes+vertexBytes*min(maxSize, 16)))
}
