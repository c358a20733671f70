package window

import (
	"math"
	"testing"

	"github.com/joistflow/joist/stages/internal/stageutil"
)

func TestTumblingWindowsRoundDown(t *testing.T) {
	for _, c := range []struct{ width, offset, time, want int64 }{
		{10, 0, 0, 0}, {10, 0, 9, 0}, {10, 0, 10, 10}, {10, 0, -1, -10}, {10, 0, -10, -10},
		{10, 3, 2, -7}, {10, 3, 3, 3}, {10, -3, 8, 7}, {10, 23, 14, 13},
		{10, 9, math.MaxInt64, math.MaxInt64 - 8},
	} {
		windows := tumbling{width: stageutil.Span{Length: c.width}, offset: stageutil.Span{Length: c.offset}}
		if got := windows.start(c.time); got != c.want {
			t.Errorf("%+v: got %d", c, got)
		}
	}
}

func TestSlidingWindowSpansAllTimes(t *testing.T) {
	window := sliding{width: stageutil.Span{Length: 10}}
	if !window.contains(1, 10) || window.contains(0, 10) || window.contains(math.MinInt64, math.MaxInt64) {
		t.Error("a window of 10 must hold ages 0 to 9 alone")
	}
}
