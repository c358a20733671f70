package stageutil

import (
	"math"
	"slices"
	"time"
	_ "time/tzdata" // a bare container has no zone files

	"github.com/joistflow/joist/pipeline"
)

const secondsPerDay = 24 * 60 * 60

// Tumbling is a cut of time into windows that lie back to back. They have one width, or follow a calendar.
type Tumbling struct {
	// Without a zone, these are in the data's own unit. With one, they are seconds on its clocks.
	width, offset int64
	months        int // in a window, in place of a width
	zone          *time.Location
	perSecond     int64 // how many of the data's units make a second, if there is a zone
}

// WindowsOf returns the tumbling windows that partition a node's table. It reports false if there are none.
func WindowsOf(node *pipeline.Node) (windows Tumbling, ok bool) {
	if !slices.Contains(node.Partitions(), WindowColumn) {
		return Tumbling{}, false
	}
	if node.Type == WindowType && node.Has("every") {
		options, err := ReadWindowOptions(node)
		return options.Every, err == nil
	}
	for _, input := range node.Inputs {
		if windows, ok := WindowsOf(input); ok {
			return windows, true
		}
	}
	return Tumbling{}, false
}

// readTumbling reads every, offset and zone. It also reports whether they take times to be Unix times.
func readTumbling(window *pipeline.Node) (t Tumbling, isDated bool, err error) {
	offset, err := readSpan(window, "offset")
	if err != nil {
		return t, false, err
	}
	perSecond := int64(time.Second / unitLength(window.Text("unit")))
	t, isCalendar := calendarWindows(window.Text("every"))
	if !isCalendar {
		every, err := readWidth(window, "every")
		if err != nil || !window.Has("zone") {
			return Tumbling{width: every.Length, offset: offset.Length}, every.IsDuration || offset.IsDuration, err
		}
		if !every.IsDuration || every.Length%(secondsPerDay*perSecond) != 0 {
			return t, false, window.Errorf("zone", "zone goes with windows of whole days, such as every: 1d, 2w or month; shift others with offset")
		}
		t.width = every.Length / perSecond
	}
	if offset.Length%perSecond != 0 || max(offset.Length, -offset.Length)/perSecond > maxCalendarSeconds/2 {
		return t, false, window.Errorf("offset", "the offset of calendar windows must be whole seconds, and within the range of dates")
	}
	t.offset, t.perSecond = t.offset+offset.Length/perSecond, perSecond
	// Local would differ between machines.
	if t.zone, err = time.LoadLocation(window.Text("zone")); err != nil || t.zone == time.Local {
		return t, false, window.Errorf("zone", "there is no time zone %q; give a name such as Europe/Berlin, America/New_York or UTC", window.Text("zone"))
	}
	return t, true, nil
}

func calendarWindows(name string) (t Tumbling, ok bool) {
	t, ok = map[string]Tumbling{
		"day":   {width: secondsPerDay},
		"week":  {width: 7 * secondsPerDay, offset: 4 * secondsPerDay}, // 1970 began on a Thursday
		"month": {months: 1}, "quarter": {months: 3}, "year": {months: 12},
	}[name]
	return t, ok
}

// Equal reports whether two cuts are defined alike.
func (t Tumbling) Equal(other Tumbling) bool {
	sameZone := t.zone.String() == other.zone.String()
	t.zone = other.zone
	return sameZone && t == other
}

// maxCalendarSeconds keeps the arithmetic of dates far from overflow.
const maxCalendarSeconds = 1 << 61

// Bounds returns the first and the last time of the window that holds a time. It reports false if 64 bits
// cannot hold the first. The last may be cut short.
func (t Tumbling) Bounds(at int64) (first, last int64, ok bool) {
	if t.zone == nil {
		first = at - modulo(modulo(at, t.width)-modulo(t.offset, t.width), t.width)
		return first, first + min(t.width-1, math.MaxInt64-max(first, 0)), first <= at
	}
	second := floorDivide(at, t.perSecond)
	if second < -maxCalendarSeconds || second > maxCalendarSeconds {
		return 0, 0, false
	}
	number := t.number(second)
	start, end := t.start(number), t.start(number+1)
	last = math.MaxInt64
	if end <= math.MaxInt64/t.perSecond {
		last = end*t.perSecond - 1
	}
	return start * t.perSecond, last, start >= math.MinInt64/t.perSecond
}

// Follows reports whether the window that starts at later comes right after the one that starts at earlier.
func (t Tumbling) Follows(earlier, later int64) bool {
	_, last, _ := t.Bounds(earlier)
	return last == later-1
}

// Count is the number of windows from the one that starts at first to the one that starts at last.
func (t Tumbling) Count(first, last int64) float64 {
	if t.zone == nil {
		return float64(uint64(last-first)/uint64(t.width)) + 1
	}
	return float64(t.number(last/t.perSecond)-t.number(first/t.perSecond)) + 1
}

// number counts the calendar's windows from 1970 to the one that holds a Unix second.
func (t Tumbling) number(second int64) (number int64) {
	_, ahead := time.Unix(second, 0).In(t.zone).Zone()
	clock := second + int64(ahead) - t.offset
	if t.months == 0 {
		number = floorDivide(clock, t.width)
	} else {
		year, month, _ := time.Unix(clock, 0).UTC().Date()
		number = floorDivide(int64(year-1970)*12+int64(month-time.January), int64(t.months))
	}
	if t.start(number+1) <= second { // the clocks were set back after that one had begun
		number++
	}
	return number
}

// start is the first Unix second at which the zone's clocks show a window's beginning, or have passed it.
// time.Date would not do: it may give either side of a time that is skipped or repeated.
func (t Tumbling) start(number int64) int64 {
	clock := number*t.width + t.offset
	if t.months > 0 {
		clock += time.Date(1970, time.January+time.Month(number)*time.Month(t.months), 1, 0, 0, 0, 0, time.UTC).Unix()
	}
	for from := clock - secondsPerDay; ; { // no zone is a day ahead
		moment := time.Unix(from, 0).In(t.zone)
		_, ahead := moment.Zone()
		_, change := moment.ZoneBounds()
		start := max(clock-int64(ahead), from)
		// On the last day of a leap year, ZoneBounds may give a change that is past.
		if change.IsZero() || change.Unix() <= from || start < change.Unix() {
			return start
		}
		from = change.Unix()
	}
}

// modulo is the remainder that is never negative, so that times before 1970 round down too.
func modulo(x, n int64) int64 {
	x %= n
	if x < 0 {
		x += n
	}
	return x
}

func floorDivide(x, n int64) int64 {
	if x%n < 0 {
		return x/n - 1
	}
	return x / n
}
