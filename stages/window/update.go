package window

import (
	"context"
	"math"
	"slices"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/stageutil"
)

// track needs only the rows in the window, because the newest row is always among them.
func (s sliding) track(_ context.Context, _ *pipeline.Job, previous pipeline.Input) (pipeline.Update, error) {
	table, err := previous.Table()
	if err != nil {
		return nil, err
	}
	t := &tracker{sliding: s, rows: rowsOf(table)}
	return stageutil.Update(t.step), nil
}

// tracker holds the rows of a sliding window, oldest first.
type tracker struct {
	sliding
	rows         []row
	reportedLate bool
}

func (t *tracker) step(_ context.Context, job *pipeline.Job, added, removed *schemas.Table) (*schemas.Table, *schemas.Table, error) {
	if _, err := times(added, t.width); err != nil {
		return nil, nil, err
	}
	before := t.newest()
	arrived, retracted := dropCommon(rowsOf(added), rowsOf(removed))
	gone := t.retract(retracted)

	newest := t.newest()
	if len(arrived) > 0 {
		newest = max(newest, arrived[len(arrived)-1].time)
	}
	if newest < before && !t.canExpire {
		return nil, nil, pipeline.ErrFullPass
	}
	expired, late := t.countOutside(t.rows, newest), t.countOutside(arrived, newest)
	gone = append(gone, t.rows[:expired]...)
	clear(t.rows[:expired])
	t.rows = merge(t.rows[expired:], arrived[late:])

	if late > 0 && arrived[0].time < before && !t.contains(arrived[0].time, before) && !t.reportedLate {
		t.reportedLate = true
		job.Noticef("a row with the time %d came too late for the last %s before %d; such rows are left out",
			arrived[0].time, t.width.Text, before)
	}
	return tableOf(arrived[late:]), tableOf(gone), nil
}

func (t *tracker) newest() int64 {
	if len(t.rows) == 0 {
		return math.MinInt64
	}
	return t.rows[len(t.rows)-1].time
}

// countOutside is the number of the sorted rows that are too old for the window.
func (t *tracker) countOutside(rows []row, newest int64) int {
	if first := slices.IndexFunc(rows, func(r row) bool { return t.contains(r.time, newest) }); first >= 0 {
		return first
	}
	return len(rows)
}

// retract removes and returns those of the sorted rows that the window holds.
func (t *tracker) retract(rows []row) (found []row) {
	for _, r := range rows {
		if at, ok := slices.BinarySearchFunc(t.rows, r, compareRows); ok {
			// Retracted rows are usually the oldest, so the gap is closed from the front.
			copy(t.rows[1:], t.rows[:at])
			t.rows = t.rows[1:]
			found = append(found, r)
		}
	}
	return found
}
