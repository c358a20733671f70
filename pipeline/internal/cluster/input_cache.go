package cluster

import (
	"context"
	"sync"

	"github.com/joistflow/joist/connectors/bus"
	"github.com/joistflow/joist/pipeline/internal/batches"
	"github.com/joistflow/joist/pipeline/internal/state"
)

// inputCache is what a worker has fetched in one epoch.
type inputCache struct {
	board  *bus.Board
	spool  *batches.Spool
	labels memo[*labelSet]
	rows   memo[batches.Rows]
}

// labelSet is the labels of a job. Their order is computed when a stage first asks for it.
type labelSet struct {
	labels []string
	ranks  func() []uint32
}

func (c *inputCache) labelSet(ctx context.Context, ref tableRef) (*labelSet, error) {
	return c.labels.get(ref.Parcel.Name, func() (*labelSet, error) {
		labels, err := state.ReadLabels(c.board.Unpack(ctx, ref.Parcel))
		if err != nil {
			return nil, err
		}
		ranks := sync.OnceValue(func() []uint32 {
			var dictionary batches.Dictionary
			dictionary.Intern(nil, labels)
			return dictionary.Ranks(len(labels))
		})
		return &labelSet{labels: labels, ranks: ranks}, ref.check(len(labels))
	})
}

func (c *inputCache) inputs(ctx context.Context, refs []inputRef) ([][]state.Partition, error) {
	inputs := make([][]state.Partition, len(refs))
	for i, parts := range refs {
		for _, part := range parts {
			rows, err := c.rows.get(part.Parcel.Name, func() (batches.Rows, error) { return c.fetch(ctx, part.tableRef) })
			if err != nil {
				return nil, err
			}
			inputs[i] = append(inputs[i], state.Partition{Key: part.Key, Rows: rows})
		}
	}
	return inputs, nil
}

func (c *inputCache) fetch(ctx context.Context, ref tableRef) (batches.Rows, error) {
	rows, err := state.ReadRows(c.board.Unpack(ctx, ref.Parcel), c.spool)
	if err != nil {
		return rows, err
	}
	return rows, ref.check(rows.Len())
}
