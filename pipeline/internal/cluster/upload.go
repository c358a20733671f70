package cluster

import (
	"context"
	"encoding/json"
	"fmt"
	"io"

	"github.com/joistflow/joist/connectors/bus"
	"github.com/joistflow/joist/pipeline/internal/state"
)

// uploads is what the coordinator has stored in one epoch, for all jobs that read it.
type uploads struct {
	labels memo[bus.Parcel]
	rows   memo[rowsRef]
}

// upload makes sure that what a job reads is in JetStream, and returns the start of its tasks' specs.
func (c *Coordinator) upload(ctx context.Context, job Job) (spec taskSpec, err error) {
	spec = taskSpec{Epoch: job.Epoch, EpochID: c.epochID, Hints: job.Hints, LabelCount: len(job.Labels), Write: job.Write}
	// Within an epoch labels are only added, so their number tells the dictionaries apart.
	spec.Labels, err = c.uploaded.labels.get(fmt.Sprint(len(job.Labels)), func() (bus.Parcel, error) {
		return c.board.Pack(ctx, func(w io.Writer) error { return state.WriteLabels(w, job.Labels) })
	})
	if err != nil {
		return spec, err
	}
	inputs := make([][]rowsRef, len(job.Inputs))
	for i, input := range job.Inputs {
		inputs[i] = make([]rowsRef, len(input.Partitions))
		for j, part := range input.Partitions {
			store := func() (rowsRef, error) { return storeRows(ctx, c.board, part) }
			if Stored(part.Rows) {
				inputs[i][j], err = store()
			} else {
				inputs[i][j], err = c.uploaded.rows.get(fmt.Sprint(input.Stage, part.Key), store)
			}
			if err != nil {
				return spec, err
			}
		}
	}
	spec.Inputs, err = c.board.Pack(ctx, func(w io.Writer) error { return json.NewEncoder(w).Encode(inputs) })
	return spec, err
}
