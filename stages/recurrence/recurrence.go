// Package recurrence is the stage that counts the windows in which each simplet is frequent.
//
// One job reads the frequent simplets of all windows in order of time, in one pass. The windows are
// counted in the facets, so that those with nothing frequent count too.
package recurrence

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/stageutil"
)

// Spec declares the stage.
func Spec() pipeline.Spec {
	return pipeline.Spec{
		Type:    "recurrence",
		Summary: "Count the windows in which each simplet is frequent.",
		Doc: "It reads a `mine` stage that follows a `window` with `every`. Shares are of the windows that hold " +
			"an interaction, whether or not anything is frequent in them.",
		Inputs: []pipeline.Port{{Accepts: []string{schemas.Frequent().Name}}},
		Options: []pipeline.Option{
			{Name: "count_empty", Kind: pipeline.Bool, Default: "false",
				Doc: "Take shares of all windows from the first to the last, those without interactions too."},
		},
		Output: schemas.Recurrence(),
		New:    newStage,
	}
}

type stage struct {
	windows    stageutil.Tumbling
	countEmpty bool
}

func newStage(node *pipeline.Node) (pipeline.Stage, error) {
	mined := node.Inputs[0]
	windows, windowed := stageutil.WindowsOf(mined)
	if !windowed {
		return pipeline.Stage{}, node.Errorf("from", "recurrence compares windows of time, and %s is not cut into any: "+
			"put a window stage with every (as in every: 1d) before the reduce stage; the input must have times", mined.ID)
	}
	s := stage{windows: windows, countEmpty: node.Bool("count_empty")}
	// A window in which nothing is frequent has no rows, so the windows are counted in the facets.
	return pipeline.Stage{Run: s.run, Gathers: []string{stageutil.WindowColumn}, AlsoReads: mined.Inputs}, nil
}

// history is one simplet's record, up to the latest window in which it was frequent.
type history struct {
	windows, run, longestRun, latest int64
}

func (s stage) run(ctx context.Context, job *pipeline.Job) error {
	histories := map[string]history{}
	for _, part := range job.Inputs[0].Parts() {
		start, _ := part.Partition(stageutil.WindowColumn)
		frequent, err := part.Table()
		if err != nil {
			return err
		}
		for _, name := range frequent.Column("simplet").Texts {
			h := histories[name]
			if !s.windows.Follows(h.latest, start) {
				h.run = 0
			}
			histories[name] = history{h.windows + 1, h.run + 1, max(h.longestRun, h.run+1), start}
		}
	}
	names := slices.SortedFunc(maps.Keys(histories), func(a, b string) int {
		return cmp.Or(cmp.Compare(histories[b].windows, histories[a].windows), cmp.Compare(a, b))
	})
	total := s.countWindows(job.Inputs[1].Parts())
	rows := schemas.NewTable(schemas.Recurrence())
	rows.Column("simplet").Texts = names
	windows, share, longestRun := rows.Column("windows"), rows.Column("share"), rows.Column("longest_run")
	for _, name := range names {
		h := histories[name]
		windows.Ints = append(windows.Ints, h.windows)
		share.Floats = append(share.Floats, float64(h.windows)/total)
		longestRun.Ints = append(longestRun.Ints, h.longestRun)
	}
	if len(names) == 0 {
		job.Noticef("no simplet is frequent in any of the %.0f windows: lower min_support, or widen the windows", total)
	}
	return job.Emit(ctx, rows)
}

func (s stage) countWindows(parts []pipeline.Input) float64 {
	if !s.countEmpty || len(parts) == 0 {
		return float64(len(parts))
	}
	first, _ := parts[0].Partition(stageutil.WindowColumn)
	last, _ := parts[len(parts)-1].Partition(stageutil.WindowColumn)
	return s.windows.Count(first, last)
}
