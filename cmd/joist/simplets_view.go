package main

import (
	"bufio"
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/joistflow/joist/cmd/joist/internal/render"
	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages"
)

// The two meanings of a simplet's name, each told under the tables that have it.
const (
	inducedMeaning = "A set of vertices counts once, under the simplet that has all its faces: a closed triangle is no open one.\n" +
		"joist mine reads the same names more loosely."
	minedMeaning = "An occurrence may have further faces: a closed triangle is an open triangle and a wedge too.\n" +
		"joist simplets reads the same names strictly."
)

// printSimplets runs the stages and prints a table of simplets. For people it adds their plain names and,
// if facets names a stage, an occurrence of each in that complex.
func (a *analysis) printSimplets(chain []pipeline.StageConfig, table, facets, meaning string) error {
	limit, wantsReport := cmp.Or(a.rowLimit(defaultTableRows), math.MaxInt32), a.cmd.Flags().Changed("report")
	if facets != "" && (a.format == render.Table || wantsReport) {
		top := limit
		if wantsReport { // it breaks ties in another way, so it may show any of the first rows
			top = 200
			if a.format == render.Table {
				top = max(top, limit)
			}
		}
		chain = append(chain, stage("examples", "examples", map[string]any{"top": top}, facets, table))
	}
	if a.format != render.Table {
		return a.print(chain, table)
	}
	return a.collect(chain, func(tables map[string]*schemas.Table) error {
		out, rows := bufio.NewWriter(a.cmd.OutOrStdout()), tables[table]
		simpletGrid(rows, tables["examples"], limit).Write(out)
		render.WriteMoreRows(out, int64(rows.Len()-limit))
		if rows.Len() > 0 {
			fmt.Fprintln(out, "\n"+meaning)
		}
		return out.Flush()
	})
}

// simpletGrid lays out the first rows of a table whose first column is the simplet. examples may be nil.
func simpletGrid(rows, examples *schemas.Table, limit int) *render.Grid {
	grid := render.GridFor(rows.Schema)
	grid.Rows[0], grid.RightAligned = slices.Insert(grid.Rows[0], 1, "name"), slices.Insert(grid.RightAligned, 1, false)
	occurrences := map[string][]string{}
	if examples != nil {
		grid.Rows[0] = append(grid.Rows[0], "example")
		letters, vertices := examples.Column("letter").Texts, examples.Column("vertex").Texts
		for row, name := range examples.Column("simplet").Texts {
			occurrences[name] = append(occurrences[name], letters[row]+"="+vertices[row])
		}
	}
	for row, name := range rows.Column("simplet").Texts[:min(rows.Len(), limit)] {
		cells := []string{name, cmp.Or(stages.PlainName(name), "-")}
		for column := 1; column < len(rows.Columns); column++ {
			cells = append(cells, render.DisplayText(rows, column, row))
		}
		if examples != nil {
			cells = append(cells, cmp.Or(strings.Join(occurrences[name], ", "), "-"))
		}
		grid.Rows = append(grid.Rows, cells)
	}
	return grid
}
