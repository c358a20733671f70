package cluster

import (
	"context"
	"fmt"
	"io"

	"github.com/joistflow/joist/connectors/bus"
	"github.com/joistflow/joist/pipeline/internal/state"
	"github.com/joistflow/joist/schemas"
)

// tableRef points at a partition of a table, or the labels, in JetStream. Its bytes are the records
// of a state file, so rows travel as they were encoded, and in the coordinator's order.
type tableRef struct {
	Parcel bus.Parcel
	Rows   int
}

func (t tableRef) check(rows int) error {
	if rows != t.Rows {
		return fmt.Errorf("%w: %d rows came through NATS, and %d were sent", schemas.ErrDamaged, rows, t.Rows)
	}
	return nil
}

type inputRef []partitionRef

type partitionRef struct {
	Key state.Key
	tableRef
}

// upload stores what a job reads in JetStream. Jobs of one epoch share what they have in common.
func (c *Coordinator) upload(ctx context.Context, job Job) (spec taskSpec, err error) {
	spec = taskSpec{Epoch: job.Epoch, EpochID: c.epochID, Hints: job.Hints, Inputs: make([]inputRef, len(job.Inputs))}
	// Within an epoch labels are only added, so their number tells the dictionaries apart.
	spec.Labels, err = c.uploaded.get(fmt.Sprint(state.LabelsName, len(job.Labels)), func() (tableRef, error) {
		return c.pack(ctx, len(job.Labels), func(w io.Writer) error { return state.WriteLabels(w, job.Labels) })
	})
	if err != nil {
		return spec, err
	}
	for i, input := range job.Inputs {
		for _, part := range input.Partitions {
			ref, err := c.uploaded.get(fmt.Sprint(input.Stage, part.Key), func() (tableRef, error) {
				return c.pack(ctx, part.Rows.Len(), func(w io.Writer) error { return state.WriteRows(w, part.Key, part.Rows) })
			})
			if err != nil {
				return spec, err
			}
			spec.Inputs[i] = append(spec.Inputs[i], partitionRef{Key: part.Key, tableRef: ref})
		}
	}
	return spec, nil
}

func (c *Coordinator) pack(ctx context.Context, rows int, write func(io.Writer) error) (tableRef, error) {
	parcel, err := c.board.Pack(ctx, write)
	return tableRef{Parcel: parcel, Rows: rows}, err
}
