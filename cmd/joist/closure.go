package main

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/joistflow/joist/cmd/joist/internal/render"
	"github.com/joistflow/joist/pipeline"
)

// defaultSplit is that of Benson and others.
const defaultSplit = 0.8

func closureCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "closure INPUT",
		Short: "Forecast which open triangles will close",
		Long: `Closure looks at the open triangles: three vertices that have met in pairs, but never all at once.
It tests how well each model would have foretold which of those in the first 80% of the interactions
close in the rest. With --every it tests from each window of time to the next instead.

As a table it shows the models, and the triangles that the best one expects to close next. As csv or
jsonl it prints every score of every model, or with --evaluate how well each model did.`,
		Example: `  joist closure emails.csv
  joist closure emails.csv --split 0.9 --models harmonic,logistic --evaluate --format csv
  joist closure contacts.csv --every 1h --output lake`,
		Args: argumentRange(1, 1),
	}
	options := optionFlags(cmd, "closure", "split", "models", "train", "min_support", "max_size", "features")
	cmd.Flag("split").Usage += fmt.Sprintf(" (default %v, without --every)", defaultSplit)
	window := optionFlags(cmd, "window", "every", "zone", "unit")
	evaluate := cmd.Flags().Bool("evaluate", false, "Print only how well each model did")
	cmd.MarkFlagsMutuallyExclusive("split", "every")
	a := newAnalysis(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		chain := []pipeline.StageConfig{ingestStage("interactions", args[0], a.ingest)}
		switch {
		case window["every"] != nil:
			chain = append(chain, stage("windows", "window", window, "interactions"))
		case len(window) > 0:
			return usageErrorf("--zone and --unit say how to cut windows; give --every, or leave them out")
		case options["split"] == nil:
			options["split"] = defaultSplit
		}
		chain = append(chain, stage("closure", "closure", options, chain[len(chain)-1].ID))
		switch {
		case *evaluate:
			return a.print(chain, "closure_models")
		case a.format != render.Table:
			return a.print(chain, "closure")
		}
		summary := closureSummary{limit: int64(cmp.Or(a.rowLimit(10), math.MaxInt)), forecasts: map[string]int64{}}
		return a.run(chain, summary.add, func() error { return summary.write(cmd.OutOrStdout()) })
	}
	return cmd
}

// closureSummary is the view of a closure run for people: the models, and the best one's forecast.
type closureSummary struct {
	limit     int64
	models    []modelResult
	likeliest []likelyTriangle // the first rows of each model's forecast
	forecasts map[string]int64 // how many rows each has
}

type modelResult struct {
	name              string
	score             float64 // zero if it has none
	triangles, closed int64
	cells             []string
}

type likelyTriangle struct {
	model string
	rank  int64
	cells []string
}

func (s *closureSummary) add(result pipeline.Result) error {
	rows := result.Rows
	cells := func(row int, columns ...string) (texts []string) {
		for _, column := range columns {
			texts = append(texts, render.DisplayText(rows, rows.Schema.Index(column), row))
		}
		return texts
	}
	switch result.Name {
	case "closure_models":
		for row, name := range rows.Column("model").Texts {
			s.models = append(s.models, modelResult{name, rows.Column("score").Floats[row],
				rows.Column("triangles").Ints[row], rows.Column("closed").Ints[row], cells(row, "score", "auc_pr", "model")})
		}
	case "closure":
		phases, ranks := rows.Column("phase").Texts, rows.Column("rank").Ints
		for row, model := range rows.Column("model").Texts {
			if phases[row] != "forecast" {
				continue
			}
			s.forecasts[model]++
			if ranks[row] <= s.limit {
				s.likeliest = append(s.likeliest, likelyTriangle{model, ranks[row], cells(row, "rank", "score", "simplex")})
			}
		}
	}
	return nil
}

func (s *closureSummary) write(to io.Writer) error {
	out := bufio.NewWriter(to)
	slices.SortStableFunc(s.models, func(a, b modelResult) int { return cmp.Compare(b.score, a.score) })
	best := slices.IndexFunc(s.models, func(m modelResult) bool { return s.forecasts[m.name] > 0 })
	if best < 0 {
		fmt.Fprintln(out, "\nThere is no forecast: no triangle is open at the end, or the models had nothing to learn from.")
	} else {
		s.writeForecast(out, s.models[best])
	}
	if len(s.models) > 0 && s.models[0].score > 0 {
		tested := s.models[0]
		fmt.Fprintf(out, "\nModels, tested on %s of which %s closed: a score of 1 is a guess\n",
			render.Count(tested.triangles, "open triangle"), humanize.Comma(tested.closed))
		grid := render.Grid{Rows: [][]string{{"score", "auc_pr", "model"}}, RightAligned: []bool{true, true}}
		for _, m := range s.models {
			grid.Rows = append(grid.Rows, m.cells)
		}
		grid.Write(out)
	}
	return out.Flush()
}

func (s *closureSummary) writeForecast(out io.Writer, model modelResult) {
	why := "which did best in the test"
	if model.score == 0 {
		why = "which could not be tested"
	}
	fmt.Fprintf(out, "\nLikeliest to close next, by the model %s, %s\n", model.name, why)
	slices.SortFunc(s.likeliest, func(a, b likelyTriangle) int { return cmp.Compare(a.rank, b.rank) })
	grid := render.Grid{Rows: [][]string{{"rank", "score", "triangle"}}, RightAligned: []bool{true, true}}
	for _, triangle := range s.likeliest {
		if triangle.model == model.name {
			grid.Rows = append(grid.Rows, triangle.cells)
		}
	}
	grid.Write(out)
	render.WriteMoreRows(out, s.forecasts[model.name]-s.limit)
}
