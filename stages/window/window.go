// Package window is the stage that cuts interactions by time: into tumbling partitions, or down to
// the newest span.
//
// The result depends on the rows' times alone, and not on their order. Tumbling windows take one pass, and
// an update reads only the changed rows. A sliding window takes two passes, the first to find the newest
// time; its updates hold the window's rows in memory, sorted by time.
package window

import (
	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/stageutil"
)

// Spec declares the stage.
func Spec() pipeline.Spec {
	return pipeline.Spec{
		Type:    stageutil.WindowType,
		Summary: "Cut interactions by time, into tumbling partitions or down to the newest span.",
		Doc: "Give either `every` or `last`. Each is a number in the data's own unit of time, or a duration " +
			"such as `90s`, `12h`, `7d` or `2w`. Rows may come in any order: the result depends on their times alone.",
		Inputs: []pipeline.Port{{Accepts: []string{schemas.Interactions().Name}}},
		Options: []pipeline.Option{
			{Name: "every", Kind: pipeline.Text,
				Doc: "The width of tumbling windows, or `day`, `week` (from Monday), `month`, `quarter` or `year`. Adds the column `window`, the time at which a row's window starts."},
			{Name: "last", Kind: pipeline.Text,
				Doc: "The width of a sliding window. Keeps the rows that are less than this much older than the newest."},
			{Name: "offset", Kind: pipeline.Text,
				Doc: "Starts tumbling windows this much after the multiples of `every`; `4d` starts weeks on Monday."},
			{Name: "zone", Kind: pipeline.Text,
				Doc: "The time zone, such as `Europe/Berlin`, at whose midnights windows of whole days or of the calendar start. UTC if left out."},
			{Name: "max_ahead", Kind: pipeline.Text,
				Doc: "Makes a bad row, in `ingest`, of one whose time is further ahead than this: a duration from the clock, or a number from the newest time so far."},
			{Name: "unit", Kind: pipeline.Text, Choices: []string{"s", "ms", "us", "ns"},
				Doc: "What the data's times count, for durations and the calendar. Seconds if left out."},
		},
		Output: schemas.Interactions(),
		New:    newStage,
	}
}

func newStage(node *pipeline.Node) (pipeline.Stage, error) {
	options, err := stageutil.ReadWindowOptions(node)
	if err != nil {
		return pipeline.Stage{}, err
	}
	for _, source := range stageutil.Sources(node) {
		if node.Has("max_ahead") && source.Type != stageutil.IngestType {
			return pipeline.Stage{}, node.Errorf("max_ahead", "max_ahead is checked as ingest reads a row, but these rows come from %s, "+
				"which is of type %s; use a filter with until", source.ID, source.Type)
		}
	}
	switch {
	case node.Has("every") && node.Has("last"):
		return pipeline.Stage{}, node.Errorf("last", "give every or last, not both; for both, chain two window stages")
	case node.Has("every"):
		return newTumbling(node, options)
	case node.Has("last") && node.Has("offset"):
		return pipeline.Stage{}, node.Errorf("offset", "offset goes with every; a sliding window ends at the newest time")
	case node.Has("last") && node.Has("zone"):
		return pipeline.Stage{}, node.Errorf("zone", "zone goes with every; a sliding window ends at the newest time")
	case node.Has("last"):
		return newSliding(node, options), nil
	default:
		return pipeline.Stage{}, node.Errorf("", "it needs every (tumbling windows) or last (a sliding one), as in every: 7d")
	}
}
