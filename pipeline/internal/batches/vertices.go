package batches

import (
	"fmt"
	"slices"

	"github.com/joistflow/joist/schemas"
)

// Normalize sorts each vertex set of a table in place and drops its repeats, so that equal sets are
// equal bytes. It refuses a vertex that is not below bound.
func Normalize(table *schemas.Table, bound int) error {
	for i := range table.Columns {
		sets := &table.Columns[i].Sets
		if isNormal(*sets, bound) {
			continue
		}
		repeats := false
		for row := range sets.Len() {
			set := sets.At(row)
			if !ascends(set) {
				slices.Sort(set)
				repeats = repeats || !ascends(set)
			}
			if len(set) > 0 && int(set[len(set)-1]) >= bound {
				return fmt.Errorf("table %s holds vertex %d, which has no label; declare labels before emitting them", table.Schema.Name, set[len(set)-1])
			}
		}
		if repeats {
			var distinct schemas.Sets
			for row := range sets.Len() {
				distinct.Append(slices.Compact(sets.At(row)))
			}
			*sets = distinct
		}
	}
	return nil
}

// isNormal reports whether every set ascends and stays below bound. Kernels emit many small sets, so it
// counts the descents in one flat loop, and then checks that they all lie between two sets.
func isNormal(sets schemas.Sets, bound int) bool {
	vertices := sets.Vertices
	if len(vertices) == 0 {
		return true
	}
	down := func(before, v uint32) int { return int((uint64(v) - uint64(before) - 1) >> 63) }
	steps, before := 0, vertices[0]
	for _, v := range vertices[1:] {
		steps, before = steps+down(before, v), v
	}
	largest, start := before, uint32(0)
	for _, end := range sets.Offsets {
		if end > start && int(end) < len(vertices) {
			steps, largest, start = steps-down(vertices[end-1], vertices[end]), max(largest, vertices[end-1]), end
		}
	}
	return steps == 0 && int(largest) < bound
}

func ascends(set []uint32) bool {
	for i := 1; i < len(set); i++ {
		if set[i-1] >= set[i] {
			return false
		}
	}
	return true
}

// Renumber returns the rows with each vertex v from first on replaced by to[v-first]. The new
// numbers are below bound.
func (r Rows) Renumber(spool *Spool, schema schemas.Schema, first uint32, to []uint32, bound int) (Rows, error) {
	return r.Rewrite(spool, schema, func(table *schemas.Table) error {
		for i := range table.Columns {
			vertices := table.Columns[i].Sets.Vertices
			for at, v := range vertices {
				if v >= first {
					vertices[at] = to[v-first]
				}
			}
		}
		return Normalize(table, bound)
	})
}

// MarkVertices sets used[v] for each vertex v in the rows.
func (r Rows) MarkVertices(schema schemas.Schema, used []bool) error {
	for table, err := range r.Batches(schema, nil) {
		if err != nil {
			return err
		}
		for i := range table.Columns {
			for _, v := range table.Columns[i].Sets.Vertices {
				used[v] = true
			}
		}
	}
	return nil
}
