// Package closure is the stage that forecasts which open triangles will close.
//
// One job gathers all tumbling windows, and package forecast finds their open triangles, trains the models
// and scores them. No feature of a window depends on a later one. All windows are held in memory, and any
// change recomputes them all. With split, the windows are three ever longer beginnings of the interactions.
package closure

import (
	"context"
	"slices"
	"strings"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/base/sets"
	"github.com/joistflow/joist/stages/internal/forecast"
	"github.com/joistflow/joist/stages/internal/simplets/frequent"
	"github.com/joistflow/joist/stages/internal/simplets/simplet"
	"github.com/joistflow/joist/stages/internal/stageutil"
)

// Spec declares the stage.
func Spec() pipeline.Spec {
	var models []string
	for _, model := range forecast.Models() {
		models = append(models, string(model))
	}
	return pipeline.Spec{
		Type:    "closure",
		Summary: "Forecast which open triangles will close in the next window, or after a split in time.",
		Doc: "A triangle is open in a window when each pair of its vertices interacts but never all three at once. " +
			"The earliest windows train the models, the later ones test them, and the newest is the forecast. " +
			"With `split`, it reads interactions that are not cut into windows, and tests on the triangles that are open in their first part.",
		Inputs: []pipeline.Port{{Accepts: []string{schemas.Interactions().Name}}},
		Options: []pipeline.Option{
			{Name: "models", Kind: pipeline.List, Choices: models, Default: strings.Join(models, ", "), Doc: "The models to score by."},
			{Name: "split", Kind: pipeline.Float, Min: new(0.0), Max: new(1.0),
				Doc: "The share of the interactions, by time, in which triangles are open. The rest tell which of those close."},
			{Name: "train", Kind: pipeline.Float, Default: "0.667", Min: new(0.0), Max: new(1.0),
				Doc: "The share of the windows before the newest that train. At least one is left to test."},
			{Name: "min_support", Kind: pipeline.Text, Default: "1",
				Doc: "A simplet gives features in the windows where it has this support: a number of vertices, or a share."},
			{Name: "max_size", Kind: pipeline.Int, Default: "4", Min: new(3.0), Max: new(5.0), Doc: "The largest simplets that give features."},
			{Name: "features", Kind: pipeline.Bool, Default: "false", Doc: "Also save every open triangle's features, one column each."},
		},
		Output: schemas.Closure(),
		Sides:  []schemas.Schema{schemas.ClosureModels(), schemas.ClosureFeatures()},
		New:    newStage,
	}
}

type stage struct {
	options  forecast.Options
	windows  stageutil.Tumbling
	split    float64         // zero with windows
	features *schemas.Schema // nil unless they are saved
}

func newStage(node *pipeline.Node) (pipeline.Stage, error) {
	windows, windowed := stageutil.WindowsOf(node.Inputs[0])
	if err := checkProtocol(node, windowed); err != nil {
		return pipeline.Stage{}, err
	}
	s := stage{windows: windows, split: node.Float("split"), options: forecast.Options{TrainShare: node.Float("train")}}
	if s.split != 0 {
		s.options.TrainShare = splitTrainShare
	}
	var err error
	if s.options.MinSupport, err = frequent.ParseThreshold(node.Text("min_support")); err != nil {
		return pipeline.Stage{}, node.Errorf("min_support", "min_support %v", err)
	}
	chosen := func(model forecast.Model) bool { return slices.Contains(node.List("models"), string(model)) }
	s.options.Models = slices.DeleteFunc(forecast.Models(), func(m forecast.Model) bool { return !chosen(m) })
	if len(s.options.Models) == 0 {
		return pipeline.Stage{}, node.Errorf("models", "models is empty; name at least one, or leave the option out for all")
	}
	if node.Bool("features") || chosen(forecast.Boosted) || chosen(forecast.Combined) {
		for size := 3; size <= node.Int("max_size"); size++ {
			s.options.Simplets = append(s.options.Simplets, simplet.List(size)...)
		}
	}
	sides := []schemas.Schema{schemas.ClosureModels()}
	if node.Bool("features") {
		names := forecast.GraphFeatures()
		for _, word := range s.options.Simplets {
			names = append(names, strings.ReplaceAll(word.String(), " ", "_"))
		}
		s.features = new(schemas.ClosureFeatures(names...))
		sides = append(sides, *s.features)
	}
	return pipeline.Stage{Run: s.run, Gathers: []string{stageutil.WindowColumn}, Sides: sides}, nil
}

// checkProtocol requires either windows or a split.
func checkProtocol(node *pipeline.Node, windowed bool) error {
	switch split, source := node.Float("split"), node.Inputs[0].ID; {
	case !node.Has("split") && !windowed:
		return node.Errorf("from", "closure compares windows of time, and %s is not cut into any: "+
			"read from a window stage with every (as in every: 1d), or give split (as in split: 0.8); the input must have times", source)
	case !node.Has("split"):
		return nil
	case windowed:
		return node.Errorf("split", "%s is cut into windows already; remove split, or read the interactions before they are cut", source)
	case split == 0 || split == 1:
		return node.Errorf("split", "split must lie between 0 and 1, as in 0.8, to leave interactions on both sides")
	case node.Has("train"):
		return node.Errorf("train", "train is a share of windows, and with split there are none; remove it")
	}
	return nil
}

