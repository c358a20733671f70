package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/joistflow/joist/cmd/joist/internal/render"
	"github.com/joistflow/joist/connectors/lake"
	"github.com/joistflow/joist/schemas"
)

// showFlags holds the flags of joist show.
type showFlags struct {
	printFlags
	epoch nonNegativeInt
	files bool
}

func showCommand() *cobra.Command {
	var s showFlags
	cmd := &cobra.Command{
		Use:   "show LAKE [TABLE]",
		Short: "Print a table of a lake",
		Long:  "Show prints a table as of the newest epoch, or of an earlier one. Without a name it prints the\nfirst rows of every table.",
		Example: `  joist show lake
  joist show lake trussness --format csv > trussness.csv
  joist show lake trussness --format arrow > trussness.arrows
  joist show lake communities --format hif > communities.json
  joist show lake trussness --format graphml > trussness.graphml
  joist show lake levels --epoch 3
  joist show lake trussness --files`,
		Args:              argumentRange(1, 2),
		ValidArgsFunction: completeTable,
		RunE:              s.run,
	}
	s.addFlags(cmd, render.Arrow, render.HIF, render.GraphML)
	cmd.Flags().Var(&s.epoch, "epoch", "The epoch to show (default the newest)")
	cmd.Flags().BoolVar(&s.files, "files", false, "List the Parquet files that hold the table")
	return cmd
}

func (s *showFlags) run(cmd *cobra.Command, args []string) error {
	ctx, out := cmd.Context(), cmd.OutOrStdout()
	from, commit, err := openEpoch(ctx, args[0], int64(s.epoch))
	if errors.Is(err, lake.ErrEmpty) {
		return cmp.Or(refuseTableFolder(ctx, args[0]), err)
	} else if err != nil {
		return err
	}
	if len(commit.Tables) == 0 {
		return fmt.Errorf("epoch %d has no tables, as no stage of its pipeline is saved", commit.Epoch)
	}
	overview := len(args) == 1 && s.format == render.Table
	tables := commit.Tables
	if len(args) == 2 || !overview && !s.files {
		table, err := chooseTable(commit, args[1:])
		if err != nil {
			return err
		}
		tables = []lake.Table{table}
	} else if s.files && len(mainTables(commit.Tables)) == 1 { // another tool may read the files as that one table
		tables = withoutAuxiliary(tables)
	}
	if overview && !s.files {
		fmt.Fprintf(out, "epoch %d, committed %s\n", commit.Epoch, commit.Time.Format("2006-01-02 15:04:05 MST"))
	}
	for _, table := range tables {
		if s.files {
			for _, file := range table.Files {
				fmt.Fprintln(out, render.Printable(from.Location(file)))
			}
			continue
		}
		if overview {
			fmt.Fprintf(out, "\n%s (%s)\n", render.Printable(table.Name), render.Count(table.Rows, "row"))
		}
		export := render.Export{From: from, Table: table, Limit: int64(s.limit)}
		switch s.format {
		case render.HIF:
			err = export.WriteHIF(ctx, out)
		case render.GraphML:
			err = export.WriteGraphML(ctx, out, cmd.ErrOrStderr())
		default:
			err = s.print(ctx, out, from, table)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *showFlags) print(ctx context.Context, out io.Writer, from *lake.Lake, table lake.Table) error {
	printer := s.newPrinter(out)
	if err := printer.Add(schemas.NewTable(table.Schema)); err != nil {
		return err
	}
	for batch, err := range from.Read(ctx, table) {
		if err == nil {
			err = printer.Add(batch)
		} else if errors.Is(err, schemas.ErrDamaged) {
			err = fmt.Errorf("%w; the pipeline's next run writes the table again, as a new epoch", err)
		}
		if err != nil {
			return err
		}
		if printer.Full() {
			break
		}
	}
	printer.Total = table.Rows
	return printer.Finish()
}

// openEpoch returns a lake and one of its commits: the newest if epoch is zero.
func openEpoch(ctx context.Context, location string, epoch int64) (*lake.Lake, *lake.Commit, error) {
	from, err := lake.Open(location)
	if err != nil {
		return nil, nil, err
	}
	commit, err := from.Latest(ctx)
	if errors.Is(err, lake.ErrEmpty) {
		return nil, nil, fmt.Errorf(`%w; give the folder that "joist run" wrote, which holds _commits`, err)
	}
	if err != nil || epoch == 0 {
		return from, commit, err
	}
	commit, err = from.Commit(ctx, epoch)
	if !errors.Is(err, fs.ErrNotExist) {
		return from, commit, err
	}
	kept, err := from.Epochs(ctx)
	if err != nil {
		return nil, nil, err
	}
	return nil, nil, usageErrorf("%s has no epoch %d; it keeps epochs %d to %d", location, epoch, kept[0], kept[len(kept)-1])
}

// refuseTableFolder says what to type instead, if a location is the folder of a lake's table.
func refuseTableFolder(ctx context.Context, location string) error {
	above, name := path.Split(strings.TrimRight(filepath.ToSlash(location), "/"))
	above = cmp.Or(strings.TrimSuffix(above, "/"), ".")
	if _, commit, err := openEpoch(ctx, above, 0); err == nil && slices.Contains(tableNames(commit), name) {
		return usageErrorf("%s is a table, not a lake; try: joist show %s %s", location, above, name)
	}
	return nil
}

// chooseTable returns the table that was named, or else the only one that is a stage's main table.
func chooseTable(commit *lake.Commit, named []string) (lake.Table, error) {
	choices := strings.Join(tableNames(commit), ", ")
	if len(named) > 0 {
		if table, found := commit.Table(named[0]); found {
			return table, nil
		}
		return lake.Table{}, usageErrorf("epoch %d has no table %q; it has: %s", commit.Epoch, named[0], choices)
	}
	main := mainTables(commit.Tables)
	if len(main) != 1 {
		return lake.Table{}, usageErrorf("name the table to print: %s", choices)
	}
	return main[0], nil
}

// mainTables leaves out the tables that only go with another.
func mainTables(tables []lake.Table) []lake.Table {
	return slices.DeleteFunc(withoutAuxiliary(tables), func(table lake.Table) bool { return table.Name != table.Stage })
}

// withoutAuxiliary leaves out the details and examples that the table views save beside a command's result,
// unless no other stage's own table is there.
func withoutAuxiliary(tables []lake.Table) []lake.Table {
	others := slices.DeleteFunc(slices.Clone(tables), func(table lake.Table) bool {
		return table.Schema.Name == schemas.Details().Name || table.Schema.Name == schemas.Examples().Name
	})
	if slices.ContainsFunc(others, func(table lake.Table) bool { return table.Name == table.Stage }) {
		return others
	}
	return slices.Clone(tables)
}

func tableNames(commit *lake.Commit) []string {
	names := make([]string, len(commit.Tables))
	for i, table := range commit.Tables {
		names[i] = table.Name
	}
	return names
}

func completeTable(cmd *cobra.Command, args []string, _ string) ([]string, cobra.ShellCompDirective) {
	if len(args) == 0 {
		return nil, cobra.ShellCompDirectiveFilterDirs
	}
	if _, commit, err := openEpoch(cmd.Context(), args[0], 0); err == nil && len(args) == 1 {
		return tableNames(commit), cobra.ShellCompDirectiveNoFileComp
	}
	return nil, cobra.ShellCompDirectiveNoFileComp
}
