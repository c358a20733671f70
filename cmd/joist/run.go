package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/joistflow/joist/pipeline"
)

func runCommand() *cobra.Command {
	var launcher launcher
	var output string
	var show bool
	cmd := &cobra.Command{
		Use:   "run PIPELINE.yaml",
		Short: "Run a pipeline, and commit what is new to its lake",
		Long: `Run brings a pipeline's lake up to date with its inputs. It commits one new epoch, or does
nothing if nothing has changed. With --follow it keeps running, and commits arrivals as they come.`,
		Example: `  joist run pipeline.yaml --show
  joist run pipeline.yaml --output /data/lake --threads 8 --memory 16GB
  joist run pipeline.yaml --follow`,
		Args:              takes(1, 1),
		ValidArgsFunction: completePipeline,
		RunE: func(cmd *cobra.Command, args []string) error {
			config, err := pipeline.Load(args[0])
			if err != nil {
				return err
			}
			if output != "" {
				if config.Output, err = fromWorkingDir(output); err != nil {
					return err
				}
			}
			if config.Output == "" && launcher.follow {
				return wrongCall("--follow needs a lake: add \"output\" to %s, or give --output", args[0])
			}
			if launcher.follow {
				if err = launcher.launch(cmd, config, nil); errors.Is(err, context.Canceled) {
					return nil // a signal is how following ends
				}
				return err
			}
			if config.Output != "" && !show {
				return launcher.launch(cmd, config, nil)
			}
			preview := previewer{out: cmd.OutOrStdout(), limit: defaultTableRows}
			if err := cmp.Or(launcher.launch(cmd, config, preview.add), preview.finish()); err != nil || config.Output != "" {
				return err
			}
			fmt.Fprintln(cmd.ErrOrStderr(), `nothing was stored: add "output" to the pipeline, or give --output`)
			return nil
		},
	}
	cmd.Flags().StringVarP(&output, "output", "o", "", "The lake, in place of the pipeline's own")
	cmd.Flags().BoolVar(&launcher.follow, "follow", false, "Keep running, and commit new input as it arrives")
	cmd.Flags().BoolVar(&show, "show", false, "Print the first rows of each saved table")
	cmd.MarkFlagsMutuallyExclusive("follow", "show")
	launcher.addFlags(cmd)
	return cmd
}

// fromWorkingDir keeps a path given on the command line from being read as relative to the pipeline file.
func fromWorkingDir(path string) (string, error) {
	if strings.Contains(path, "://") {
		return path, nil
	}
	return filepath.Abs(path)
}

func completePipeline(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
	return []string{"yaml", "yml"}, cobra.ShellCompDirectiveFilterFileExt
}

// previewer prints the first rows of each table of a run, under its name.
type previewer struct {
	out     io.Writer
	limit   int
	name    string
	printer *printer
}

func (p *previewer) add(result pipeline.Result) error {
	if result.Name != p.name {
		if err := p.finish(); err != nil {
			return err
		}
		p.name, p.printer = result.Name, newPrinter(p.out, formatTable, p.limit)
	}
	return p.printer.add(result.Rows)
}

func (p *previewer) finish() error {
	if p.printer == nil {
		return nil
	}
	fmt.Fprintf(p.out, "\n%s (%s)\n", p.name, count(p.printer.total, "row"))
	return p.printer.finish()
}
