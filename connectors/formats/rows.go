package formats

import (
	"iter"
	"slices"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
	"github.com/joistflow/joist/schemas"
)

// Rows is the interactions that some input held. Most input is only members, which take a fraction
// of the memory of a whole table, so tables are made on request.
type Rows struct {
	// Labels names the vertices: vertex v is Labels[v].
	Labels []string
	columns
	partitioned bool
}

// Len is the number of interactions.
func (r *Rows) Len() int { return r.heldRows() }

// Table returns all the rows as one table, which follows schemas.Interactions, or with Options.Partition
// schemas.PartitionedInteractions.
func (r *Rows) Table() *schemas.Table {
	table := r.emptyTable()
	r.fill(table, 0, r.Len())
	return table
}

// Pieces yields the rows as small tables. Each may be changed, and lasts until the next.
func (r *Rows) Pieces() iter.Seq[*schemas.Table] { return r.PiecesIn(&schemas.Table{}) }

// PiecesIn is Pieces in the memory of a table, which is zero or from an earlier call with the same options.
func (r *Rows) PiecesIn(table *schemas.Table) iter.Seq[*schemas.Table] {
	const pieceRows = 8192
	return func(yield func(*schemas.Table) bool) {
		if table.Columns == nil && r.Len() > 0 {
			*table = *r.emptyTable()
		}
		table.Labels = r.Labels
		for lo := 0; lo < r.Len(); lo += pieceRows {
			r.fill(table, lo, min(lo+pieceRows, r.Len()))
			if !yield(table) {
				return
			}
		}
	}
}

func (r *Rows) emptyTable() *schemas.Table {
	table := schemas.NewTable(schemas.Interactions())
	if r.partitioned {
		table = schemas.NewTable(schemas.PartitionedInteractions())
	}
	table.Labels = r.Labels
	return table
}

// details is what an interaction has besides its members.
type details struct {
	time   int64
	timed  bool
	weight float64 // zero if the input gives none
	name   string
	// scoped says that Options.Where and Options.Partition have been applied.
	scoped    bool
	partition string
	record    *cell.Row // the one row of a table that holds it all, if any
}

// columns holds interactions as they are collected.
type columns struct {
	offsets  []uint32
	vertices []uint32
	// These stop at the last row that has a value, so input without them costs nothing.
	times      []int64
	timed      []bool
	weights    []float64
	names      []string
	partitions []string
}

func (c *columns) heldRows() int { return max(len(c.offsets)-1, 0) }

// setDetails gives the last row its time, weight and name.
func (c *columns) setDetails(d *details) {
	row, capacity := c.heldRows()-1, cap(c.offsets)
	if d.timed {
		c.times, c.timed = setRow(c.times, row, capacity, d.time), setRow(c.timed, row, capacity, true)
	}
	if d.weight != 0 {
		c.weights = setRow(c.weights, row, capacity, d.weight)
	}
	if d.name != "" {
		c.names = setRow(c.names, row, capacity, d.name)
	}
	if d.partition != "" {
		c.partitions = setRow(c.partitions, row, capacity, d.partition)
	}
}

// setRow appends the value of a row to a column, after zeros for the rows that had none.
func setRow[T any](column []T, row, capacity int, value T) []T {
	if row >= cap(column) {
		column = append(make([]T, 0, capacity), column...)
	}
	if row > len(column) {
		clear(column[len(column):row])
	}
	return append(column[:row], value)
}

// truncate drops all but the first rows.
func (c *columns) truncate(rows int) {
	c.offsets, c.vertices = c.offsets[:rows+1], c.vertices[:c.offsets[rows]]
	c.times, c.timed = within(c.times, 0, rows), within(c.timed, 0, rows)
	c.weights, c.names = within(c.weights, 0, rows), within(c.names, 0, rows)
	c.partitions = within(c.partitions, 0, rows)
}

// emptied returns no rows, in the same memory.
func (c *columns) emptied() columns {
	empty := *c
	empty.offsets = append(c.offsets[:0], 0)
	empty.truncate(0)
	return empty
}

// within returns the values that a column has for the rows from lo to hi.
func within[T any](column []T, lo, hi int) []T {
	return column[min(lo, len(column)):min(hi, len(column))]
}

// appendPadded appends the rows of a column from lo to hi, with zeros for those past its end.
func appendPadded[T any](to, column []T, lo, hi int) []T {
	values := within(column, lo, hi)
	return append(append(to, values...), make([]T, hi-lo-len(values))...)
}

// fill makes a table hold the rows from lo to hi.
func (c *columns) fill(table *schemas.Table, lo, hi int) {
	table.Reset()
	if lo == hi {
		return
	}
	members, times, weights, names := &table.Column("members").Sets, table.Column("time"), table.Column("weight"), table.Column("group")
	members.Vertices = append(members.Vertices, c.vertices[c.offsets[lo]:c.offsets[hi]]...)
	members.Offsets = append(members.Offsets, c.offsets[lo:hi+1]...)
	times.Ints, times.Nulls = appendPadded(times.Ints, c.times, lo, hi), appendPadded(times.Nulls, c.timed, lo, hi)
	names.Texts, names.Nulls = appendPadded(names.Texts, c.names, lo, hi), appendPadded(names.Nulls, nil, lo, hi)
	weights.Floats = appendPadded(weights.Floats, c.weights, lo, hi)
	if partitions := table.Column("partition"); partitions != nil {
		partitions.Texts = appendPadded(partitions.Texts, c.partitions, lo, hi)
	}
	for row := range members.Offsets {
		members.Offsets[row] -= c.offsets[lo]
	}
	for row := range hi - lo {
		times.Nulls[row], names.Nulls[row] = !times.Nulls[row], names.Texts[row] == ""
		if weights.Floats[row] == 0 {
			weights.Floats[row] = 1
		}
	}
	for _, column := range []*schemas.Column{times, names} {
		if !slices.Contains(column.Nulls, true) {
			column.Nulls = column.Nulls[:0]
		}
	}
}

// ensureCapacity returns a slice with room for more values. It doubles, as append grows a large
// slice by a quarter and so copies it five times over.
func ensureCapacity[T any](values []T, more int) []T {
	if len(values)+more <= cap(values) {
		return values
	}
	return append(make([]T, 0, 2*len(values)+more), values...)
}
