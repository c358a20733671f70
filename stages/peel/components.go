package peel

import (
	"cmp"
	"context"
	"slices"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/stages/internal/base/shard"
	"github.com/joistflow/joist/stages/internal/base/unionfind"
)

// minPartRows keeps a job whole when dividing it would cost more than peeling it.
const minPartRows = 1 << 12

// scatterComponents shares a graph's components among workers, as no triangle, rectangle or path joins two.
func (s graphStage) scatterComponents(ctx context.Context, job *pipeline.Job) error {
	parts := max(min(job.Workers(), job.Inputs[0].Len()/minPartRows), 1)
	if s.Ranked() { // the top rows are chosen among all components
		parts = 1
	}
	_, err := shard.Gather[int](ctx, job.Scatter, parts)
	return err
}

// peelComponents is a piece that returns its number of edges.
func (s graphStage) peelComponents(ctx context.Context, job *pipeline.Job, task []byte) ([]byte, error) {
	return shard.Answer(task, func(part shard.Part) (int, error) {
		inPart, count, err := componentsOf(ctx, job, part)
		if err != nil || count == 0 {
			return 0, err
		}
		return count, s.peelRows(ctx, job, inPart)
	})
}

// componentsOf marks the vertices of a part's components, and counts their edges. Components are assigned
// largest first, each to the part with the fewest edges so far. Every worker gets the same result.
func componentsOf(ctx context.Context, job *pipeline.Job, own shard.Part) (inPart []bool, count int, err error) {
	forest, cellsByLeastVertex := unionfind.New(len(job.Labels)), make([]int, len(job.Labels))
	for cells, err := range readCells(job.Inputs[0], 2, job.Inputs[0].Len()) {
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
	loads := make([]int, own.Of)
	for _, root := range roots {
		part := slices.Index(loads, slices.Min(loads))
		loads[part] += cellsOf[root]
		inPart[root] = part == own.Index
	}
	for v := range inPart {
		inPart[v] = inPart[forest.Find(uint32(v))]
	}
	return inPart, loads[own.Index], nil
}
