package incremental

import (
	"context"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
)

// Rows is a table of cells, of any sizes.
type Rows struct {
	Cells    sets.List
	Supports []int64
	Bounds   []int64 // the size of the largest facet around the cell, less its own
	Levels   []int64 // only where a Truss reads or reports them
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

// values is the numbers of one row.
type values struct {
	support, bound, level int32
}

func (r *Rows) append(cell []uint32, v values) {
	r.Cells.Append(cell)
	r.Supports = append(r.Supports, int64(v.support))
	r.Bounds = append(r.Bounds, int64(v.bound))
	r.Levels = append(r.Levels, int64(v.level))
}

// rowSet holds the rows of one size, and remembers how they were before the current update. An
// update inserts before it deletes, so no number is used for two cells within it.
type rowSet struct {
	*cellSet
	supports, bounds, levels []int32
	totalSupport             int64

	touched []bool
	oldRows []oldRow
}

type oldRow struct {
	cell    uint32
	existed bool
	values
}

// newRowSet takes the rows of one size, with their bounds as levels.
func newRowSet(ctx context.Context, rows Rows, size int) (*rowSet, error) {
	count := 0
	for i := range rows.Cells.Len() {
		if rows.Cells.Size(i) == size {
			count++
		}
	}
	// Room to spare keeps the first updates from copying everything.
	room := count + count/16
	s := &rowSet{supports: make([]int32, 0, room), bounds: make([]int32, 0, room), touched: make([]bool, count, room)}
	vertices := make([]uint32, 0, size*room)
	for i := range rows.Cells.Len() {
		if cell := rows.Cells.At(i); len(cell) == size {
			vertices = append(vertices, cell...)
			s.supports = append(s.supports, int32(rows.Supports[i]))
			s.bounds = append(s.bounds, int32(rows.Bounds[i]))
			s.totalSupport += rows.Supports[i]
		}
	}
	s.levels = append(make([]int32, 0, room), s.bounds...)
	var err error
	s.cellSet, err = newCellSet(ctx, size, vertices)
	return s, err
}

// fullPass estimates the steps that computing the rows afresh would take. A joist counts for little, as
// a full pass meets those of a dense core a machine word at a time.
func (s *rowSet) fullPass() int64 {
	return int64(s.size) * (8*lookupSteps*int64(s.len()) + s.totalSupport/4)
}

func (s *rowSet) values(c uint32) values { return values{s.supports[c], s.bounds[c], s.levels[c]} }

// touch must come before any change to a row.
func (s *rowSet) touch(c uint32) {
	if !s.touched[c] {
		s.touched[c] = true
		s.oldRows = append(s.oldRows, oldRow{cell: c, existed: true, values: s.values(c)})
	}
}

// insertRow adds a row of zeros.
func (s *rowSet) insertRow(simplex []uint32) uint32 {
	c := s.insert(simplex)
	n := s.bound()
	s.supports, s.bounds, s.levels, s.touched = extend(s.supports, n), extend(s.bounds, n), extend(s.levels, n), extend(s.touched, n)
	s.supports[c], s.bounds[c], s.levels[c], s.touched[c] = 0, 0, 0, true
	s.oldRows = append(s.oldRows, oldRow{cell: c})
	return c
}

// report ends an update by appending the rows that differ.
func (s *rowSet) report(ctx context.Context, appeared, gone *Rows) error {
	for _, old := range s.oldRows {
		s.touched[old.cell] = false
		exists, now := s.alive(old.cell), s.values(old.cell)
		if exists == old.existed && now == old.values {
			continue
		}
		if old.existed {
			gone.append(s.at(old.cell), old.values)
			s.totalSupport -= int64(old.support)
		}
		if exists {
			appeared.append(s.at(old.cell), now)
			s.totalSupport += int64(now.support)
		}
	}
	s.oldRows = s.oldRows[:0]
	return s.compact(ctx)
}

// Fits reports whether a Supports and a Truss of so many cells, up to a size, can both stay in memory.
// A full pass can work in pieces, and they cannot.
func Fits(pool parallel.Pool, cells, maxSize int) bool {
	const cellBytes, vertexBytes = 100, 80
	return pool.Fits(float64(cells) * float64(cellBytes+vertexBytes*min(maxSize, 16)))
}
