package stageutil

import (
	"iter"
	"slices"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/simplets/significance"
	"github.com/joistflow/joist/stages/internal/truss/joist"
)

// Simplices returns a table's simplex column, which it does not copy.
func Simplices(table *schemas.Table) sets.List { return sets.List(table.Column("simplex").Sets) }

// ReadSimplices reads the simplex column of an input.
func ReadSimplices(input pipeline.Input) (sets.List, error) {
	table, err := input.Table("simplex")
	if err != nil {
		return sets.List{}, err
	}
	return Simplices(table), nil
}

// SimplexTable returns a table whose simplex and size columns are filled from the list.
func SimplexTable(schema schemas.Schema, simplices sets.List) *schemas.Table {
	sizes := make([]int64, simplices.Len())
	for i := range sizes {
		sizes[i] = int64(simplices.Size(i))
	}
	table := schemas.NewTable(schema)
	table.Column("simplex").Sets, table.Column("size").Ints = schemas.Sets(simplices), sizes
	return table
}

// CellTables yields the cells as rows of the supports table or, given their levels, of the trussness table.
// The tables share the cells' memory, and each is valid until the next.
func CellTables(cells joist.Cells, levels []int64) iter.Seq[*schemas.Table] {
	const batchRows = 1 << 14
	return func(yield func(*schemas.Table) bool) {
		var offsets []uint32 // those of the first batch serve them all
		sizes := slices.Repeat([]int64{int64(cells.Size)}, min(cells.Len(), batchRows))
		for batch := range cells.Batches(batchRows) {
			if offsets == nil {
				offsets = batch.List().Offsets
			}
			rows := batch.Len()
			table := &schemas.Table{Schema: schemas.Supports(), Columns: []schemas.Column{
				{Sets: schemas.Sets{Offsets: offsets[:rows+1], Vertices: batch.Vertices}},
				{Ints: sizes[:rows]}, {Ints: batch.Supports}, {Ints: batch.Bounds},
			}}
			if levels != nil {
				table.Schema, table.Columns = schemas.Trussness(), append(table.Columns, schemas.Column{Ints: levels[:rows]})
				levels = levels[rows:]
			}
			if !yield(table) {
				return
			}
		}
	}
}

// SimpletBytes is about what ReadBySimplet holds for a row.
const SimpletBytes = 80

// ReadBySimplet reads a column of numbers, by the name in the simplet column.
func ReadBySimplet(input pipeline.Input, column string) (map[string]float64, error) {
	table, err := input.Table("simplet", column)
	if err != nil {
		return nil, err
	}
	return significance.ByName(table.Column("simplet").Texts, table.Column(column).Floats), nil
}
