package peel

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/stages/internal/unionfind"
)

// minPartRows keeps a size whole when dividing it would cost more than peeling it.
const minPartRows = 1 << 12

// task is one of the parts into which the components of a size are dealt. No joist crosses sizes or
// components.
type task struct{ Size, Part, Parts int }

func (s joistStage) scatter(ctx context.Context, job *pipeline.Job, counts []int) error {
	var tasks [][]byte
	for size, count := range slices.Backward(counts) {
		parts := min(job.Workers()+1, (count+minPartRows-1)/minPartRows)
		if s.ranked() {
			parts = min(parts, 1) // the top rows are chosen among all of a size
		}
		for part := range parts {
			encoded, err := json.Marshal(task{Size: size, Part: part, Parts: parts})
			if err != nil {
				return err
			}
			tasks = append(tasks, encoded)
		}
	}
	_, err := job.Scatter(ctx, tasks)
	return err
}

func (s joistStage) divide(context.Context, *pipeline.Job) (pipeline.Piece, error) {
	return func(ctx context.Context, job *pipeline.Job, encoded []byte) ([]byte, error) {
		var t task
		if err := json.Unmarshal(encoded, &t); err != nil {
			return nil, fmt.Errorf("reading a task: %w", err)
		}
		mine, count, err := t.vertices(ctx, job)
		if err != nil || count == 0 {
			return nil, err
		}
		return nil, s.peel(ctx, job, readCells(job.Inputs[0], t.Size, count, func(v uint32) bool { return mine[v] }))
	}, nil
}

// vertices marks the vertices of the task's components, and counts their cells. Components go from
// the largest down, each to the part that has least so far, which every worker works out alike.
func (t task) vertices(ctx context.Context, job *pipeline.Job) (mine []bool, count int, err error) {
	forest, byLeast := unionfind.New(len(job.Labels)), make([]int, len(job.Labels))
	for cells, err := range readCells(job.Inputs[0], t.Size, 0, nil).Batches {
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
