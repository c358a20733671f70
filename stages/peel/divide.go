package peel

import (
	"cmp"
	"context"
	"slices"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/stages/internal/base/shard"
	"github.com/joistflow/joist/stages/internal/base/unionfind"
	"github.com/joistflow/joist/stages/internal/truss/joist"
)

// minPartRows keeps a job whole when dividing it would cost more than peeling it.
const minPartRows = 1 << 12

// task is one of the parts among which the components of one size are shared. No joist crosses sizes or
// components.
type task struct{ Size, Part, Parts int }

// divide peels parts of the job. The parts are rotated by the size, so that the largest components of
// different sizes go to different workers. A part returns its number of rows.
func (s joistStage) divide(ctx context.Context, job *pipeline.Job) (pipeline.Piece, error) {
	streams, err := s.streams(ctx, job.Inputs[0])
	if err != nil {
		return nil, err
	}
	return func(ctx context.Context, job *pipeline.Job, encoded []byte) ([]byte, error) {
		return shard.Answer(encoded, func(part shard.Part) (rows int, err error) {
			for _, stream := range streams {
				t := task{Size: stream.Size, Part: (part.Index + stream.Size) % part.Of, Parts: part.Of}
				if stream, err = s.restrict(ctx, job, stream, t); err != nil {
					return 0, err
				}
				if err := s.peel(ctx, job, stream); err != nil {
					return 0, err
				}
				rows += stream.Len
			}
			return rows, nil
		})
	}, nil
}

// restrict keeps only the task's cells of one size.
func (s joistStage) restrict(ctx context.Context, job *pipeline.Job, stream joist.Stream, t task) (joist.Stream, error) {
	if s.Ranked() { // the top rows are chosen among all of a size, so one task takes them all
		if t.Part > 0 {
			return joist.Stream{Size: t.Size}, nil
		}
		return stream, nil
	}
	inPart, count, err := t.vertices(ctx, job)
	stream.Len, stream.Batches = count, readCells(job.Inputs[0], t.Size, count, func(v uint32) bool { return inPart[v] })
	return stream, err
}

// vertices marks the vertices of the task's components, and counts their cells. Components are
// assigned largest first, each to the part with the fewest cells so far. Every worker gets the same result.
func (t task) vertices(ctx context.Context, job *pipeline.Job) (inPart []bool, count int, err error) {
	forest, cellsByLeastVertex := unionfind.New(len(job.Labels)), make([]int, len(job.Labels))
	for cells, err := range readCells(job.Inputs[0], t.Size, job.Inputs[0].Len(), nil) {
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return nil, 0, err
		}
		for i := range cells.Len() {
			cell := cells.At(i)
			cellsByLeastVertex[cell[0]]++
			for _, v := range cell[1:] {
				forest.Union(cell[0], v)
			}
		}
	}
	var roots []uint32 // in the order of their components' least vertices
	cellsOf := make([]int, len(job.Labels))
	for v, cells := range cellsByLeastVertex {
		root := forest.Find(uint32(v))
		if cells > 0 && cellsOf[root] == 0 {
			roots = append(roots, root)
		}
		cellsOf[root] += cells
	}
	slices.SortStableFunc(roots, func(a, b uint32) int { return cmp.Compare(cellsOf[b], cellsOf[a]) })
	inPart = make([]bool, len(job.Labels))
	loads := make([]int, t.Parts)
	for _, root := range roots {
		part := slices.Index(loads, slices.Min(loads))
		loads[part] += cellsOf[root]
		inPart[root] = part == t.Part
	}
	for v := range inPart {
		inPart[v] = inPart[forest.Find(uint32(v))]
	}
	return inPart, loads[t.Part], nil
}
