package cluster

import (
	"context"
	"encoding/json"
	"fmt"
	"sync"

	"github.com/joistflow/joist/connectors/bus"
	"github.com/joistflow/joist/pipeline/internal/batches"
	"github.com/joistflow/joist/pipeline/internal/state"
	"github.com/joistflow/joist/schemas"
)

// inputCache is what a worker has fetched in one epoch. It has no rows: those stay in JetStream.
type inputCache struct {
	board *bus.Board
	// get works until close, as a job's pieces may keep the inputs of its first task.
	get    fetchFunc
	close  func()
	labels memo[*labelSet]
	shared memo[[][]state.Partition] // the inputs of sharded jobs
}

func newInputCache(ctx context.Context, board *bus.Board) *inputCache {
	ctx, cancel := context.WithCancel(ctx)
	return &inputCache{board: board, get: fetcher(ctx, board), close: cancel}
}

// labelSet is the labels of a job. Their order is computed when a stage first asks for it.
type labelSet struct {
	labels []string
	ranks  func() []uint32
}

func (c *inputCache) labelSet(ctx context.Context, spec taskSpec) (*labelSet, error) {
	return c.labels.get(spec.Labels.Name, func() (*labelSet, error) {
		labels, err := state.ReadLabels(c.board.Unpack(ctx, spec.Labels))
		if err != nil {
			return nil, err
		}
		if len(labels) != spec.LabelCount {
			return nil, fmt.Errorf("%w: %d labels came through NATS, and %d were sent", schemas.ErrDamaged, len(labels), spec.LabelCount)
		}
		ranks := sync.OnceValue(func() []uint32 {
			var dictionary batches.Dictionary
			dictionary.Intern(nil, labels)
			return dictionary.Ranks(len(labels))
		})
		return &labelSet{labels: labels, ranks: ranks}, nil
	})
}

func (c *inputCache) inputs(ctx context.Context, spec taskSpec) ([][]state.Partition, error) {
	open := func() ([][]state.Partition, error) {
		var refs [][]rowsRef
		if err := json.NewDecoder(c.board.Unpack(ctx, spec.Inputs)).Decode(&refs); err != nil {
			return nil, err
		}
		inputs := make([][]state.Partition, len(refs))
		for i, parts := range refs {
			for _, part := range parts {
				inputs[i] = append(inputs[i], part.open(c.get))
			}
		}
		return inputs, nil
	}
	if spec.JobID == "" {
		return open()
	}
	return c.shared.get(spec.JobID, open)
}
