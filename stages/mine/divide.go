package mine

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/simplets/frequent"
)

// tasksPerWorker is above one because candidates differ widely in cost.
const tasksPerWorker = 4

// scatter returns a function that has the job's workers examine a round's candidates.
func scatter(job *pipeline.Job, c *frequent.Complex) func(context.Context, []frequent.Candidate) error {
	return func(ctx context.Context, candidates []frequent.Candidate) error {
		batches := slices.Collect(slices.Chunk(candidates, len(candidates)/(tasksPerWorker*max(job.Workers(), 1))+1))
		tasks := make([][]byte, len(batches))
		for i, batch := range batches {
			var err error
			if tasks[i], err = frequent.Encode(batch); err != nil {
				return err
			}
		}
		results, err := job.Scatter(ctx, tasks)
		if err != nil {
			return err
		}
		for i, result := range results {
			examined, err := c.Decode(result)
			if err != nil {
				return err
			}
			if len(examined) != len(batches[i]) {
				return fmt.Errorf("a worker answered for %d of %d candidates", len(examined), len(batches[i]))
			}
			copy(batches[i], examined)
		}
		return nil
	}
}

func divide(_ context.Context, job *pipeline.Job) (pipeline.Piece, error) {
	c, err := readComplex(job)
	if err != nil {
		return nil, err
	}
	examiner := frequent.NewExaminer(c, parallel.Pool(job.Resources).Quiet())
	var mutex sync.Mutex
	return func(ctx context.Context, _ *pipeline.Job, task []byte) ([]byte, error) {
		candidates, err := c.Decode(task)
		if err != nil {
			return nil, err
		}
		mutex.Lock()
		defer mutex.Unlock()
		if err := examiner.Examine(ctx, candidates); err != nil {
			return nil, err
		}
		return frequent.Encode(candidates)
	}, nil
}
