package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/joistflow/joist/cmd/joist/internal/render"
)

func validateCommand() *cobra.Command {
	return &cobra.Command{
		Use:               "validate PIPELINE.yaml",
		Short:             "Check a pipeline file without running it",
		Example:           "  joist validate pipeline.yaml",
		Args:              argumentRange(1, 1),
		ValidArgsFunction: completePipeline,
		RunE: func(cmd *cobra.Command, args []string) error {
			_, p, err := loadPipeline(args[0], "")
			if err != nil {
				return err
			}
			fmt.Fprintf(cmd.OutOrStdout(), "%s is valid\n\n", render.Printable(args[0]))
			listing := render.Grid{Rows: [][]string{{"id", "type", "from", "saved"}}}
			for _, node := range p.Nodes() {
				var from []string
				for _, input := range node.Inputs {
					from = append(from, input.ID)
				}
				saved := ""
				if node.Saved {
					saved = "yes"
				}
				listing.Rows = append(listing.Rows, []string{node.ID, node.Type, render.ListNames(from), saved})
			}
			listing.Write(cmd.OutOrStdout())
			return nil
		},
	}
}