func (s stage) run(ctx context.Context, job *pipeline.Job) error {
	if err := s.reserve(job); err != nil {
		return err
	}
	read := s.readWindows
	if s.split != 0 {
		read = s.readParts
	}
	windows, starts, err := read(job.Inputs[0])
	if err != nil {
		return err
	}
	s.warnOfSlowModels(job, windows)
	snapshots, err := forecast.Run(ctx, parallel.Pool(job.Resources), windows, job.Ranks(), s.options)
	if err != nil {
		return err
	}
	// The newest window comes first, so that the first rows are the forecast.
	for i, snapshot := range slices.Backward(snapshots) {
		if err := s.emitWindow(ctx, job, starts[i], snapshot); err != nil {
			return err
		}
	}
	evaluations := make([]forecast.Evaluation, len(s.options.Models))
	for i, model := range s.options.Models {
		evaluations[i] = forecast.Evaluate(snapshots, model)
	}
	s.explainMissingScores(job, len(windows), evaluations)
	return job.Emit(ctx, modelTable(s.options.Models, evaluations))
}

// reserve covers the interactions, and the networks of the windows that are at work at once.
func (s stage) reserve(job *pipeline.Job) error {
	var held float64
	var largest stageutil.Need
	parts := job.Inputs[0].Parts()
	for _, part := range parts {
		n, err := stageutil.Measure(job, part, "members")
		if err != nil {
			return err
		}
		network := 20*n.Sets + 20*n.Members + 32*n.Vertices + 8*n.Bound
		if len(s.options.Simplets) > 0 {
			network += frequent.Bytes(n.Sets, n.Members, n.Vertices)
		}
		held += 12*n.Sets + 4*n.Members
		largest = stageutil.Need{Now: max(largest.Now, network), Later: max(largest.Later, forecast.EdgeBytes*n.Edges())}
	}
	if s.split != 0 { // three parts, which overlap
		held *= 1 + s.split + s.split*s.split
	}
	atOnce := float64(forecast.WindowsAtOnce(parallel.Pool(job.Resources), len(parts)))
	need := stageutil.Need{Now: held + atOnce*largest.Now, Later: atOnce * largest.Later}
	return stageutil.Reserve(job, need, float64(job.Inputs[0].Len()), "interactions")
}

func (s stage) readWindows(input pipeline.Input) (windows []forecast.Window, starts []int64, err error) {
	for i, part := range input.Parts() {
		start, _ := part.Partition(stageutil.WindowColumn)
		rows, err := part.Table("members", "weight")
		if err != nil {
			return nil, nil, err
		}
		starts = append(starts, start)
		windows = append(windows, forecast.Window{
			Groups: sets.List(rows.Column("members").Sets), Weights: rows.Column("weight").Floats,
			AfterGap: i > 0 && !s.windows.Follows(starts[i-1], start),
		})
	}
	return windows, starts, nil
}

// warnOfSlowModels speaks up before katz or pagerank solves a system for each of very many vertices.
func (s stage) warnOfSlowModels(job *pipeline.Job, windows []forecast.Window) {
	const manyVertices = 10_000
	if !slices.Contains(s.options.Models, forecast.Katz) && !slices.Contains(s.options.Models, forecast.PageRank) {
		return
	}
	lastSeen := make([]int, len(job.Labels)) // by vertex: its window plus one
	for i, window := range windows {
		vertices := 0
		for _, v := range window.Groups.Vertices {
			if lastSeen[v] <= i {
				lastSeen[v] = i + 1
				vertices++
			}
		}
		if vertices > manyVertices {
			job.Noticef("katz and pagerank can take very long on %d vertices; to leave them out, "+
				"list the models, as in --models harmonic,geometric,logistic", vertices)
			return
		}
	}
}

// explainMissingScores says why a model has no score.
func (s stage) explainMissingScores(job *pipeline.Job, windows int, evaluations []forecast.Evaluation) {
	unlearnt := slices.ContainsFunc(evaluations, func(e forecast.Evaluation) bool { return e.Area == 0 })
	switch first := evaluations[0]; {
	case s.split != 0 && first.Closed == 0:
		job.Noticef("none of the %d triangles that are open in the first part closed later, so no model can be scored: try another split", first.Triangles)
	case s.split != 0 && unlearnt:
		job.Noticef("the models that learn have no score, as the first part lacks triangles that closed within it, or ones that did not: try another split")
	case windows < 2:
		job.Noticef("the interactions do not span two windows, so no model can be trained or tested: shorten the windows")
	case first.Closed == 0:
		job.Noticef("none of the %d open triangles in the test windows closed, so no model can be scored: "+
			"try another width of window, or lower train", first.Triangles)
	case unlearnt:
		job.Noticef("the models that learn have no score, as the training windows lack triangles that closed, " +
			"or ones that did not: raise train, or give more windows")
	}
}
