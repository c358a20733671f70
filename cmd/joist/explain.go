package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/joistflow/joist/cmd/joist/internal/explain"
	"github.com/joistflow/joist/connectors/formats"
	"github.com/joistflow/joist/connectors/lake"
	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages"
)

// explainFlags holds the flags of joist explain.
type explainFlags struct {
	cmd          *cobra.Command
	launcher     launcher
	limit, epoch nonNegativeInt
	in           []string
	// The sections that cost most on a large input.
	noRoles, noCommunities bool
	// The options of the stages that run on an input.
	ingest, graph, support map[string]any
}

func explainCommand() *cobra.Command {
	f := &explainFlags{limit: 5}
	f.cmd = &cobra.Command{
		Use:   "explain LAKE|INPUT NAME [NAME...]",
		Short: "Tell all that is known of one vertex, or of one group",
		Long: `Explain answers a question about a name. For one vertex it shows whom it meets, its strongest
groups, its communities and its roles. For several names it shows the trussness of that group, and
the joists and interactions that hold it there.

From a lake it reads the saved tables. From a file, a folder, a glob or standard input (-) it
computes them first. Put -- before a name that starts with a hyphen.`,
		Example: `  joist explain emails.txt ann
  joist explain emails.txt ann bob cy
  joist explain orders.csv "green tea" --group order --members product
  joist explain lake ann --in 2024-03-01 --limit 20`,
		Args: argumentRange(2, math.MaxInt),
		RunE: func(_ *cobra.Command, args []string) error {
			err := f.run(args[0], args[1:])
			if _, ok := errors.AsType[explain.UnknownError](err); ok {
				return usageError{err}
			}
			return err
		},
	}
	flags := f.cmd.Flags()
	flags.SortFlags = false
	flags.Var(&f.limit, "limit", "Rows in each list, and twice as many joists; 0 for all")
	flags.StringArrayVar(&f.in, "in", nil, "The `window` or partition to look in (default the last that has the names)")
	flags.Var(&f.epoch, "epoch", "The epoch of a lake (default the newest)")
	flags.BoolVar(&f.noRoles, "no-roles", false, "Do not count roles in an input, which saves time where groups are large")
	flags.BoolVar(&f.noCommunities, "no-communities", false, "Do not find communities in an input, which saves time and memory")
	f.support = optionFlags(f.cmd, "support", "measure", "max_size", "hops", "weighting", "alpha")
	f.graph = optionFlags(f.cmd, "graph", "kind", "distinct")
	f.ingest = ingestFlags(f.cmd)
	f.launcher.addFlags(f.cmd)
	return f.cmd
}

func (f *explainFlags) run(location string, names []string) error {
	options := explain.Options{In: f.in, Limit: int(f.limit), PlainName: stages.PlainName}
	for _, name := range names {
		if label := formats.NormalizeLabel(name); !slices.Contains(options.Names, label) {
			options.Names = append(options.Names, label)
		}
	}
	if info, err := os.Stat(location); err == nil && info.IsDir() || strings.Contains(location, "://") {
		from, commit, err := openEpoch(f.cmd.Context(), location, int64(f.epoch))
		if err == nil {
			return f.fromLake(location, from, commit, options)
		} else if !errors.Is(err, lake.ErrEmpty) {
			return err
		}
	}
	if f.epoch != 0 {
		return usageErrorf("--epoch is for a lake, and %s is not one", location)
	}
	return f.fromInput(location, options)
}

func (f *explainFlags) fromLake(location string, from *lake.Lake, commit *lake.Commit, options explain.Options) error {
	var unused error
	f.cmd.Flags().Visit(func(flag *pflag.Flag) {
		if _, isOption := flag.Value.(optionFlag); isOption || strings.HasPrefix(flag.Name, "no-") {
			unused = usageErrorf("--%s says how to read or peel an input, and %s is a lake, whose tables are computed already; leave it out", flag.Name, location)
		}
	})
	if unused != nil {
		return unused
	}
	e := explain.New(commit, options)
	lacks := strings.Join(e.Lacks(), ", ")
	if len(e.Tables()) == 0 {
		return usageErrorf("no table of %s tells of this; give the input in its place, or save a stage of one of these types: %s", location, lacks)
	}
	for _, table := range e.Tables() {
		for batch, err := range from.Read(f.cmd.Context(), table) {
			if err != nil {
				return err
			}
			e.Add(table.Name, batch)
		}
	}
	if err := e.Write(f.cmd.OutOrStdout()); err != nil {
		return err
	}
	if lacks != "" && !f.launcher.quiet {
		f.cmd.PrintErrln()
		printNotice(f.cmd, "for more, give the input in place of the lake, or save stages of these types: %s", lacks)
	}
	return nil
}

