package main

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/joistflow/joist/cmd/joist/internal/render"
	"github.com/joistflow/joist/connectors/formats"
	"github.com/joistflow/joist/pipeline"
)

func initCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "init INPUT",
		Short: "Write a commented starter pipeline for a data set",
		Long: `Init reads a file, a folder or a glob, and writes a pipeline that summarises it and finds its
tightly knit groups. The pipeline names all that was found of how the input is written, so check those.`,
		Example: `  joist init orders.csv -o pipeline.yaml
  joist init emails.txt > pipeline.yaml`,
		Args: argumentRange(1, 1),
	}
	cmd.Flags().SortFlags = false
	output := cmd.Flags().StringP("output", "o", "", "Write the pipeline to this new file (default standard output)")
	flags := ingestFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		batch, err := readInput(cmd, args[0], flags)
		if err != nil {
			return err
		}
		text := starterPipeline(pathFrom(filepath.Dir(*output), args[0]), flags, batch)
		if *output == "" {
			_, err := fmt.Fprint(cmd.OutOrStdout(), text)
			return err
		}
		err = createFile(*output, []byte(text), 0o666)
		if errors.Is(err, fs.ErrExist) {
			return fmt.Errorf("%s exists already; remove it, or choose another name", *output)
		}
		if err == nil {
			printNotice(cmd, "wrote %s; next: joist run %[1]s", *output)
		}
		return err
	}
	return cmd
}

// pathFrom returns a path as a pipeline file in the given folder must write it.
func pathFrom(folder, path string) string {
	if path == "-" || filepath.IsAbs(path) || strings.Contains(path, "://") {
		return path
	}
	from, fromErr := filepath.Abs(folder)
	to, toErr := filepath.Abs(path)
	if relative, err := filepath.Rel(from, to); cmp.Or(fromErr, toErr, err) == nil {
		return filepath.ToSlash(relative)
	}
	return to
}

// starterStep is a stage of the starter pipeline, and the comment above it.
type starterStep struct {
	comment  string
	stage    pipeline.StageConfig
	optional bool // written as a comment
}

func starterPipeline(path string, flags map[string]any, batch formats.Batch) string {
	steps := starterSteps(path, flags, batch)
	config := &pipeline.Config{Version: 2, Output: "lake"}
	for _, step := range steps {
		config.Stages = append(config.Stages, step.stage)
	}
	lines := slices.Collect(strings.Lines(config.YAML())) // a line for each stage comes last
	settings, stageLines := lines[:len(lines)-len(steps)], lines[len(lines)-len(steps):]
	text := `# Run this with "joist run", and see its tables with "joist show lake". Paths are relative to
# this file. A later run reads only what is new. "joist stages" lists all that a stage can do.
` + strings.Join(settings, "")
	for i, step := range steps {
		if i > 0 {
			text += "\n"
		}
		for line := range strings.SplitSeq(step.comment, "\n") {
			text += "  # " + line + "\n"
		}
		if step.optional {
			stageLines[i] = "  # " + strings.TrimLeft(stageLines[i], " ")
		}
		text += stageLines[i]
	}
	return text
}

// roundDuration returns the longest usual span that fits in so many seconds, and at least an hour.
func roundDuration(seconds int64) string {
	const day = 24 * 60 * 60
	for _, days := range []int64{365, 30, 7, 1} {
		if seconds >= days*day {
			return fmt.Sprintf("%dd", days)
		}
	}
	return "1h"
}

// starterInput is an ingest stage that names what was worked out, so that the user can check it.
func starterInput(path string, flags map[string]any, readings []formats.Reading) starterStep {
	options, about := map[string]any{}, "The input."
	if len(readings) == 1 {
		reading := readings[0]
		about = render.Printable("The input is read as " + reading.Manner + ".")
		if len(reading.Columns) > 0 {
			about += "\n" + render.Printable("Its columns are "+strings.Join(reading.Columns, ", ")+".")
		}
	}
	if len(readings) > 0 {
		options = sharedOptions(readings)
	}
	return starterStep{
		comment: about + "\nWith on_error: skip, a bad row goes to a table of rejects and the run goes on.",
		stage:   ingestStage("interactions", path, merged(options, flags)),
	}
}

// sharedOptions returns the options that hold for all the readings of a folder. A table whose cells
// showed no separator agrees with any.
func sharedOptions(readings []formats.Reading) map[string]any {
	shared := readingOptions(readings[0].Options)
	var separators []string
	for _, reading := range readings {
		options := readingOptions(reading.Options)
		maps.DeleteFunc(shared, func(name string, value any) bool { return !reflect.DeepEqual(value, options[name]) })
		if separator := reading.Options.Separator; separator != "" && !slices.Contains(separators, separator) {
			separators = append(separators, separator)
		}
	}
	if len(separators) == 1 && shared["members"] != nil {
		shared["separator"] = separators[0]
	}
	return shared
}

func starterSteps(path string, flags map[string]any, batch formats.Batch) []starterStep {
	// Work grows with the cube of a group's size, so a few mass mailings can outweigh all the rest.
	const usualSize = 100
	largest := slices.Max(append(slices.Collect(maps.Keys(batch.LargeGroups)), 0))
	filter := starterStep{
		comment: "To leave some interactions out, add this stage and let the next one read from it.",
		stage:   stage("kept", "filter", map[string]any{"min_size": 2, "max_size": 25}, "interactions"), optional: true,
	}
	source := "interactions"
	if largest > usualSize {
		filter.comment = render.Printable(fmt.Sprintf("The largest group has %d members (%s). Such groups are costly, so this leaves them out.", largest, batch.LargeGroups[largest]))
		filter.stage.Options, filter.optional, source = map[string]any{"max_size": usualSize}, false, "kept"
	}
	steps := []starterStep{starterInput(path, flags, batch.Readings), filter}
	if times := batch.Rows.Table().Column("time"); batch.Rows.Len() > 0 && !slices.Contains(times.Nulls, true) {
		const windows = 10
		width := max(slices.Max(times.Ints)/windows-slices.Min(times.Ints)/windows, 1)
		var every any = width
		if batch.Dated {
			every = roundDuration(width)
		}
		steps = append(steps, starterStep{
			comment: "To analyse each span of time by itself, add this stage and let the next one read from it.\n" +
				"The width is in the data's own unit; for dates, 7d is a week.",
			stage: stage("windows", "window", map[string]any{"every": every}, source), optional: true,
		})
	}
	return append(steps,
		starterStep{comment: "The groups that no other group contains.", stage: stage("facets", "reduce", nil, source)},
		starterStep{comment: "How many vertices, edges, triangles and components there are.", stage: stage("stats", "stats", nil, "facets")},
		starterStep{
			comment: "For each pair and triple: how many others are tied to all of it. max_size: 4 adds groups of four.",
			stage:   stage("supports", "support", map[string]any{"measure": "joist", "max_size": 3}, "facets"),
		},
		starterStep{
			comment: "How deep each lies in a tightly knit region. keep: nontrivial drops those that one large group explains.",
			stage:   saved(stage("trussness", "peel", nil, "supports")),
		},
		starterStep{comment: "How many there are at each level.", stage: stage("levels", "levels", nil, "trussness")},
	)
}
