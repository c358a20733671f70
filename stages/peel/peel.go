// Package peel is the stage that turns supports into trussness.
//
// The support stage upstream decides the measure. Package joist peels simplices one size at a time, and
// package measure peels edges. Joists and unweighted triangles go to package sharded if they exceed the
// memory budget, or if there are workers. For the other measures, workers peel separate components.
//
// The stage is updated incrementally wherever its support stage is. With top or top_levels it still tracks
// every cell's level, as any may rise into the output. A full pass that is to be followed by a tracker builds that,
// and takes its rows from it. The kernels' comments give the costs.
package peel

import (
	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/stageutil"
	"github.com/joistflow/joist/stages/internal/truss/measure"
)

// Spec declares the stage.
func Spec() pipeline.Spec {
	return pipeline.Spec{
		Type:    stageutil.PeelType,
		Summary: "Find the trussness of each simplex or edge, by peeling away the least supported.",
		Doc: "The k-truss is the largest set of simplices that each have support k within the set. " +
			"`keep` applies first, and `top` and `top_levels` then choose among the rows that it keeps.",
		Inputs: []pipeline.Port{{Accepts: []string{schemas.Supports().Name}}},
		Options: []pipeline.Option{
			{Name: stageutil.OptionKeep, Kind: pipeline.Text, Default: stageutil.KeepAll, Choices: []string{stageutil.KeepAll, stageutil.KeepNontrivial},
				Doc: "Which rows to keep: nontrivial ones have a trussness above their lower bound."},
			{Name: stageutil.OptionTop, Kind: pipeline.Int, Min: new(1.0), Doc: "Keep so many rows of each size, of highest trussness; ties go by label."},
			{Name: stageutil.OptionTopLevels, Kind: pipeline.Int, Min: new(1.0), Doc: "Keep the rows of so many of the highest levels of each size."},
			{Name: "ball_bound", Kind: pipeline.Bool, Default: "false",
				Doc: "Add the column ball_bound: the trussness that the largest ball around an edge gives it alone (hop)."},
		},
		Output: schemas.Trussness(),
		New:    newStage,
	}
}

func newStage(node *pipeline.Node) (pipeline.Stage, error) {
	source := node.Inputs[0]
	if source.Type != stageutil.SupportType {
		return pipeline.Stage{}, node.Errorf("from", "peel must read a support stage, which tells it the measure, and not %s", source.ID)
	}
	support, options := stageutil.ReadSupportOptions(source), stageutil.ReadPeelOptions(node)
	if node.Bool("ball_bound") && support.MeasureName != measure.Hop {
		return pipeline.Stage{}, node.Errorf("ball_bound", "ball_bound is for the hop measure, and %s has measure: %s; remove it", source.ID, support.MeasureName)
	}
	var stage pipeline.Stage
	if support.MeasureName == measure.Joist {
		stage = newJoistStage(options, !stageutil.OnlyNontrivial(source))
	} else {
		stage = newGraphStage(options, support.Measure, node.Bool("ball_bound"))
	}
	stage.Extends = !options.Nontrivial && !options.Ranked()
	updates := tracker{PeelOptions: options, schema: stage.Output, base: support.Measure.Base(), inRankOrder: node.SavedWhole}
	updates.attach(&stage, stageutil.TrackingOf(source))
	return stage, nil
}
