package main

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/joistflow/joist/cmd/joist/internal/render"
)

// defaultTableRows is how many rows a table shows unless --limit says otherwise.
const defaultTableRows = 20

// printFlags are the flags of every command that prints rows.
type printFlags struct {
	cmd    *cobra.Command
	format string
	limit  nonNegativeInt
}

func (f *printFlags) addFlags(cmd *cobra.Command, moreFormats ...string) {
	f.cmd = cmd
	addChoice(cmd, &f.format, "format", "How to print", append([]string{render.Table, render.CSV, render.JSONL}, moreFormats...)...)
	cmd.Flags().Var(&f.limit, "limit", "Print at most this many rows; 0 for all (default a screenful as a table, otherwise all)")
}

// rowLimit is --limit, or else tableRows for a table. Zero means every row.
func (f *printFlags) rowLimit(tableRows int) int {
	if f.format == render.Table && !f.cmd.Flags().Changed("limit") {
		return tableRows
	}
	return int(f.limit)
}

func (f *printFlags) newPrinter(out io.Writer) *render.Printer {
	return render.NewPrinter(out, f.format, f.rowLimit(defaultTableRows))
}

// printNotice writes a line to standard error.
func printNotice(cmd *cobra.Command, format string, args ...any) {
	cmd.PrintErrln(render.Printable(fmt.Sprintf(format, args...)))
}
