package window

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/stageutil"
)

// sliding keeps the rows that are less than its width older than the newest, which is the watermark.
type sliding struct {
	width    stageutil.Span
	unit     time.Duration
	maxAhead string // as the user wrote it
	timeCheck
	// input is transient if no expired row can ever be needed again.
	input *pipeline.Node
	// withinTumbling is set if it keeps the end of each tumbling window, so that large expiries are the rule.
	withinTumbling bool
}

func newSliding(node *pipeline.Node, options stageutil.WindowOptions) pipeline.Stage {
	s := sliding{
		width: options.Last, unit: options.Unit, maxAhead: options.MaxAhead.Text, timeCheck: newTimeCheck(node, options),
		input:          node.Inputs[0],
		withinTumbling: slices.Contains(node.Inputs[0].Partitions(), stageutil.WindowColumn),
	}
	return pipeline.Stage{Run: s.run, Track: s.track, Expires: retractsOldestFirst(s.input)}
}

// retractsOldestFirst reports whether a node retracts a row only along with all older ones, so that the
// watermark never moves back. A merge does not: one input may lose its newest rows while another keeps
// older ones. Nor does max_share, which may take any row. Nothing is known of stages that a program adds.
func retractsOldestFirst(node *pipeline.Node) bool {
	if len(node.Inputs) == 0 {
		return true
	}
	keepsOrder := node.Type == stageutil.WindowType || node.Type == stageutil.FilterType && !stageutil.ReadFilterOptions(node).ByShare
	return keepsOrder && retractsOldestFirst(node.Inputs[0])
}

// contains reports whether a time is in the window that ends at newest. Unsigned, the difference cannot
// overflow.
func (s sliding) contains(time, newest int64) bool {
	return uint64(newest-time) < uint64(s.width.Length)
}

func (s sliding) run(ctx context.Context, job *pipeline.Job) error {
	newest, timedRows := int64(math.MinInt64), 0
	err := s.eachBatch(job, func(_ *schemas.Table, times []int64) error {
		for _, time := range times {
			newest = max(newest, time)
		}
		timedRows += len(times)
		return nil
	})
	if err != nil {
		return err
	}
	noticeUntimed(job, job.Inputs[0].Len()-timedRows)

	// No leap lies within half of the window, so the first and the last time in each half tell all.
	var halves [2][]int64
	inside, newestOutside := 0, int64(math.MinInt64)
	err = s.eachBatch(job, func(batch *schemas.Table, times []int64) error {
		return job.Emit(ctx, batch.Filter(func(row int) bool {
			if !s.contains(times[row], newest) {
				newestOutside = max(newestOutside, times[row])
				return false
			}
			time, half := times[row], &halves[uint64(newest-times[row])/(uint64(s.width.Length)/2+1)]
			if *half == nil {
				*half = []int64{time, time}
			}
			(*half)[0], (*half)[1] = min((*half)[0], time), max((*half)[1], time)
			inside++
			return true
		}))
	})
	if err != nil || inside == timedRows {
		return err
	}
	return s.checkLeap(job, slices.Concat(halves[0], halves[1], []int64{newestOutside}))
}

// checkLeap looks for a large expiry in a full pass. That knows no earlier watermark, so it takes the rows
// as if they had come in the order of their times.
func (s sliding) checkLeap(job *pipeline.Job, latest []int64) error {
	slices.Sort(latest)
	leap, found := s.findLeap(latest)
	if !found {
		return nil
	}
	err := s.eachBatch(job, func(_ *schemas.Table, times []int64) error {
		for _, time := range times {
			s.count(&leap, time)
		}
		return nil
	})
	if err == nil {
		s.noticeExpiry(job, leap)
	}
	return err
}

// eachBatch visits the input's rows that have a time.
func (s sliding) eachBatch(job *pipeline.Job, visit func(batch *schemas.Table, times []int64) error) error {
	for batch, err := range job.Inputs[0].Batches() {
		if err != nil {
			return err
		}
		timed, err := s.timed(batch)
		if err != nil {
			return err
		}
		if err := visit(timed, timed.Column("time").Ints); err != nil {
			return err
		}
	}
	return nil
}
