package ingest

import (
	"context"
	"iter"
	"slices"
	"strings"

	"github.com/joistflow/joist/connectors/formats"
	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/stageutil"
)

// The tables of a source's history. Lakes store them, and docs/production.md describes them.

func historySchemas() []schemas.Schema {
	return []schemas.Schema{keptInteractions(), keptRejects(), removedFiles()}
}

// keptInteractions is every row that was read, with its origin. A group that was put together from rows
// is one partial row for each file or message that had some of them. The partition is empty if
// the source had none.
func keptInteractions() schemas.Schema { return withOrigin(schemas.PartitionedInteractions()) }

func keptRejects() schemas.Schema { return withOrigin(schemas.Rejects()) }

// originFields is the number of columns that withOrigin adds.
const originFields = 4

func withOrigin(schema schemas.Schema) schemas.Schema {
	return schema.With(
		schemas.Field{Name: "input", Kind: schemas.Text},
		schemas.Field{Name: "origin", Kind: schemas.Int, Nullable: true},
		schemas.Field{Name: "stored", Kind: schemas.Int, Nullable: true},
		schemas.Field{Name: "partial", Kind: schemas.Bool},
	)
}

// removedFiles is what a formats.Catalog is made from. Its time lets a file expire with its rows.
func removedFiles() schemas.Schema {
	return schemas.Schema{Name: "files", Version: 1, Fields: []schemas.Field{
		{Name: "input", Kind: schemas.Text},
		{Name: "origin", Kind: schemas.Int},
		{Name: "time", Kind: schemas.Int, Nullable: true},
		{Name: "identity", Kind: schemas.Text},
	}}
}

// origin identifies where rows came from: a file's content by its number, or a message by its sequence
// number and the time at which the server stored it, as sequence numbers can repeat. The zero value stands
// for rows that are older than the history.
type origin struct{ number, stored int64 }

// place is an origin, and the name of its file or subject.
type place struct {
	input string
	origin
}

func originAt(table *schemas.Table, row int) origin {
	columns := table.Columns[len(table.Columns)-originFields:]
	return origin{number: columns[1].Ints[row], stored: columns[2].Ints[row]}
}

// appendPlace appends the origin columns of some rows.
func appendPlace(columns []schemas.Column, rows int, from place, partial bool) {
	input, number, stored, isPartial := &columns[0], &columns[1], &columns[2], &columns[3]
	for range rows {
		input.Texts, isPartial.Bools = append(input.Texts, from.input), append(isPartial.Bools, partial)
		number.Ints, number.Nulls = append(number.Ints, from.number), append(number.Nulls, from.number == 0)
		stored.Ints, stored.Nulls = append(stored.Ints, from.stored), append(stored.Nulls, from.stored == 0)
	}
}

// withoutOrigin returns a view of a history's rows as the source's own table has them.
func withoutOrigin(kept *schemas.Table, schema schemas.Schema) *schemas.Table {
	return &schemas.Table{Schema: schema, Columns: slices.Clone(kept.Columns[:len(schema.Fields)]), Labels: kept.Labels}
}

// withPartition returns the columns of some interactions as PartitionedInteractions has them.
func withPartition(rows *schemas.Table) []schemas.Column {
	partitions := rows.Column(stageutil.PartitionColumn)
	if partitions == nil {
		partitions = &schemas.Column{Texts: make([]string, rows.Len())}
	}
	return append(slices.Clone(rows.Columns[:len(schemas.Interactions().Fields)]), *partitions)
}

func filesTable(files []formats.RemovedFile) *schemas.Table {
	table := schemas.NewTable(removedFiles())
	input, number, time, identity := &table.Columns[0], &table.Columns[1], &table.Columns[2], &table.Columns[3]
	for row, file := range files {
		input.Texts, number.Ints = append(input.Texts, strings.ToValidUTF8(file.Name, "\ufffd")), append(number.Ints, file.Origin)
		time.Ints, identity.Texts = append(time.Ints, 0), append(identity.Texts, file.Identity)
		if file.Newest == nil {
			time.SetNull(row)
		} else {
			time.Ints[row] = *file.Newest
		}
	}
	return table
}

func loadCatalog(ctx context.Context, stored *pipeline.Stored) (*formats.Catalog, error) {
	catalog := &formats.Catalog{}
	for batch, err := range stored.Rows(ctx, removedFiles()) {
		if err != nil {
			return nil, err
		}
		for row, name := range batch.Columns[0].Texts {
			if err := catalog.Add(formats.RemovedFile{Name: name, Identity: batch.Columns[3].Texts[row]}); err != nil {
				return nil, err
			}
		}
	}
	return catalog, nil
}

// filtered yields the rows that keep accepts, in batches that the caller may change.
func filtered(batches iter.Seq2[*schemas.Table, error], keep func(batch *schemas.Table, row int) bool) iter.Seq2[*schemas.Table, error] {
	return func(yield func(*schemas.Table, error) bool) {
		for batch, err := range batches {
			if err == nil {
				batch = batch.Filter(func(row int) bool { return keep(batch, row) })
			}
			if !yield(batch, err) {
				return
			}
		}
	}
}
