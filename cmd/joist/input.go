package main

import (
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
		if option.Name != "path" && option.Name != "subject" && option.Name != "on_gap" && option.Name != "format" {
			names = append(names, option.Name)
		}
	}
	return optionFlags(cmd, "ingest", names...)
}

// ingestStage reads a path as the flags from ingestFlags say.
func ingestStage(id, path string, flags map[string]any) pipeline.StageConfig {
	return stage(id, "ingest", merged(flags, map[string]any{"path": path}))
}

// readInput returns what an ingestStage would read, and tells the user how.
func readInput(cmd *cobra.Command, path string, flags map[string]any) (formats.Batch, error) {
	p, err := newPipeline(&pipeline.Config{Stages: []pipeline.StageConfig{ingestStage("interactions", path, flags)}})
	if err != nil {
		return formats.Batch{}, err
	}
	batch, err := ingest.Read(cmd.Context(), p.Nodes()[0])
	for _, reading := range batch.Readings {
		printNotice(cmd, "%s", reading)
	}
	for _, notice := range batch.Notices {
		printNotice(cmd, "%s", notice)
	}
	return batch, err
}
