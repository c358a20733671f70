// Package support is the stage that counts the support of each simplex or edge.
//
// Package joist counts the joists of simplices, and package measure the triangles, rectangles or near
// vertices of edges. A job divides among workers and gives the same rows. The output has a row for every
// subset of a facet within the sizes, so large groups dominate the cost; if every reader keeps only
// nontrivial rows, the trivial ones are not built.
//
// Every measure but hop is updated incrementally.
package support

import (
	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/stageutil"
	"github.com/joistflow/joist/stages/internal/truss/joist"
	"github.com/joistflow/joist/stages/internal/truss/measure"
)

// Spec declares the stage.
func Spec() pipeline.Spec {
	return pipeline.Spec{
		Type:    stageutil.SupportType,
		Summary: "Count the joists of each simplex, or the triangles, rectangles or near vertices of each edge.",
		Doc: "A joist of a simplex is a further vertex that can take the place of each of its members, " +
			"giving a simplex of the complex every time. On a graph, the joist measure takes the edges as facets.",
		Inputs: []pipeline.Port{{Accepts: []string{schemas.Facets().Name, schemas.Graph().Name}}},
		Options: []pipeline.Option{
			{Name: stageutil.OptionMeasure, Kind: pipeline.Text, Default: measure.Joist,
				Choices: []string{measure.Joist, measure.Triangle, measure.Rectangle, measure.Hop},
				Doc:     "What counts as support."},
			{Name: stageutil.OptionMinSize, Kind: pipeline.Int, Default: "2", Min: new(2.0), Doc: "The smallest simplices, in vertices (joist)."},
			{Name: stageutil.OptionMaxSize, Kind: pipeline.Int, Default: "3", Min: new(2.0), Doc: "The largest simplices, in vertices (joist)."},
			{Name: stageutil.OptionHops, Kind: pipeline.Int, Default: "2", Min: new(1.0), Doc: "How far a supporting vertex may be from both ends (hop)."},
			{Name: stageutil.OptionWeighting, Kind: pipeline.Text, Default: "none", Choices: []string{"none", "min", "harmonic"},
				Doc: "How edge weights set the worth of a triangle or rectangle."},
			{Name: stageutil.OptionAlpha, Kind: pipeline.Float, Default: "1", Min: new(0.0), Doc: "Scales that worth before it is rounded down."},
		},
		Output: schemas.Supports(),
		New:    newStage,
	}
}

func newStage(node *pipeline.Node) (pipeline.Stage, error) {
	options := stageutil.ReadSupportOptions(node)
	build := newGraphStage
	if options.MeasureName == measure.Joist {
		build = newJoistStage
	}
	stage, err := build(node, options)
	if err != nil {
		return pipeline.Stage{}, err
	}
	switch stageutil.TrackingOf(node) {
	case stageutil.BySupports:
		stage.Track = newTracker(options).track
	case stageutil.ByCycles:
		stage.Track = cycleTracker{options.Measure}.track
	case stageutil.ByShortcut:
		stage.Track = shortcutTracker{joist.Sizes{Min: options.MinSize, Max: options.MaxSize}}.track
	}
	stage.CostlyTrack = true
	return stage, nil
}
