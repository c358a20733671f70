package main

import (
	"bufio"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/joistflow/joist/cmd/joist/internal/render"
	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
)

func statsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "stats INPUT",
		Short: "Count the vertices, edges, triangles, facets and components of a data set",
		Long: `Stats summarises the groups in a file, a folder, a glob, or standard input (-). As a table it also
shows the details: sizes, degrees, the span of time and the open triangles. As csv or jsonl it
prints one row, which holds the totals, or with --details the details.`,
		Example: `  joist stats emails.txt
  joist stats orders.csv --group order_id --members product --format jsonl
  joist stats friends.txt --details --format csv`,
		Args: argumentRange(1, 1),
	}
	onlyDetails := cmd.Flags().Bool("details", false, "Print the row of details in place of the totals")
	onlyOverlap := cmd.Flags().Bool("overlap", false, "Print how much the groups of each component overlap, in place of the totals")
	cmd.MarkFlagsMutuallyExclusive("details", "overlap")
	a := newAnalysis(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		chain := []pipeline.StageConfig{
			ingestStage("interactions", args[0], a.ingest),
			stage("facets", "reduce", nil, "interactions"),
			stage("stats", "stats", nil, "facets"),
		}
		if *onlyOverlap {
			return a.print(append(chain[:1], stage("overlap", "overlap", nil, "interactions")), "overlap")
		}
		if a.format != render.Table && !*onlyDetails {
			return a.print(chain, "stats")
		}
		chain = append(chain, stage("details", "describe", nil, "facets"))
		if *onlyDetails {
			return a.print(chain, "details")
		}
		return a.collect(chain, func(tables map[string]*schemas.Table) error {
			if err := a.printTable(tables["stats"]); err != nil {
				return err
			}
			return writeDetails(cmd.OutOrStdout(), tables["stats"], tables["details"])
		})
	}
	return cmd
}

// writeDetails puts the row of a describe stage in words.
func writeDetails(to io.Writer, totals, details *schemas.Table) error {
	if details.Len() != 1 || totals.Len() != 1 {
		return nil
	}
	has := func(column string) bool { return !details.Column(column).IsNull(0) }
	text := func(column string) string { return render.DisplayText(details, details.Schema.Index(column), 0) }
	spread := func(of string) string {
		return fmt.Sprintf("%s to %s, median %s, mean %s", text("min_"+of), text("max_"+of), text("median_"+of), text("mean_"+of))
	}
	lines := render.Grid{Rows: [][]string{{"interactions", text("interactions")}}}
	add := func(label, value string) { lines.Rows = append(lines.Rows, []string{label, value}) }
	if has("min_size") {
		add("sizes", spread("size"))
	}
	if has("min_degree") {
		add("degrees", spread("degree"))
	}
	if has("first_time") {
		add("times", render.TimeSpan(details.Column("first_time").Ints[0], details.Column("last_time").Ints[0]))
	}
	if has("open_triangles") {
		add("triangles", fmt.Sprintf("%d closed (all three in one interaction), %s open (only in pairs)",
			totals.Column("triangles").Ints[0], text("open_triangles")))
	}
	out := bufio.NewWriter(to)
	fmt.Fprintln(out)
	lines.Write(out)
	return out.Flush()
}
