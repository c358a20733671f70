package schemas

import (
	"fmt"
	"slices"
)

// Sets is a sequence of vertex sets: set i is Vertices[Offsets[i]:Offsets[i+1]], and Offsets starts
// at zero. The zero Sets is empty.
type Sets struct {
	Offsets  []uint32
	Vertices []uint32
}

// Len is the number of sets.
func (s Sets) Len() int { return max(len(s.Offsets)-1, 0) }

// At returns set i, which shares the column's memory.
func (s Sets) At(i int) []uint32 { return s.Vertices[s.Offsets[i]:s.Offsets[i+1]] }

// Append copies a set to the end.
func (s *Sets) Append(set []uint32) {
	if len(s.Offsets) == 0 {
		s.Offsets = append(s.Offsets, 0)
	}
	s.Vertices = append(s.Vertices, set...)
	s.Offsets = append(s.Offsets, uint32(len(s.Vertices)))
}

// Column holds one column's values in the slice for its kind; the others stay empty.
type Column struct {
	Ints   []int64
	Floats []float64
	Texts  []string
	Bools  []bool
	Sets   Sets
	// Nulls marks the rows that have no value; each still holds a zero in the slice above. Rows past
	// its end are not null.
	Nulls []bool
}

// Len is the number of values.
func (c *Column) Len() int {
	return len(c.Ints) + len(c.Floats) + len(c.Texts) + len(c.Bools) + c.Sets.Len()
}

// IsNull reports whether the row has no value.
func (c *Column) IsNull(row int) bool { return row < len(c.Nulls) && c.Nulls[row] }

// SetNull marks a row as having no value.
func (c *Column) SetNull(row int) {
	if missing := row + 1 - len(c.Nulls); missing > 0 {
		c.Nulls = append(c.Nulls, make([]bool, missing)...)
	}
	c.Nulls[row] = true
}

// Table is a batch of rows, held by column.
type Table struct {
	Schema  Schema
	Columns []Column
	// Labels names the vertices of a table that was read: vertex v is Labels[v].
	Labels []string
}

// NewTable returns a table with no rows.
func NewTable(schema Schema) *Table {
	return &Table{Schema: schema, Columns: make([]Column, len(schema.Fields))}
}

// Len is the number of rows.
func (t *Table) Len() int {
	if len(t.Columns) == 0 {
		return 0
	}
	return t.Columns[0].Len()
}

// Column returns the named column, or nil if the schema has none.
func (t *Table) Column(name string) *Column {
	if i := t.Schema.Index(name); i >= 0 {
		return &t.Columns[i]
	}
	return nil
}

// Reset removes all rows, and keeps the memory for the next ones.
func (t *Table) Reset() {
	for i, c := range t.Columns {
		t.Columns[i] = Column{
			Ints: c.Ints[:0], Floats: c.Floats[:0], Texts: c.Texts[:0], Bools: c.Bools[:0], Nulls: c.Nulls[:0],
			Sets: Sets{Offsets: c.Sets.Offsets[:0], Vertices: c.Sets.Vertices[:0]},
		}
	}
}

// AppendRows copies rows lo to hi of a table with the same fields and vertex numbers.
func (t *Table) AppendRows(from *Table, lo, hi int) {
	if lo >= hi {
		return
	}
	start := t.Len()
	for i, field := range t.Schema.Fields {
		to, src := &t.Columns[i], &from.Columns[i]
		switch field.Kind {
		case Int:
			to.Ints = append(to.Ints, src.Ints[lo:hi]...)
		case Float:
			to.Floats = append(to.Floats, src.Floats[lo:hi]...)
		case Text:
			to.Texts = append(to.Texts, src.Texts[lo:hi]...)
		case Bool:
			to.Bools = append(to.Bools, src.Bools[lo:hi]...)
		case Vertices:
			to.Sets.appendRange(src.Sets, lo, hi)
		}
		for row := min(hi, len(src.Nulls)) - 1; row >= lo; row-- {
			if src.Nulls[row] {
				to.SetNull(start + row - lo)
			}
		}
	}
}

func (s *Sets) appendRange(from Sets, lo, hi int) {
	if len(s.Offsets) == 0 {
		s.Offsets = append(s.Offsets, 0)
	}
	shift := uint32(len(s.Vertices)) - from.Offsets[lo]
	s.Vertices = append(s.Vertices, from.Vertices[from.Offsets[lo]:from.Offsets[hi]]...)
	s.Offsets = slices.Grow(s.Offsets, hi-lo)
	for _, offset := range from.Offsets[lo+1 : hi+1] {
		s.Offsets = append(s.Offsets, offset+shift)
	}
}

// Filter returns a new table with the rows that keep accepts, in their order.
func (t *Table) Filter(keep func(row int) bool) *Table {
	rows := make([]int32, 0, t.Len())
	for row := range t.Len() {
		if keep(row) {
			rows = append(rows, int32(row))
		}
	}
	kept := NewTable(t.Schema)
	kept.Labels = t.Labels
	for i := range t.Columns {
		from := &t.Columns[i]
		kept.Columns[i] = Column{
			Ints: pick(from.Ints, rows), Floats: pick(from.Floats, rows), Texts: pick(from.Texts, rows),
			Bools: pick(from.Bools, rows), Nulls: pick(from.Nulls, rows), Sets: from.Sets.pick(rows),
		}
	}
	return kept
}

// pick returns the values in the given rows, which ascend, as far as there are values.
func pick[T any](values []T, rows []int32) []T {
	within, _ := slices.BinarySearch(rows, int32(len(values)))
	if within == 0 {
		return nil
	}
	picked := make([]T, within)
	for i, row := range rows[:within] {
		picked[i] = values[row]
	}
	return picked
}

func (s Sets) pick(rows []int32) Sets {
	if s.Len() == 0 || len(rows) == 0 {
		return Sets{}
	}
	picked := Sets{Offsets: make([]uint32, 1, len(rows)+1), Vertices: make([]uint32, 0, len(s.Vertices)/s.Len()*len(rows))}
	for _, row := range rows {
		picked.Append(s.At(int(row)))
	}
	return picked
}

// Check reports a table whose columns do not fit its schema or differ in length.
func (t *Table) Check() error {
	if len(t.Columns) != len(t.Schema.Fields) {
		return fmt.Errorf("table %s has %d columns for %d fields", t.Schema.Name, len(t.Columns), len(t.Schema.Fields))
	}
	rows := t.Len()
	for i, field := range t.Schema.Fields {
		column := &t.Columns[i]
		if column.Len() != rows || column.lenOf(field.Kind) != rows {
			return fmt.Errorf("column %s of table %s has %d %s values for %d rows",
				field.Name, t.Schema.Name, column.lenOf(field.Kind), field.Kind, rows)
		}
		if !field.Nullable && slices.Contains(column.Nulls, true) {
			return fmt.Errorf("column %s of table %s may not hold nulls", field.Name, t.Schema.Name)
		}
		if offsets := column.Sets.Offsets; len(offsets) > 0 &&
			(offsets[0] != 0 || int(offsets[rows]) != len(column.Sets.Vertices) || !slices.IsSorted(offsets)) {
			return fmt.Errorf("column %s of table %s has offsets that do not fit its vertices", field.Name, t.Schema.Name)
		}
	}
	return nil
}

func (c *Column) lenOf(kind Kind) int {
	switch kind {
	case Int:
		return len(c.Ints)
	case Float:
		return len(c.Floats)
	case Text:
		return len(c.Texts)
	case Bool:
		return len(c.Bools)
	default:
		return c.Sets.Len()
	}
}
