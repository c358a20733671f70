package stageutil

import (
	"math"
	"testing"
	"time"
)

func TestTumblingWindowsRoundDown(t *testing.T) {
	for _, c := range []struct{ width, offset, time, first, last int64 }{
		{10, 0, 0, 0, 9}, {10, 0, 9, 0, 9}, {10, 0, 10, 10, 19}, {10, 0, -1, -10, -1}, {10, 0, -10, -10, -1},
		{10, 3, 2, -7, 2}, {10, 3, 3, 3, 12}, {10, -3, 8, 7, 16}, {10, 23, 14, 13, 22},
		{10, 9, math.MaxInt64, math.MaxInt64 - 8, math.MaxInt64},
	} {
		if first, last, ok := (Tumbling{width: c.width, offset: c.offset}).Bounds(c.time); first != c.first || last != c.last || !ok {
			t.Errorf("%+v: got %d to %d, %t", c, first, last, ok)
		}
	}
}

// The verifier watches the zone's clocks every half hour. A window begins when they first show a date of
// a later one.
func TestCalendarWindowsFollowTheClocks(t *testing.T) {
	ordinals := map[string]func(time.Time) int{
		"day":     func(d time.Time) int { return d.Year()*1000 + d.YearDay() },
		"week":    func(d time.Time) int { year, week := d.ISOWeek(); return year*100 + week },
		"month":   func(d time.Time) int { return d.Year()*12 + int(d.Month()) },
		"quarter": func(d time.Time) int { return d.Year()*4 + (int(d.Month())-1)/3 },
		"year":    time.Time.Year,
	}
	for name, year := range map[string]int{
		"UTC":                 1968,
		"Europe/Berlin":       2039, // past the listed changes, and over a leap year's end
		"America/Sao_Paulo":   2016, // skips midnight
		"America/Havana":      2019, // repeats the hour after midnight
		"America/St_Johns":    2005, // goes back over midnight
		"Australia/Lord_Howe": 2022, // moves by half an hour
		"Pacific/Apia":        2010, // skips a day
	} {
		zone, err := time.LoadLocation(name)
		if err != nil {
			t.Fatal(err)
		}
		for every, ordinal := range ordinals {
			windows, _ := calendarWindows(every)
			windows.zone, windows.perSecond = zone, 1000
			var start, end int64
			latest, begun := 0, 0
			for at := time.Date(year, 1, 1, 0, 0, 0, 0, zone); at.Year() < year+3; at = at.Add(30 * time.Minute) {
				ms := at.UnixMilli()
				if ordinal(at) > latest {
					if begun > 1 && (end != ms-1 || !windows.Follows(start, ms)) {
						t.Fatalf("%s in %s: the window before %s ends at %d", every, name, at, end)
					}
					start, latest, begun = ms, ordinal(at), begun+1
				}
				first, last, ok := windows.Bounds(ms + 999)
				if begun > 1 && (first != start || !ok) { // the first window may have begun earlier
					t.Fatalf("%s in %s: %s is put in the window of %s", every, name, at, time.UnixMilli(first).In(zone))
				}
				end = last
			}
		}
	}
}

func TestCalendarWindowsAtTheEndsOfTime(t *testing.T) {
	years := Tumbling{months: 12, zone: time.UTC, perSecond: 1e9}
	if first, last, ok := years.Bounds(math.MaxInt64); first != time.Date(2262, 1, 1, 0, 0, 0, 0, time.UTC).UnixNano() || last != math.MaxInt64 || !ok {
		t.Errorf("the last year is %d to %d, %t", first, last, ok)
	}
	for _, perSecond := range []int64{1, 1e9} {
		years.perSecond = perSecond
		if _, _, ok := years.Bounds(math.MinInt64); ok {
			t.Errorf("with %d to the second, the first year has a start", perSecond)
		}
	}
}
