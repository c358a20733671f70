package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"github.com/joistflow/joist/cmd/joist/internal/render"
	"github.com/joistflow/joist/pipeline"
)

// runFlags holds the flags of joist run.
type runFlags struct {
	launcher
	output string
	show   bool
}

func runCommand() *cobra.Command {
	var f runFlags
	cmd := &cobra.Command{
		Use:   "run PIPELINE.yaml",
		Short: "Run a pipeline, and commit what is new to its lake",
		Long: `Run brings a pipeline's lake up to date with its inputs. It commits one new epoch, or does
nothing if nothing has changed. With --follow it keeps running, and commits arrivals as they come.`,
		Example: `  joist run pipeline.yaml --show
  joist run pipeline.yaml --output /data/lake --threads 8 --memory 16GB
  joist run pipeline.yaml --follow`,
		Args:              argumentRange(1, 1),
		ValidArgsFunction: completePipeline,
		RunE:              func(cmd *cobra.Command, args []string) error { return f.execute(cmd, args[0]) },
	}
	cmd.Flags().StringVarP(&f.output, "output", "o", "", "The lake, in place of the pipeline's own")
	cmd.Flags().BoolVar(&f.follow, "follow", false, "Keep running, and commit new input as it arrives")
	cmd.Flags().BoolVar(&f.rebuild, "rebuild", false, "Start again from the input that is there now, and drop all other rows")
	cmd.Flags().BoolVar(&f.show, "show", false, "Print the first rows of each saved table")
	f.addFlags(cmd)
	return cmd
}

func (f *runFlags) execute(cmd *cobra.Command, path string) error {
	if f.follow && f.show {
		return usageErrorf("--show prints the tables when the run ends, and --follow does not end; use joist show beside it")
	}
	config, p, err := loadPipeline(path, f.output)
	if err != nil {
		return err
	}
	if f.logFormat == logText && !slices.ContainsFunc(p.Nodes(), func(node *pipeline.Node) bool { return node.Saved }) {
		printNotice(cmd, `no stage is saved, so this run gives no results; remove "save: false" from a last stage`)
	}
	switch {
	case f.follow && config.Output == "":
		return usageErrorf(`--follow needs a lake: add "output" to %s, or give --output`, path)
	case f.follow:
		err = f.run(cmd, config, p, nil)
		if errors.Is(err, context.Canceled) {
			return nil // a signal is how following ends
		}
		return err
	case config.Output != "" && !f.show:
		return f.run(cmd, config, p, nil)
	}
	preview := previewer{out: cmd.OutOrStdout()}
	err = cmp.Or(f.run(cmd, config, p, preview.add), preview.finish())
	if err == nil && config.Output == "" {
		printNotice(cmd, `nothing was stored: add "output" to the pipeline, or give --output`)
	}
	return err
}

// previewer prints the first rows of each table of a run, under its name.
type previewer struct {
	out     io.Writer
	name    string
	printer *render.Printer
}

func (p *previewer) add(result pipeline.Result) error {
	if result.Name != p.name {
		if err := p.finish(); err != nil {
			return err
		}
		p.name, p.printer = result.Name, render.NewPrinter(p.out, render.Table, defaultTableRows)
	}
	return p.printer.Add(result.Rows)
}

func (p *previewer) finish() error {
	if p.printer == nil {
		return nil
	}
	fmt.Fprintf(p.out, "\n%s (%s)\n", p.name, render.Count(p.printer.Total, "row"))
	return p.printer.Finish()
}
