package main

import (
	"github.com/spf13/cobra"

	"github.com/joistflow/joist/pipeline"
)

func statsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "stats INPUT",
		Short: "Count the vertices, edges, triangles, facets and components of a data set",
		Long:  "Stats summarises the groups in a file, a folder, a glob, or standard input (-).",
		Example: `  joist stats emails.txt
  joist stats orders.csv --group order_id --members product --format jsonl`,
		Args: argumentRange(1, 1),
	}
	a := newAnalysis(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		return a.print([]pipeline.StageConfig{
			ingestStage("interactions", args[0], a.ingest),
			stage("facets", "reduce", nil, "interactions"),
			stage("stats", "stats", nil, "facets"),
		}, "stats")
	}
	return cmd
}
