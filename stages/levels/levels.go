// Package levels is the stage that counts the simplices of each size and trussness.
//
// It makes one pass over the size and trussness columns, and holds one counter for each level. Rows are
// sorted by size and then by trussness.
package levels

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
)

// Spec declares the stage.
func Spec() pipeline.Spec {
	return pipeline.Spec{
		Type:    "levels",
		Summary: "Count the simplices of each size and trussness.",
		Doc:     "It counts the rows that `peel` kept.",
		Inputs:  []pipeline.Port{{Accepts: []string{schemas.Trussness().Name}}},
		Output:  schemas.Levels(),
		New:     func(*pipeline.Node) (pipeline.Stage, error) { return pipeline.Stage{Run: run}, nil },
	}
}

type level struct{ size, trussness int64 }

func run(ctx context.Context, job *pipeline.Job) error {
	counts := map[level]int64{}
	for batch, err := range job.Inputs[0].Batches("size", "trussness") {
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		sizes, trussness := batch.Column("size").Ints, batch.Column("trussness").Ints
		// Neighbouring rows tend to share a level, so runs are counted at once.
		for start, end := 0, 0; start < len(sizes); start = end {
			for end < len(sizes) && sizes[end] == sizes[start] && trussness[end] == trussness[start] {
				end++
			}
			counts[level{sizes[start], trussness[start]}] += int64(end - start)
		}
	}
	table := schemas.NewTable(schemas.Levels())
	for _, key := range slices.SortedFunc(maps.Keys(counts), func(a, b level) int {
		return cmp.Or(cmp.Compare(a.size, b.size), cmp.Compare(a.trussness, b.trussness))
	}) {
		for i, value := range []int64{key.size, key.trussness, counts[key]} {
			table.Columns[i].Ints = append(table.Columns[i].Ints, value)
		}
	}
	return job.Emit(ctx, table)
}
