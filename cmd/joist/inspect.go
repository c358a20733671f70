package main

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/joistflow/joist/cmd/joist/internal/render"
	"github.com/joistflow/joist/connectors/formats"
	"github.com/joistflow/joist/schemas"
)

func inspectCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "inspect INPUT",
		Short: "Show how an input would be read",
		Long: `Inspect reads all of a file, a folder or a glob, and shows its format and columns, the first groups as
they were read, and any doubts. It computes and writes nothing.`,
		Example: `  joist inspect orders.csv
  joist inspect orders.csv --group order --members product --groups 20`,
		Args: argumentRange(1, 1),
	}
	cmd.Flags().SortFlags = false
	shown := nonNegativeInt(5)
	cmd.Flags().Var(&shown, "groups", "How many groups to show")
	flags := ingestFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		batch, err := readQuietly(cmd, args[0], flags)
		if err != nil {
			return err
		}
		for _, line := range slices.Concat(readingLines(batch.Readings), groupLines(batch, int(shown)), doubtLines(batch.Notices)) {
			if _, err := fmt.Fprintln(cmd.OutOrStdout(), render.Printable(line)); err != nil {
				return err
			}
		}
		return nil
	}
	return cmd
}

func readingLines(readings []formats.Reading) []string {
	lines := []string{"Reading"}
	for _, reading := range readings {
		lines = append(lines, "  "+reading.String())
		if len(reading.Columns) > 0 {
			lines = append(lines, "    columns: "+formats.QuoteNames(reading.Columns))
		}
		options := readingOptions(reading.Options)
		var settings []string
		for _, name := range slices.Sorted(maps.Keys(options)) {
			value := fmt.Sprint(options[name])
			switch option := options[name].(type) {
			case string:
				value = strconv.Quote(option)
			case []string:
				value = "[" + formats.QuoteNames(option) + "]"
			}
			settings = append(settings, name+": "+value)
		}
		lines = append(lines, "    options: "+strings.Join(settings, ", "))
	}
	return lines
}

// groupLines sums up all the groups, and shows the first ones. Names are quoted, so that their ends show.
func groupLines(batch formats.Batch, shown int) []string {
	var groups []string
	smallest, largest := 0, 0
	for piece := range batch.Rows.Pieces() {
		members := piece.Column("members").Sets
		for row := range piece.Len() {
			size := len(members.At(row))
			if smallest == 0 || size < smallest {
				smallest = size
			}
			largest = max(largest, size)
			if len(groups) < shown {
				groups = append(groups, "  "+describeGroup(piece, row, batch.Dated))
			}
		}
	}
	if largest == 0 {
		return []string{"", "Groups: none"}
	}
	title := fmt.Sprintf("Groups: %s, of %d to %d members, among %s names",
		humanize.Comma(int64(batch.Rows.Len())), smallest, largest, humanize.Comma(int64(len(batch.Rows.Labels))))
	return append([]string{"", title}, groups...)
}

func describeGroup(table *schemas.Table, row int, dated bool) string {
	var names []string
	for _, vertex := range table.Column("members").Sets.At(row) {
		names = append(names, table.Labels[vertex])
	}
	text := formats.QuoteNames(names)
	if groups := table.Column("group"); !groups.IsNull(row) {
		text += "  group " + strconv.Quote(groups.Texts[row])
	}
	switch times := table.Column("time"); {
	case times.IsNull(row):
	case dated:
		text += "  time " + time.Unix(times.Ints[row], 0).UTC().Format(time.RFC3339)
	default:
		text += fmt.Sprint("  time ", times.Ints[row])
	}
	if weight := table.Column("weight").Floats[row]; weight != 1 {
		text += fmt.Sprint("  weight ", weight)
	}
	return text
}

func doubtLines(notices []string) []string {
	if len(notices) == 0 {
		return []string{"", "Doubts: none"}
	}
	lines := []string{"", "Doubts"}
	for _, notice := range notices {
		lines = append(lines, "  "+notice)
	}
	return lines
}
