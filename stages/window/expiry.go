package window

import (
	"fmt"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/joistflow/joist/pipeline"
)

// expiry is a move of the watermark, and what it did to the rows that the window held.
type expiry struct {
	from, to      int64
	held, expired int
}

func (e expiry) isLarge() bool { return 2*e.expired > e.held }

// findLeap returns the gap of more than half the window among ascending times, with nothing counted yet.
// Times that the window holds, after the newest that it does not, have two such gaps at most; the
// earlier one is taken, as it has the rows behind it.
func (s sliding) findLeap(times []int64) (leap expiry, found bool) {
	for i := 1; i < len(times); i++ {
		if uint64(times[i]-times[i-1]) > uint64(s.width.Length)/2 {
			return expiry{from: times[i-1], to: times[i]}, true
		}
	}
	return expiry{}, false
}

// count adds a row to an expiry, if the window held it before the move.
func (s sliding) count(e *expiry, time int64) {
	if time <= e.from && s.contains(time, e.from) {
		e.held++
		if !s.contains(time, e.to) {
			e.expired++
		}
	}
}

// noticeExpiry tells of an expiry if it is large.
func (s sliding) noticeExpiry(job *pipeline.Job, e expiry) {
	if !e.isLarge() || s.withinTumbling {
		return
	}
	remedy := "set max_ahead to reject such rows"
	if s.maxAhead != "" {
		remedy = "lower max_ahead, which is " + s.maxAhead
	}
	job.Noticef("the time %s moved the window on from %s, and %s of its %s rows expired; if that time is a mistake, %s",
		s.describeTime(e.to), s.describeTime(e.from), humanize.Comma(int64(e.expired)), humanize.Comma(int64(e.held)), remedy)
}

// describeTime adds the date, if the width shows times to be Unix times.
func (s sliding) describeTime(t int64) string {
	if !s.width.IsDuration {
		return fmt.Sprint(t)
	}
	return fmt.Sprintf("%d (%s)", t, time.Unix(t/int64(time.Second/s.unit), 0).UTC().Format(time.RFC3339))
}
