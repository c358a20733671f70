// Package vertices is the stage that sums up the trussness around each vertex.
//
// It makes one pass over the rows that peel kept, and holds three counters for each vertex and size that
// occur. Rows are sorted by size, then from the highest trussness down, and then by label. Any change
// recomputes them.
package vertices

import (
	"cmp"
	"context"
	"slices"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/stageutil"
)

// Spec declares the stage.
func Spec() pipeline.Spec {
	return pipeline.Spec{
		Type:    "vertices",
		Summary: "Sum up, for each vertex and size, the simplices that hold it and their highest trussness.",
		Doc:     "It counts the rows that `peel` kept. A vertex that is in none of them has no row.",
		Inputs:  []pipeline.Port{{Accepts: []string{schemas.Trussness().Name}}},
		Output:  schemas.VertexTrussness(),
		New:     func(*pipeline.Node) (pipeline.Stage, error) { return pipeline.Stage{Run: run}, nil },
	}
}

// summary is one row.
type summary struct {
	vertex                                 uint32
	next                                   uint32 // the place of the vertex's summary of another size, or zero
	size, simplices, nontrivial, trussness int64
}

// tally finds a summary through a chain for each vertex. The newest comes first, and is nearly always the
// one wanted, as rows tend to come by size.
type tally struct {
	first     []uint32  // by vertex: a place in summaries, or zero
	summaries []summary // place zero is unused
}

func (t *tally) of(v uint32, size int64) *summary {
	for place := t.first[v]; place != 0; place = t.summaries[place].next {
		if t.summaries[place].size == size {
			return &t.summaries[place]
		}
	}
	t.summaries = append(t.summaries, summary{vertex: v, next: t.first[v], size: size})
	t.first[v] = uint32(len(t.summaries) - 1)
	return &t.summaries[t.first[v]]
}

func run(ctx context.Context, job *pipeline.Job) error {
	most, err := mostSummaries(job)
	if err != nil {
		return err
	}
	const summaryBytes = 40
	if err := stageutil.Reserve(job, stageutil.Need{Now: float64(summaryBytes*most + 4*len(job.Labels))}, float64(len(job.Labels)), "vertices"); err != nil {
		return err
	}
	t := tally{first: make([]uint32, len(job.Labels)), summaries: make([]summary, 1, 1+most)}
	for batch, err := range job.Inputs[0].Batches("simplex", "lower_bound", "trussness") {
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		simplices, bounds := batch.Column("simplex").Sets, batch.Column("lower_bound").Ints
		for row, trussness := range batch.Column("trussness").Ints {
			simplex := simplices.At(row)
			for _, v := range simplex {
				s := t.of(v, int64(len(simplex)))
				s.simplices++
				s.trussness = max(s.trussness, trussness)
				if trussness > bounds[row] {
					s.nontrivial++
				}
			}
		}
	}
	return emit(ctx, job, t.summaries[1:])
}

// mostSummaries bounds the rows: a size has no more than its simplices have members, nor than there are vertices.
func mostSummaries(job *pipeline.Job) (most int, err error) {
	var members []int // by size
	for batch, err := range job.Inputs[0].Batches("size") {
		if err != nil {
			return 0, err
		}
		for _, size := range batch.Columns[0].Ints {
			if missing := int(size) + 1 - len(members); missing > 0 {
				members = append(members, make([]int, missing)...)
			}
			members[size] += int(size)
		}
	}
	for _, count := range members {
		most += min(count, len(job.Labels))
	}
	return most, nil
}

func emit(ctx context.Context, job *pipeline.Job, summaries []summary) error {
	const batchRows = 1 << 14
	ranks := job.Ranks()
	slices.SortFunc(summaries, func(a, b summary) int {
		return cmp.Or(cmp.Compare(a.size, b.size), cmp.Compare(b.trussness, a.trussness), cmp.Compare(ranks[a.vertex], ranks[b.vertex]))
	})
	rows := schemas.NewTable(schemas.VertexTrussness())
	labels, numbers := &rows.Columns[0], rows.Columns[1:]
	for batch := range slices.Chunk(summaries, batchRows) {
		rows.Reset()
		for _, s := range batch {
			labels.Texts = append(labels.Texts, job.Labels[s.vertex])
			for i, value := range [...]int64{s.size, s.simplices, s.nontrivial, s.trussness} {
				numbers[i].Ints = append(numbers[i].Ints, value)
			}
		}
		if err := job.Emit(ctx, rows); err != nil {
			return err
		}
	}
	return nil
}
