package window

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/stageutil"
)

// bufferRows is how many rows are sorted into their windows before any is emitted, if they fit at rowBytes
// each. Input that is out of order would otherwise go out a few rows at a time.
const (
	bufferRows = 1 << 18
	rowBytes   = 256
)

// tumbling puts each row in the one window that holds its time.
type tumbling struct {
	windows stageutil.Tumbling
	timeCheck
}

func newTumbling(node *pipeline.Node, options stageutil.WindowOptions) (pipeline.Stage, error) {
	if slices.Contains(node.Inputs[0].Partitions(), stageutil.WindowColumn) {
		return pipeline.Stage{}, node.Errorf("every", "its input is cut into windows already; read from the stage before that cut")
	}
	t := tumbling{windows: options.Every, timeCheck: newTimeCheck(node, options)}
	return pipeline.Stage{Run: t.run, Adds: stageutil.WindowColumn, RowWise: true}, nil
}

func (t tumbling) run(ctx context.Context, job *pipeline.Job) error {
	windows, buffered, untimed := map[int64]*schemas.Table{}, 0, 0
	flush := func() error {
		for _, start := range slices.Sorted(maps.Keys(windows)) {
			if err := job.Partition(start).Emit(ctx, windows[start]); err != nil {
				return err
			}
		}
		clear(windows)
		buffered = 0
		return nil
	}
	for batch, err := range job.Inputs[0].Batches() {
		if err != nil {
			return err
		}
		timed, err := t.timed(batch)
		if err != nil {
			return err
		}
		if err := t.assign(timed, windows); err != nil {
			return err
		}
		buffered, untimed = buffered+timed.Len(), untimed+batch.Len()-timed.Len()
		if buffered >= bufferRows || !parallel.Pool(job.Resources).Fits(rowBytes*float64(buffered)) {
			if err := flush(); err != nil {
				return err
			}
		}
	}
	noticeUntimed(job, untimed)
	return flush()
}

// assign appends each row of the batch to its window.
func (t tumbling) assign(batch *schemas.Table, windows map[int64]*schemas.Table) error {
	times := batch.Column("time").Ints
	for lo, hi := 0, 0; lo < len(times); lo = hi {
		start, last, ok := t.windows.Bounds(times[lo])
		if !ok {
			return fmt.Errorf("the time %d is too far from zero to tell where its window starts; drop that row with a filter stage", times[lo])
		}
		for hi < len(times) && start <= times[hi] && times[hi] <= last {
			hi++
		}
		if windows[start] == nil {
			windows[start] = schemas.NewTable(batch.Schema)
		}
		windows[start].AppendRows(batch, lo, hi)
	}
	return nil
}
