package held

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
