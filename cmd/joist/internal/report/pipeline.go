package report

import (
	"cmp"
	"context"
	"path"
	"slices"
	"strings"

	"github.com/joistflow/joist/cmd/joist/internal/render"
	"github.com/joistflow/joist/cmd/joist/internal/report/figure"
	"github.com/joistflow/joist/connectors/lake"
)

func pipelineDiagram(_ context.Context, s *source) ([]card, error) {
	var steps []figure.Step
	options := &grid{Head: []string{"stage", "type", "options"}}
	for i, stage := range s.commit.Stages {
		step := figure.Step{Name: visible(stage.ID), Kind: visible(strings.TrimSpace(stage.Type + " " + variant(stage)))}
		for _, id := range stage.From {
			if from := slices.IndexFunc(s.commit.Stages[:i], func(s lake.Stage) bool { return s.ID == id }); from >= 0 {
				step.From = append(step.From, from)
			}
		}
		if saved, found := s.commit.Table(stage.ID); found {
			step.Marked, step.Detail = true, render.Count(saved.Rows, "row")
		} else {
			step.Detail = inputName(stage)
		}
		steps = append(steps, step)

		set := cell{Class: "names"}
		for _, name := range sortedKeys(stage.Options) {
			set.Names = append(set.Names, visible(name+": "+stage.Options[name]))
		}
		options.add(textCell(stage.ID), textCell(stage.Type), set)
	}
	return []card{{
		Title: "Pipeline", Width: wide, Unsearched: true, Figure: new(figure.Flow(steps)), Folds: []fold{{Title: "Options", Grid: options}},
		Reading: "Data flows from left to right, and the blue stages are saved as the tables that this page shows.",
	}}, nil
}

// variant is the option that says most about what a stage does.
func variant(stage lake.Stage) string {
	o := stage.Options
	return cmp.Or(o["measure"], o["kind"], o["method"], o["model"], o["connect"], o["every"], o["last"])
}

// inputName is the last part of what a source reads.
func inputName(stage lake.Stage) string {
	switch input := cmp.Or(stage.Options["path"], stage.Options["subject"], stage.Options["endpoint"]); input {
	case "":
		return ""
	case "-":
		return "standard input"
	default:
		return visible(path.Base(strings.ReplaceAll(input, `\`, "/")))
	}
}

// inputs lists what the pipeline reads.
func (s *source) inputs() string {
	const most = 6
	var names []string
	for _, stage := range s.commit.Stages {
		if name := inputName(stage); name != "" && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	if len(names) > most {
		names = append(names[:most], "…")
	}
	return strings.Join(names, ", ")
}