func (f *explainFlags) fromInput(path string, options explain.Options) error {
	config := &pipeline.Config{Name: f.cmd.Name(), Lake: pipeline.LakeConfig{Timestamps: pipeline.On}, Stages: f.chain(path, len(options.Names))}
	p, err := pipeline.New(config, append(stages.All(), nameCheck(options.Names)))
	if err != nil {
		return err
	}
	e := explain.New(commitOf(config, p), options)
	err = f.launcher.run(f.cmd, config, p, func(result pipeline.Result) error {
		e.Add(result.Name, result.Rows)
		return nil
	})
	if unknown, ok := errors.AsType[explain.UnknownError](err); ok {
		return unknown // without the name of the stage that found it
	} else if err != nil {
		return withWayAround(err)
	}
	return e.Write(f.cmd.OutOrStdout())
}

// withWayAround says how to get past a stage that failed, as its own remedies are for a pipeline file.
func withWayAround(err error) error {
	for id, way := range map[string]string{
		"roles":       "--no-roles gives the rest of the answer",
		"communities": "--no-communities gives the rest of the answer",
		"supports":    "explain has --max-size and --memory; for the other remedies, run a pipeline and explain its lake",
	} {
		if strings.HasPrefix(err.Error(), "stage "+id+":") {
			return fmt.Errorf("%w\n%s", err, way)
		}
	}
	return err
}

// chain returns the stages that explain so many names.
func (f *explainFlags) chain(path string, names int) []pipeline.StageConfig {
	measure, support := f.support["measure"], f.support
	facets := stage("facets", "reduce", nil, "interactions")
	cells := facets
	if measure != nil && measure != "joist" || len(f.graph) > 0 {
		cells = stage("edges", "graph", f.graph, "interactions")
	} else if names > 1 && support["max_size"] == nil {
		// Each size peels by itself, and only the group's own and that of its faces are shown.
		support = merged(support, map[string]any{"min_size": max(names-1, 2), "max_size": names})
	}
	named := "interactions"
	if f.graph["kind"] == "bipartite" { // which makes vertices of the interactions too
		named = cells.ID
	}
	chain := []pipeline.StageConfig{
		saved(ingestStage("interactions", path, f.ingest)),
		stage(nameCheckType, nameCheckType, nil, named),
		cells,
		stage("supports", "support", support, cells.ID),
		saved(stage("trussness", "peel", nil, "supports")),
	}
	if !f.noCommunities {
		connect := "strong"
		if measure == "hop" {
			connect = "weak"
		}
		chain = append(chain, stage("communities", "communities", map[string]any{"connect": connect}, "trussness"))
	}
	if names > 1 {
		return chain
	}
	chain = append(chain, stage("vertices", "vertices", nil, "trussness"))
	if f.noRoles {
		return chain
	}
	if cells.ID != facets.ID {
		chain = append(chain, facets)
	}
	return append(chain, stage("roles", "roles", nil, facets.ID))
}

const nameCheckType = "check_names"

// nameCheck is a stage that ends the run as soon as the input is read, if a name is misspelt.
func nameCheck(names []string) pipeline.Spec {
	run := func(_ context.Context, job *pipeline.Job) error { return explain.CheckNames(names, job.Labels) }
	return pipeline.Spec{
		Type: nameCheckType, Output: schemas.Levels(), // which stays empty
		Inputs: []pipeline.Port{{Accepts: []string{schemas.Interactions().Name, schemas.Graph().Name}}},
		New:    func(*pipeline.Node) (pipeline.Stage, error) { return pipeline.Stage{Run: run}, nil },
	}
}

// commitOf describes the stages and main tables of a pipeline as its lake would.
func commitOf(config *pipeline.Config, p *pipeline.Pipeline) *lake.Commit {
	commit := &lake.Commit{}
	for _, s := range config.Stages {
		options := map[string]string{}
		for name, value := range s.Options {
			options[name] = fmt.Sprint(value)
		}
		commit.Stages = append(commit.Stages, lake.Stage{ID: s.ID, Type: s.Type, From: s.From, Options: options})
	}
	for _, node := range p.Nodes() {
		if node.Saved {
			commit.Tables = append(commit.Tables, lake.Table{Name: node.ID, Stage: node.ID, Schema: node.Output(), Partitions: node.Partitions()})
		}
	}
	return commit
}
