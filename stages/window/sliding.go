package window

import (
	"context"
	"math"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/stages/internal/stageutil"
)

// sliding keeps the rows that are less than its width older than the newest, which is the watermark.
type sliding struct {
	width stageutil.Span
	// canExpire is set if no expired row can ever be needed again.
	canExpire bool
}

func newSliding(node *pipeline.Node) (pipeline.Stage, error) {
	width, err := stageutil.ReadWidth(node, "last")
	if err != nil {
		return pipeline.Stage{}, err
	}
	s := sliding{width: width, canExpire: retractsOldestFirst(node.Inputs[0])}
	return pipeline.Stage{Run: s.run, Track: s.track, Expires: s.canExpire}, nil
}

// retractsOldestFirst reports whether a node retracts a row only along with all older ones, so that the
// watermark never moves back. Nothing is known of stages that a program adds.
func retractsOldestFirst(node *pipeline.Node) bool {
	if len(node.Inputs) == 0 {
		return true
	}
	return (node.Type == "filter" || node.Type == "window") && retractsOldestFirst(node.Inputs[0])
}

// contains reports whether a time is in the window that ends at newest. Unsigned, the difference cannot
// overflow.
func (s sliding) contains(time, newest int64) bool {
	return uint64(newest-time) < uint64(s.width.Length)
}

func (s sliding) run(ctx context.Context, job *pipeline.Job) error {
	newest := int64(math.MinInt64)
	for batch, err := range job.Inputs[0].Batches() {
		if err != nil {
			return err
		}
		times, err := times(batch, s.width)
		if err != nil {
			return err
		}
		for _, time := range times {
			newest = max(newest, time)
		}
	}
	for batch, err := range job.Inputs[0].Batches() {
		if err != nil {
			return err
		}
		times := batch.Column("time").Ints
		if err := job.Emit(ctx, batch.Filter(func(row int) bool { return s.contains(times[row], newest) })); err != nil {
			return err
		}
	}
	return nil
}
