// Package filter is the stage that keeps interactions by size and time.
//
// Each row is kept or dropped by itself, so a run is one pass over the batches, and an update reads only
// the changed rows.
package filter

import (
	"context"
	"math"

	"github.com/dustin/go-humanize"

	"github.com/joistflow/joist/connectors/formats"
	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/stageutil"
)

// Spec declares the stage.
func Spec() pipeline.Spec {
	return pipeline.Spec{
		Type:    "filter",
		Summary: "Keep the interactions of some sizes or from some span of time.",
		Doc: "A size counts distinct members. `since` and `until` are dates, such as `2024-03-25` or " +
			"`2024-03-25T14:30:00Z`, or numbers in the data's own unit. With either, interactions that have no time are left out.",
		Inputs: []pipeline.Port{{Accepts: []string{schemas.Interactions().Name}}},
		Options: []pipeline.Option{
			{Name: "min_size", Kind: pipeline.Int, Min: new(1.0), Doc: "Keep interactions with at least this many members."},
			{Name: "max_size", Kind: pipeline.Int, Min: new(1.0), Doc: "Keep interactions with at most this many members."},
			{Name: "since", Kind: pipeline.Text, Doc: "Keep interactions at or after this time."},
			{Name: "until", Kind: pipeline.Text, Doc: "Keep interactions before this time, and not at it."},
			{Name: "unit", Kind: pipeline.Text, Default: "s", Choices: []string{"s", "ms", "us", "ns"},
				Doc: "What the data's times count from 1970, for comparing them with a date."},
		},
		Output: schemas.Interactions(),
		New:    newStage,
	}
}

type filter struct {
	minSize, maxSize int
	first, last      int64 // both are kept
	timed            bool
	datedInSeconds   bool // a date is compared with times that are only assumed to be seconds
}

func newStage(node *pipeline.Node) (pipeline.Stage, error) {
	options := stageutil.ReadFilterOptions(node)
	f := &filter{minSize: options.MinSize, maxSize: options.MaxSize, timed: options.ByTime, first: math.MinInt64, last: math.MaxInt64}
	if f.minSize > f.maxSize {
		return pipeline.Stage{}, node.Errorf("min_size", "min_size %d is above max_size %d, so nothing would be kept", f.minSize, f.maxSize)
	}
	var err error
	if node.Has("since") {
		if f.first, err = f.bound(node, "since"); err != nil {
			return pipeline.Stage{}, err
		}
	}
	if node.Has("until") {
		until, err := f.bound(node, "until")
		if err != nil {
			return pipeline.Stage{}, err
		}
		if until <= f.first {
			return pipeline.Stage{}, node.Errorf("until", "until must be later than since, or nothing would be kept")
		}
		f.last = until - 1
	}
	return pipeline.Stage{Run: f.run, RowWise: true}, nil
}

// bound returns since or until in the data's unit.
func (f *filter) bound(node *pipeline.Node, option string) (int64, error) {
	value, isDate, err := formats.ParseTime(node.Text(option))
	if err != nil {
		return 0, node.Errorf(option, "%s: %v", option, err)
	}
	if !isDate {
		return value, nil
	}
	f.datedInSeconds = !node.Has("unit")
	perSecond := map[string]int64{"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}[node.Text("unit")]
	if max(value, -value) > math.MaxInt64/perSecond {
		return 0, node.Errorf(option, "%s is too far from 1970 to count in %s", option, node.Text("unit"))
	}
	return value * perSecond, nil
}

// maxPlausibleSeconds is in the year 5138: a later time is unlikely to be in seconds.
const maxPlausibleSeconds = 1e11

func (f *filter) run(ctx context.Context, job *pipeline.Job) error {
	untimed, latest := int64(0), int64(0)
	for batch, err := range job.Inputs[0].Batches() {
		if err != nil {
			return err
		}
		members, times := batch.Column("members").Sets, batch.Column("time")
		kept := batch.Filter(func(row int) bool {
			if size := len(members.At(row)); size < f.minSize || size > f.maxSize {
				return false
			}
			if f.timed && times.IsNull(row) {
				untimed++
				return false
			}
			latest = max(latest, times.Ints[row])
			return f.first <= times.Ints[row] && times.Ints[row] <= f.last
		})
		if err := job.Emit(ctx, kept); err != nil {
			return err
		}
	}
	if untimed > 0 {
		job.Noticef("since and until left out the interactions that have no time: %s", humanize.Comma(untimed))
	}
	if f.datedInSeconds && latest > maxPlausibleSeconds {
		job.Noticef("times such as %d were compared with a date as Unix seconds; if they count something smaller, set unit", latest)
	}
	return nil
}
