package ingest

import (
	"context"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
)

// storedLabels declares the labels of rows that come from the lake. Those keep their numbers from one batch
// to the next, so an array does in place of a second hash table. Where a number has come to mean another
// label, that one is declared too.
type storedLabels struct {
	labels  []string // by the stored number
	numbers []uint32 // one more than the job's; zero if it has none
	bytes   int64    // about what these and the lake's reader take
}

// declare gives a table's vertices their numbers in the job.
func (s *storedLabels) declare(ctx context.Context, job *pipeline.Job, table *schemas.Table) error {
	if more := len(table.Labels) - len(s.labels); more > 0 {
		s.labels, s.numbers = append(s.labels, make([]string, more)...), append(s.numbers, make([]uint32, more)...)
	}
	vertices := table.Column("members").Sets.Vertices
	var fresh []string
	var stored []uint32
	for _, v := range vertices {
		if label := table.Labels[v]; s.numbers[v] == 0 || s.labels[v] != label {
			const labelBytes = 160 // as measured, with the dictionaries of the Parquet file
			s.labels[v], s.numbers[v], s.bytes = label, 1, s.bytes+labelBytes+int64(len(label))
			fresh, stored = append(fresh, label), append(stored, v)
		}
	}
	first, err := job.Declare(ctx, fresh)
	for i, v := range stored {
		s.numbers[v] = first + uint32(i) + 1
	}
	for i, v := range vertices {
		vertices[i] = s.numbers[v] - 1
	}
	return err
}
