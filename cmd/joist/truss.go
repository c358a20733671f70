package main

import (
	"maps"
	"slices"

	"github.com/spf13/cobra"

	"github.com/joistflow/joist/cmd/joist/internal/render"
	"github.com/joistflow/joist/pipeline"
)

// trussFlags holds the options of each stage that the truss command may use.
type trussFlags struct {
	*analysis
	support, graph, peel, communities map[string]any
	listCommunities, listBridges      bool
	noSummits                         bool
	known                             string
	knownColumns                      []string
}

func trussCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "truss INPUT",
		Short: "Find the most tightly knit groups",
		Long: `Truss gives every pair, triple and larger group its trussness: how deep it lies in a web of
overlapping groups. As a table it shows the strong summits, which are the tightest community in each
part of the data; then the strongest nontrivial groups, which owe their rank to more than one large
interaction; and the levels. As csv or jsonl it prints every row.

For a graph, choose --measure triangle, or hop if it has few triangles. For two-sided data, such as
orders and products, choose --measure rectangle --kind bipartite. With --communities it prints the
nested communities, and with --summits only the summits; both are weak unless --connect says strong.`,
		Example: `  joist truss emails.txt
  joist truss emails.txt --max-size 4 --keep nontrivial --format csv
  joist truss 'logs/*.csv.gz' --members from,to,cc --output lake
  joist truss friends.txt --measure triangle --summits
  joist truss calls.csv --measure triangle --weighting min --communities --connect strong
  joist truss orders.csv --group customer --members product --measure rectangle --kind bipartite --summits`,
		Args: argumentRange(1, 1),
	}
	f := &trussFlags{
		support: optionFlags(cmd, "support", "measure", "min_size", "max_size", "hops", "weighting", "alpha"),
		graph:   optionFlags(cmd, "graph", "kind", "distinct"),
		peel:    optionFlags(cmd, "peel", "keep", "top", "top_levels", "ball_bound"),
	}
	cmd.Flags().BoolVar(&f.listCommunities, "communities", false, "Print communities; --connect, --k and --summits imply it")
	f.communities = optionFlags(cmd, "communities", "connect", "k", "summits")
	cmd.Flags().BoolVar(&f.listBridges, "bridges", false, "Print the vertices that strong communities share")
	cmd.Flags().StringVar(&f.known, "known", "", "Score the communities against the groups in this `file`, which has one group a line")
	cmd.Flags().StringSliceVar(&f.knownColumns, "known-columns", nil, "Read that file as a table, by these two `columns`: the group's, then the member's")
	cmd.Flags().BoolVar(&f.noSummits, "no-summits", false, "Leave the summits out of the table view, which saves time and memory")
	f.analysis = newAnalysis(cmd)
	cmd.RunE = func(_ *cobra.Command, args []string) error { return f.execute(args[0]) }
	return cmd
}

func (f *trussFlags) execute(path string) error {
	measure := f.support["measure"]
	onEdges := measure != nil && measure != "joist"
	if f.graph["kind"] == "bipartite" && (!onEdges || measure == "triangle") {
		printNotice(f.cmd, "a bipartite graph has no triangles, so every support will be 0; try --measure rectangle")
	}
	cells := stage("facets", "reduce", nil, "interactions")
	if onEdges || len(f.graph) > 0 {
		cells = stage("edges", "graph", f.graph, "interactions")
	}
	chain := []pipeline.StageConfig{
		ingestStage("interactions", path, f.ingest),
		cells,
		stage("supports", "support", f.support, cells.ID),
		saved(stage("trussness", "peel", f.peel, "supports")),
		stage("levels", "levels", nil, "trussness"),
	}
	if f.listCommunities || f.listBridges || len(f.communities) > 0 || f.known != "" || f.knownColumns != nil {
		return f.printCommunities(chain)
	}
	if f.format == render.Table || f.cmd.Flags().Changed("report") {
		chain = f.withSummits(chain)
	}
	if f.format != render.Table {
		return f.print(chain, "trussness")
	}
	summary := newTrussSummary(f.rowLimit(10), onEdges)
	return f.run(chain, summary.add, func() error { return summary.write(f.cmd.OutOrStdout()) })
}

// withSummits adds the strong summits, or the weak ones for a measure that has no others. It adds none if
// peel leaves out rows that they are made of.
func (f *trussFlags) withSummits(chain []pipeline.StageConfig) []pipeline.StageConfig {
	if f.noSummits {
		return chain
	}
	if f.launcher.memory > 0 { // peel works in shards to keep a budget, but communities cannot
		if !f.launcher.quiet {
			printNotice(f.cmd, "the summits are left out, as they might not fit in --memory; --summits --connect strong asks for them")
		}
		return chain
	}
	for _, connect := range []string{"strong", "weak"} {
		longer := append(slices.Clip(chain), stage(summitsID, "communities", map[string]any{"connect": connect, "summits": true}, "trussness"))
		if _, err := newPipeline(&pipeline.Config{Stages: longer}); err == nil {
			return longer
		}
	}
	return chain
}

func (f *trussFlags) printCommunities(chain []pipeline.StageConfig) error {
	options, table := map[string]any{}, "communities"
	if f.listBridges {
		options["connect"], table = "strong", "communities_bridges"
	}
	maps.Copy(options, f.communities)
	if f.listBridges && f.known != "" {
		return usageErrorf("--bridges and --known each print a table of their own; leave one of them out")
	}
	if f.listBridges && options["connect"] == "weak" {
		return usageErrorf("weak communities share no vertices; leave out --bridges or --connect")
	}
	chain = append(chain, saved(stage("communities", "communities", options, "trussness")))
	if f.known != "" || f.knownColumns != nil {
		return f.printAgreement(chain)
	}
	if f.format != render.Table {
		return f.print(chain, table)
	}
	summary := newCommunitySummary(f.rowLimit(defaultTableRows), f.listBridges)
	return f.run(chain, summary.add, func() error { return summary.write(f.cmd.OutOrStdout()) })
}

// printAgreement scores the communities of a chain against the known groups.
func (f *trussFlags) printAgreement(chain []pipeline.StageConfig) error {
	options := map[string]any{"format": "groups"}
	if f.knownColumns != nil {
		if f.known == "" || len(f.knownColumns) != 2 {
			return usageErrorf("--known-columns names two columns of the --known file, as in --known staff.csv --known-columns team,person")
		}
		options = map[string]any{"group": f.knownColumns[0], "members": f.knownColumns[1]}
	}
	return f.print(append(chain, ingestStage("known", f.known, options), stage("agreement", "agreement", nil, "communities", "known")), "agreement")
}
