package main

import (
	"slices"

	"github.com/spf13/cobra"

	"github.com/joistflow/joist/connectors/formats"
	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/stages/ingest"
)

// ingestFlags makes a flag of each option that says how to read a file.
func ingestFlags(cmd *cobra.Command) map[string]any {
	spec, _ := findSpec("ingest")
	names := []string{"format=input-format"}
	for _, option := range spec.Options {
		if !slices.Contains([]string{"path", "subject", "on_gap", "format", "partition"}, option.Name) {
			names = append(names, option.Name)
		}
	}
	return optionFlags(cmd, "ingest", names...)
}

// ingestStage reads a path as the flags from ingestFlags say.
func ingestStage(id, path string, flags map[string]any) pipeline.StageConfig {
	return stage(id, "ingest", merged(flags, map[string]any{"path": path}))
}

// readingOptions returns the options of ingest that hold a reading.
func readingOptions(found formats.Options) map[string]any {
	options := map[string]any{}
	for name, value := range map[string]string{
		"format": found.Format, "weight": found.Weight, "delimiter": found.Delimiter, "separator": found.Separator,
		"date_order": found.DateOrder, "decimal": found.Decimal, "sheet": found.Sheet,
	} {
		if value != "" {
			options[name] = value
		}
	}
	for name, columns := range map[string][]string{"group": append([]string{found.Group}, found.GroupAlso...), "time": {found.Time, found.Clock}} {
		columns = slices.DeleteFunc(columns, func(column string) bool { return column == "" })
		if len(columns) == 1 {
			options[name] = columns[0]
		} else if len(columns) > 1 {
			options[name] = columns
		}
	}
	if len(found.Members) > 0 {
		options["members"] = found.Members
	}
	if found.Header != nil {
		options["header"] = *found.Header
	}
	if found.Hashtags {
		options["hashtags"] = true
	}
	return options
}

// readQuietly returns what an ingestStage would read.
func readQuietly(cmd *cobra.Command, path string, flags map[string]any) (formats.Batch, error) {
	p, err := newPipeline(&pipeline.Config{Stages: []pipeline.StageConfig{ingestStage("interactions", path, flags)}})
	if err != nil {
		return formats.Batch{}, err
	}
	return ingest.Read(cmd.Context(), p.Nodes()[0])
}

// readInput returns what an ingestStage would read, and tells the user how.
func readInput(cmd *cobra.Command, path string, flags map[string]any) (formats.Batch, error) {
	batch, err := readQuietly(cmd, path, flags)
	for _, reading := range batch.Readings {
		printNotice(cmd, "%s", reading)
	}
	for _, notice := range batch.Notices {
		printNotice(cmd, "%s", notice)
	}
	return batch, err
}
