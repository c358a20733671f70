package closure

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/forecast"
	"github.com/joistflow/joist/stages/internal/forecast/learn"
)

// splitTrainShare makes the first of the three parts train, and the second test.
const splitTrainShare = 0.5

// readParts returns three beginnings of the interactions, each with its last time: the first part of the
// first part, the first part, and the whole. A triangle that is open in one and closed in the next was
// closed in between, so they serve as windows, and training sees nothing past the first part.
func (s stage) readParts(input pipeline.Input) (parts []forecast.Window, ends []int64, err error) {
	rows, err := input.Table("members", "time", "weight")
	if err != nil || rows.Len() == 0 {
		return nil, nil, err
	}
	times := rows.Column("time")
	if untimed := learn.Count(times.Nulls); untimed == rows.Len() {
		return nil, nil, errors.New("the interactions have no times to split them by; name their column with ingest's time option (--time)")
	} else if untimed > 0 {
		return nil, nil, fmt.Errorf("%d of the %d interactions have no time, and so lie on neither side of the split; "+
			"leave them out with a filter stage's since", untimed, rows.Len())
	}
	sorted := slices.Sorted(slices.Values(times.Ints))
	split := quantile(sorted, s.split)
	firstPart := sort.Search(len(sorted), func(i int) bool { return sorted[i] > split })
	ends = []int64{quantile(sorted[:firstPart], s.split), split, sorted[len(sorted)-1]}
	for _, end := range ends {
		part := rows.Filter(func(row int) bool { return times.Ints[row] <= end })
		parts = append(parts, forecast.Window{Groups: sets.List(part.Column("members").Sets), Weights: part.Column("weight").Floats})
	}
	return parts, ends, nil
}

// quantile interpolates between the two nearest of some sorted times, and rounds to a whole time.
func quantile(sorted []int64, share float64) int64 {
	place, fraction := math.Modf(share * float64(len(sorted)-1))
	low, high := sorted[int(place)], sorted[min(int(place)+1, len(sorted)-1)]
	gap := uint64(high - low) // which may pass 2^63
	return low + int64(min(uint64(math.Round(fraction*float64(gap))), gap))
}
