package main

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/joistflow/joist/pipeline"
)

// defaultTopSimplets is how many simplets mine prints when it is given no threshold.
const defaultTopSimplets = 20

func mineCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "mine INPUT",
		Short: "Find the small shapes that occur all over a data set",
		Long: `Mine lists the frequent simplets: the connected shapes of up to six vertices in which every role
can be played by many vertices. A simplet is named by its facets, so "ABC AD" is a group of three
with a tail. With neither --min-support nor --top, it lists the 20 of highest support.

An occurrence may have further faces, so a group of three is also an occurrence of "AB AC BC". The
simplets command counts it as "ABC" alone.

With --images it prints which vertices can play each role; --output saves both tables.`,
		Example: `  joist mine emails.txt
  joist mine emails.txt --min-support 40% --max-size 5 --min-dimension 2
  joist mine emails.txt --top 3 --images --format jsonl`,
		Args: argumentRange(1, 1),
	}
	options := optionFlags(cmd, "mine", "min_support", "max_size", "min_dimension", "exact", "top", "images")
	a := newAnalysis(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		if options["min_support"] == nil && options["top"] == nil {
			options["top"] = defaultTopSimplets
		}
		chain := []pipeline.StageConfig{
			ingestStage("interactions", args[0], a.ingest),
			stage("facets", "reduce", nil, "interactions"),
			saved(stage("frequent", "mine", options, "facets")),
		}
		if images, _ := options["images"].(string); strings.EqualFold(images, "true") {
			return a.print(chain, "frequent_images")
		}
		return a.printSimplets(chain, "frequent", "facets", minedMeaning)
	}
	return cmd
}
