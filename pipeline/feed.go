package pipeline

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/dustin/go-humanize"

	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/schemas/intern"
)

// Interaction is one group, for Feed.
type Interaction struct {
	Members []string
	Time    *int64  // nil if unknown
	Weight  float64 // zero stands for 1
	Group   string  // its own name, if it has one
}

// Feed returns a source of the given type that reads interactions from a channel. A run takes them
// until the channel is closed, and adds them to those that its lake holds already.
func Feed(stageType string, interactions <-chan Interaction) Spec {
	poll := func(ctx context.Context, job *Job, request PollRequest) (Arrival, error) {
		batch := newFeedBatch()
		var arrival Arrival
		for rows := 0; request.MaxRows == 0 || rows < request.MaxRows; rows++ {
			interaction, open, ready := receive(ctx, interactions, !request.Follow)
			if !open {
				arrival.Done = ready
				break
			}
			if err := batch.add(interaction); err != nil {
				return arrival, err
			}
			if batch.bytes < feedBatchBytes {
				continue
			}
			if err := batch.emit(ctx, job); err != nil {
				return arrival, err
			}
		}
		if err := ctx.Err(); err != nil {
			return arrival, err
		}
		return arrival, batch.emit(ctx, job)
	}
	return Spec{
		Type: stageType, Summary: "Read interactions from a Go channel.", Output: schemas.Interactions(),
		New: func(*Node) (Stage, error) { return Stage{Poll: poll, Unrepeatable: true}, nil },
	}
}

// receive reads the channel; ready is false if it would have to wait and may not, or if ctx ends.
func receive(ctx context.Context, interactions <-chan Interaction, wait bool) (next Interaction, open, ready bool) {
	if wait {
		select {
		case next, open = <-interactions:
			return next, open, true
		case <-ctx.Done():
			return next, false, false
		}
	}
	select {
	case next, open = <-interactions:
		return next, open, true
	default:
		return next, false, false
	}
}

// feedBatchBytes is about how much of its rows a Feed holds.
const feedBatchBytes = 256 << 10

// feedBatch builds tables of interactions. It numbers their labels from zero, as a source's job does.
type feedBatch struct {
	rows     *schemas.Table
	bytes    int
	labels   intern.Table
	declared int // how many of the labels
	set      []uint32
}

func newFeedBatch() *feedBatch { return &feedBatch{rows: schemas.NewTable(schemas.Interactions())} }

// emit declares the new labels and sends the rows, if there are any.
func (b *feedBatch) emit(ctx context.Context, job *Job) error {
	if b.rows.Len() == 0 {
		return nil
	}
	// A soft budget is checked by the runner, which knows what the labels take in the end.
	if err := job.Resources.require(float64(b.labels.Cost())); err != nil && !job.host.budget().isSoft() {
		return fmt.Errorf("every name is held in memory, and the first %s are %w", humanize.Comma(int64(b.labels.Len())), err)
	}
	if _, err := job.Declare(ctx, b.labels.Labels()[b.declared:]); err != nil {
		return err
	}
	err := job.Emit(ctx, b.rows)
	b.rows.Reset()
	b.bytes, b.declared = 0, b.labels.Len()
	return err
}

func (b *feedBatch) add(interaction Interaction) error {
	row := b.rows.Len()
	if weight := interaction.Weight; len(interaction.Members) == 0 || weight < 0 || math.IsNaN(weight) || math.IsInf(weight, 0) {
		return fmt.Errorf("the interaction %q with weight %v needs a member, and a positive weight or none", interaction.Members, weight)
	}
	b.set = b.set[:0]
	for _, label := range interaction.Members {
		b.set = append(b.set, b.labels.Add([]byte(label)))
	}
	const rowBytes = 40 // an offset, a time, a weight and a text
	b.bytes += rowBytes + 4*len(b.set) + len(interaction.Group)
	times, weights, groups := b.rows.Column("time"), b.rows.Column("weight"), b.rows.Column("group")
	b.rows.Column("members").Sets.Append(b.set)
	weights.Floats = append(weights.Floats, cmp.Or(interaction.Weight, 1))
	times.Ints = append(times.Ints, 0)
	if interaction.Time != nil {
		times.Ints[row] = *interaction.Time
	} else {
		times.SetNull(row)
	}
	groups.Texts = append(groups.Texts, interaction.Group)
	if interaction.Group == "" {
		groups.SetNull(row)
	}
	return nil
}
