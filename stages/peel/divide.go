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

// task is one of the parts into which the components of a size are dealt. No joist crosses sizes or
// components.
type task struct{ Size, Part, Parts int }

// divide serves parts of the job. Each size starts its deal at another part, so that the largest
// components of different sizes go to different workers. A part answers with its number of rows.
func (s joistStage) divide(ctx context.Context, job *pipeline.Job) (pipeline.Piece, error) {
	streams, err := s.streams(ctx, job.Inputs[0])
	if err != nil {
		return nil, err
	}
	return func(ctx context.Context, job *pipeline.Job, encoded []byte) ([]byte, error) {
		return shard.Answer(encoded, func(part shard.Part) (rows int, err error) {
			for _, stream := range streams {
				t := task{Size: stream.Size, Part: (part.Index + stream.Size) % part.Of, Parts: part.Of}
				if stream, err = s.narrow(ctx, job, stream, t); err != nil {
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

// narrow cuts the cells of a size down to those of a task.
func (s joistStage) narrow(ctx context.Context, job *pipeline.Job, stream joist.Stream, t task) (joist.Stream, error) {
	if s.ranked() { // the top rows are chosen among all of a size, so one task takes them all
		if t.Part > 0 {
			return joist.Stream{Size: t.Size}, nil
		}
		return stream, nil
	}
	mine, count, err := t.vertices(ctx, job)
	stream.Len, stream.Batches = count, readCells(job.Inputs[0], t.Size, count, func(v uint32) bool { return mine[v] })
	return stream, err
}

// vertices marks the vertices of the task's components, and counts their cells. Components go from
// the largest down, each to the part that has least so far, which every worker works out alike.
func (t task) vertices(ctx context.Context, job *pipeline.Job) (mine []bool, count int, err error) {
	forest, byLeast := unionfind.New(len(job.Labels)), make([]int, len(job.Labels))
	for cells, err := range readCells(job.Inputs[0], t.Size, job.Inputs[0].Len(), nil) {
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return nil, 0, err
		}
		for i := range cells.Len() {
			cell := cells.At(i)
			byLeast[cell[0]]++
			for _, v := range cell[1:] {
				forest.Union(cell[0], v)
			}
		}
	}
	var roots []uint32 // in the order of their components' least vertices
	cellsOf := make([]int, len(job.Labels))
	for v, cells := range byLeast {
		root := forest.Find(uint32(v))
		if cells > 0 && cellsOf[root] == 0 {
			roots = append(roots, root)
		}
		cellsOf[root] += cells
	}
	slices.SortStableFunc(roots, func(a, b uint32) int { return cmp.Compare(cellsOf[b], cellsOf[a]) })
	mine = make([]bool, len(job.Labels))
	loads := make([]int, t.Parts)
	for _, root := range roots {
		part := slices.Index(loads, slices.Min(loads))
		loads[part] += cellsOf[root]
		mine[root] = part == t.Part
	}
	for v := range mine {
		mine[v] = mine[forest.Find(uint32(v))]
	}
	return mine, loads[t.Part], nil
}
