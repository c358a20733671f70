package main

import (
	"fmt"
	"maps"

	"github.com/spf13/cobra"

	"github.com/joistflow/joist/connectors/formats"
	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/stages"
	"github.com/joistflow/joist/stages/ingest"
)

// readInput reads a path as the flags from ingestFlags say, and tells the user how.
func readInput(cmd *cobra.Command, path string, flags map[string]any) (formats.Batch, error) {
	options := maps.Clone(flags)
	options["path"] = path
	p, err := pipeline.New(&pipeline.Config{Stages: []pipeline.StageConfig{stage("interactions", "ingest", options)}}, stages.All())
	if err != nil {
		return formats.Batch{}, err
	}
	batch, err := ingest.Read(cmd.Context(), p.Nodes()[0])
	for _, reading := range batch.Readings {
		tell(cmd, "%s", reading)
	}
	for _, notice := range batch.Notices {
		tell(cmd, "%s", notice)
	}
	return batch, err
}

// tell writes a line to standard error.
func tell(cmd *cobra.Command, format string, args ...any) {
	cmd.PrintErrln(printable(fmt.Sprintf(format, args...)))
}
