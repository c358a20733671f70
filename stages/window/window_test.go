package window

import (
	"math"
	"testing"

	"github.com/joistflow/joist/stages/internal/stageutil"
)

func TestSlidingWindowSpansAllTimes(t *testing.T) {
	window := sliding{width: stageutil.Span{Length: 10}}
	if !window.contains(1, 10) || window.contains(0, 10) || window.contains(math.MinInt64, math.MaxInt64) {
		t.Error("a window of 10 must hold ages 0 to 9 alone")
	}
}
