package report

import (
	"testing"
	"time"

	"github.com/joistflow/joist/cmd/joist/internal/report/figure"
)

func TestCalendarWindowsAreDrawnAtTheirStarts(t *testing.T) {
	start := func(month int) int64 { return time.Date(2023, time.Month(month+1), 1, 0, 0, 0, 0, time.UTC).Unix() }
	months := newTrend("groups")
	for month := range 24 {
		months.values[start(month)] = 1
	}
	points := table{}.overWindows("", "", figure.Axis{}, months)[0].Legend[0].Points
	if len(points) != 24 {
		t.Fatalf("24 months have %d points", len(points))
	}
	for month, point := range points {
		if got, want := int64(point.X-points[0].X), start(month)-start(0); got != want {
			t.Errorf("month %d is drawn %d seconds after the first, want %d", month, got, want)
		}
	}
}
