package pipeline

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/joistflow/joist/schemas"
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

// feedBatch builds a table of interactions, and numbers their labels from zero.
type feedBatch struct {
	rows    *schemas.Table
	labels  []string
	numbers map[string]uint32
}

func newFeedBatch() *feedBatch {
	return &feedBatch{rows: schemas.NewTable(schemas.Interactions()), numbers: map[string]uint32{}}
}

// emit declares the labels and sends the rows, if there are any.
func (b *feedBatch) emit(ctx context.Context, job *Job) error {
	if b.rows.Len() == 0 {
		return nil
	}
	first, err := job.Declare(ctx, b.labels)
	if err != nil {
		return err
	}
	vertices := b.rows.Column("members").Sets.Vertices
	for i := range vertices {
		vertices[i] += first
	}
	return job.Emit(ctx, b.rows)
}

func (b *feedBatch) add(interaction Interaction) error {
	row := b.rows.Len()
	if weight := interaction.Weight; len(interaction.Members) == 0 || weight < 0 || math.IsNaN(weight) || math.IsInf(weight, 0) {
		return fmt.Errorf("the interaction %q with weight %v needs a member, and a positive weight or none", interaction.Members, weight)
	}
	set := make([]uint32, len(interaction.Members))
	for i, label := range interaction.Members {
		number, known := b.numbers[label]
		if !known {
			number = uint32(len(b.labels))
			b.numbers[label], b.labels = number, append(b.labels, label)
		}
		set[i] = number
	}
	times, weights, groups := b.rows.Column("time"), b.rows.Column("weight"), b.rows.Column("group")
	b.rows.Column("members").Sets.Append(set)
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
