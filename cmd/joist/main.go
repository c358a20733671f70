// Joist finds tightly knit groups and recurring shapes in a log of group interactions, and keeps the
// answers current in a Parquet lake.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/joistflow/joist/cmd/joist/internal/render"
	"github.com/joistflow/joist/pipeline"
)

const (
	exitFailed      = 1
	exitUsage       = 2
	exitInterrupted = 130
)

func main() { os.Exit(execute()) }

func execute() int {
	tuneGC()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	// A closed pipe then fails the write, and the run cleans up after itself.
	signal.Ignore(syscall.SIGPIPE)

	root, started := newRoot(), false
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		err := errors.Join(cmd.ValidateRequiredFlags(), cmd.ValidateFlagGroups())
		started = err == nil
		return err
	}
	cmd, err := root.ExecuteContextC(ctx)
	if err == nil || errors.Is(err, syscall.EPIPE) {
		return 0
	}
	message, code := err.Error(), exitFailed
	switch {
	case ctx.Err() != nil:
		message, code = "interrupted", exitInterrupted
	case !started:
		message, code = fmt.Sprintf("%s\nSee \"%s --help\".", strings.TrimSpace(message), cmd.CommandPath()), exitUsage
	case isUsageError(err):
		code = exitUsage
	}
	for line := range strings.Lines("joist: " + message) {
		fmt.Fprintln(os.Stderr, render.Printable(strings.ReplaceAll(strings.TrimSuffix(line, "\n"), "\t", "  ")))
	}
	return code
}

// usageError is a mistake in the arguments or flags that is found only after the command has started.
type usageError struct{ error }

func usageErrorf(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// isUsageError reports whether the remedy is to change the command line or the pipeline file.
func isUsageError(err error) bool {
	_, inArguments := errors.AsType[usageError](err)
	_, inConfig := errors.AsType[*pipeline.ConfigError](err)
	_, inFormat := errors.AsType[render.FormatError](err)
	return inArguments || inConfig || inFormat
}

func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:   "joist",
		Short: "Find tightly knit groups and recurring shapes in group interactions",
		Long: `Joist reads group interactions (emails, baskets, co-authors, tags) and finds which groups are
tightly knit and which local shapes recur. Run one analysis on a file, or chain stages in a
pipeline that keeps a Parquet lake current.`,
		Example: `  joist truss emails.txt
  joist run pipeline.yaml
  joist show lake trussness --format csv`,
		Version:       version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	add := func(title string, commands ...*cobra.Command) {
		root.AddGroup(&cobra.Group{ID: title, Title: title + ":"})
		for _, command := range commands {
			command.GroupID = title
			root.AddCommand(command)
		}
	}
	add("Analyses", statsCommand(), trussCommand(), simpletsCommand(), mineCommand(), closureCommand())
	add("Pipelines", inspectCommand(), initCommand(), validateCommand(), runCommand(), forgetCommand(), workerCommand(), publishCommand(), stagesCommand())
	add("Results", showCommand(), explainCommand(), reportCommand())
	root.AddCommand(versionCommand())
	return root
}
