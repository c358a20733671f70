// Package merge is the stage that puts the interactions of several stages into one table.
//
// Every row of every input is a row of the result, so a run is one pass over the batches, and an update
// passes on only the changed rows. The inputs' rows are always stored: when one input starts again, a full
// pass needs those of the others.
package merge

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/stageutil"
)

// Spec declares the stage.
func Spec() pipeline.Spec {
	return pipeline.Spec{
		Type:    stageutil.MergeType,
		Summary: "Put the interactions of several stages into one table.",
		Doc: "A name is the same vertex in every input, and a row that two inputs have counts twice. " +
			"The inputs must be partitioned alike. See [merging and filtering](filtering.md).",
		Inputs: []pipeline.Port{{Accepts: []string{schemas.Interactions().Name}, Repeats: true}},
		Output: schemas.Interactions(),
		New:    newStage,
	}
}

func newStage(node *pipeline.Node) (pipeline.Stage, error) {
	first := node.Inputs[0]
	firstWindows, _ := stageutil.WindowsOf(first)
	for i, input := range node.Inputs {
		if slices.Index(node.Inputs, input) < i {
			return pipeline.Stage{}, node.Errorf("from", "%s is listed twice, so its rows would count twice; list it once", input.ID)
		}
		// An input that lacks a partition column would be repeated in every partition.
		if !slices.Equal(input.Partitions(), first.Partitions()) {
			return pipeline.Stage{}, node.Errorf("from", "%s is partitioned by %s, and %s by %s; partition them alike, or merge first",
				first.ID, describePartitions(first), input.ID, describePartitions(input))
		}
		if windows, cut := stageutil.WindowsOf(input); cut && !windows.Equal(firstWindows) {
			return pipeline.Stage{}, node.Errorf("from", "%s and %s are cut into different windows; cut them alike, or merge first", first.ID, input.ID)
		}
	}
	return pipeline.Stage{Run: run, Track: track}, nil
}

func describePartitions(node *pipeline.Node) string {
	return cmp.Or(strings.Join(node.Partitions(), " and "), "nothing")
}

// noticeMixedTimes reports whether it gave a notice.
func noticeMixedTimes(job *pipeline.Job) bool {
	mixed := job.Hint(string(pipeline.TimesAreDates)) != "" && job.Hint(string(pipeline.TimesAreNumbers)) != ""
	if mixed {
		job.Noticef("some inputs have dates, which count Unix seconds, and others plain numbers; windows and filters take them to be in one unit")
	}
	return mixed
}

func run(ctx context.Context, job *pipeline.Job) error {
	noticeMixedTimes(job)
	for _, input := range job.Inputs {
		for batch, err := range input.Batches() {
			if err != nil {
				return err
			}
			if err := job.Emit(ctx, batch); err != nil {
				return err
			}
		}
	}
	return nil
}

func track(context.Context, *pipeline.Job, pipeline.Input) (pipeline.Update, error) {
	noticed := false
	return func(ctx context.Context, job *pipeline.Job) error {
		noticed = noticed || noticeMixedTimes(job)
		return passChanges(ctx, job)
	}, nil
}

func passChanges(ctx context.Context, job *pipeline.Job) error {
	for _, input := range job.Inputs {
		added, removed, err := input.Changes()
		if err != nil {
			return err
		}
		if err := job.Emit(ctx, added); err != nil {
			return err
		}
		if err := job.Retract(ctx, removed); err != nil {
			return err
		}
	}
	return nil
}
