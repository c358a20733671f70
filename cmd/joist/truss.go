package main

import (
	"github.com/spf13/cobra"

	"github.com/joistflow/joist/pipeline"
)

func trussCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "truss INPUT",
		Short: "Find the most tightly knit groups",
		Long: `Truss gives every pair, triple and larger group its trussness: how deep it lies in a web of
overlapping groups. As a table it shows the levels and the strongest nontrivial groups, those that
owe their rank to more than one large interaction. As csv or jsonl it prints every row.`,
		Example: `  joist truss emails.txt
  joist truss emails.txt --max-size 4 --keep nontrivial --format csv
  joist truss 'logs/*.csv.gz' --members from,to,cc --output lake`,
		Args: takes(1, 1),
	}
	support := optionFlags(cmd, "support", "min_size", "max_size")
	peel := optionFlags(cmd, "peel", "keep", "top", "top_levels")
	a := newAnalysis(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		chain := []pipeline.StageConfig{
			a.ingestStage("interactions", args[0]),
			stage("facets", "reduce", nil, "interactions"),
			stage("supports", "support", support, "facets"),
			saved(stage("trussness", "peel", peel, "supports")),
			stage("levels", "levels", nil, "trussness"),
		}
		if a.format != formatTable {
			return a.print(chain, "trussness")
		}
		summary := newTrussSummary(a.rowLimit(10))
		return a.run(chain, summary.add, func() error { return summary.write(cmd.OutOrStdout()) })
	}
	return cmd
}
