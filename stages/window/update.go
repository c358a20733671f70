package window

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/stageutil"
)

// track needs only the rows in the window, because the newest row is always among them.
func (s sliding) track(_ context.Context, job *pipeline.Job, previous pipeline.Input) (pipeline.Update, error) {
	n, err := stageutil.Measure(job, previous, "members")
	if err != nil {
		return nil, err
	}
	const rowBytes = 128 // in the table, and in the list
	if err := job.Reserve(rowBytes*n.Sets + 4*n.Members); err != nil {
		return nil, fmt.Errorf("the window's %d rows are %w, or shorten it", previous.Len(), err)
	}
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
	timed, err := t.timed(added)
	if err != nil {
		return nil, nil, err
	}
	noticeUntimed(job, added.Len()-timed.Len())
	before := t.newest()
	arrived, retracted := dropCommon(rowsOf(timed), rowsOf(removed))
	gone := t.retract(retracted)

	newest := t.newest()
	if len(arrived) > 0 {
		newest = max(newest, arrived[len(arrived)-1].time)
	}
	if newest < before && !t.input.IsTransient() {
		return nil, nil, pipeline.ErrFullPass
	}
	expired, late := t.countOutside(t.rows, newest), t.countOutside(arrived, newest)
	t.noticeExpiry(job, t.expiryOf(arrived, expired, late))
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

// expiryOf describes what the sorted arrivals do to the window, of which so many rows expire and so many
// arrivals are too old. A window that is filled again at an even pace has lost nothing worth a notice.
func (t *tracker) expiryOf(arrived []row, expired, late int) expiry {
	held, before := len(t.rows), t.newest()
	if len(arrived) == 0 || arrived[len(arrived)-1].time <= before || 2*expired <= held && late <= held {
		return expiry{}
	}
	var latest []int64 // the watermarks, from the last one that the window has left behind
	if held > 0 && (late == 0 || arrived[late-1].time <= before) {
		latest = append(latest, before)
	}
	for _, r := range arrived[max(late-1, 0):] {
		if r.time > before {
			latest = append(latest, r.time)
		}
	}
	if leap, found := t.findLeap(latest); found {
		for _, r := range slices.Concat(t.rows, arrived) {
			t.count(&leap, r.time)
		}
		if leap.isLarge() {
			return leap
		}
	}
	if kept := held - expired + len(arrived) - late; 2*kept <= held {
		return expiry{from: before, to: latest[len(latest)-1], held: held, expired: expired}
	}
	return expiry{}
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
