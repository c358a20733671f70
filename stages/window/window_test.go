package window

import (
	"math"
	"strings"
	"testing"
)

func TestParseLength(t *testing.T) {
	for _, c := range []struct {
		text, unit string
		want       int64
		problem    string
	}{
		{text: "20", want: 20},
		{text: "86_400", unit: "ms", want: 86400},
		{text: "1e+06", want: 1_000_000},
		{text: "90s", want: 90},
		{text: "1d12h", want: 129_600},
		{text: "1.5 w", want: 907_200},
		{text: "-5h", want: -18_000},
		{text: "250ms", unit: "us", want: 250_000},
		{text: "365000d", want: 31_536_000_000},
		{text: "500ms", problem: "set unit"},
		{text: "2.5", problem: "whole number"},
		{text: "365000d", unit: "ns", problem: "64-bit"},
		{text: "1mo", problem: "30d"},
		{text: "", problem: "neither"},
	} {
		got, _, err := parseLength(c.text, c.unit)
		if c.problem != "" {
			if err == nil || !strings.Contains(err.Error(), c.problem) {
				t.Errorf("%q: got error %v, want one about %q", c.text, err, c.problem)
			}
		} else if err != nil || got != c.want {
			t.Errorf("%q in %q: got %d, %v, want %d", c.text, c.unit, got, err, c.want)
		}
	}
}

func TestTumblingWindowsRoundDown(t *testing.T) {
	for _, c := range []struct{ width, offset, time, want int64 }{
		{10, 0, 0, 0}, {10, 0, 9, 0}, {10, 0, 10, 10}, {10, 0, -1, -10}, {10, 0, -10, -10},
		{10, 3, 2, -7}, {10, 3, 3, 3}, {10, -3, 8, 7}, {10, 23, 14, 13},
		{10, 9, math.MaxInt64, math.MaxInt64 - 8},
	} {
		windows := tumbling{width: span{length: c.width}, offset: span{length: c.offset}}
		if got := windows.start(c.time); got != c.want {
			t.Errorf("%+v: got %d", c, got)
		}
	}
}

func TestSlidingWindowSpansAllTimes(t *testing.T) {
	window := sliding{width: span{length: 10}}
	if !window.holds(1, 10) || window.holds(0, 10) || window.holds(math.MinInt64, math.MaxInt64) {
		t.Error("a window of 10 must hold ages 0 to 9 alone")
	}
}
