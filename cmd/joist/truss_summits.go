package main

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/mattn/go-runewidth"

	"github.com/joistflow/joist/cmd/joist/internal/render"
	"github.com/joistflow/joist/schemas"
)

// summitsID names the stage whose summits open the table view of truss, and its report.
const summitsID = "summits"

// summitList is the summits of a truss run.
type summitList struct {
	bySize     map[int64][]summit
	nontrivial render.NontrivialLevels // empty for the measures on edges
}

type summit struct {
	number, k, cells int64
	vertices         int
	members          string
	trivial          bool // it is one interaction, and nothing more
}

func (l *summitList) add(rows *schemas.Table) {
	if l.bySize == nil {
		l.bySize = map[int64][]summit{}
	}
	for row, size := range rows.Column("size").Ints {
		members, k := rows.Column("members").Sets.At(row), rows.Column("k_max").Ints[row]
		l.bySize[size] = append(l.bySize[size], summit{
			number: rows.Column("community").Ints[row], k: k, cells: rows.Column("edges").Ints[row], vertices: len(members),
			members: namesInALine(rows.Names(rows.Schema.Index("members"), row)), trivial: l.nontrivial.IsOneInteraction(members, size, k),
		})
	}
}

// write shows up to limit summits of each size.
func (l *summitList) write(out io.Writer, cells string, limit int) {
	if len(l.bySize) == 0 {
		return
	}
	table := render.Grid{Rows: [][]string{{"size", "trussness", cells, "vertices", "members"}}, RightAligned: []bool{true, true, true, true}}
	hidden, anyTrivial := 0, false
	for _, size := range largestFirst(l.bySize) {
		summits := l.bySize[size]
		slices.SortFunc(summits, betterSummitFirst)
		hidden += max(len(summits)-limit, 0)
		for _, s := range summits[:min(len(summits), limit)] {
			if s.trivial {
				s.members, anyTrivial = s.members+" *", true
			}
			table.Rows = append(table.Rows, []string{intText(size), intText(s.k), intText(s.cells), strconv.Itoa(s.vertices), s.members})
		}
	}
	fmt.Fprintln(out, "\nSummits: the tightest community in each part of the data")
	table.Write(out)
	if anyTrivial {
		fmt.Fprintln(out, "* one interaction, and nothing more")
	}
	render.WriteMoreRows(out, int64(hidden))
}

func betterSummitFirst(a, b summit) int {
	switch {
	case a.trivial == b.trivial:
		return cmp.Or(cmp.Compare(b.k, a.k), cmp.Compare(b.cells, a.cells), cmp.Compare(a.number, b.number))
	case a.trivial:
		return 1
	default:
		return -1
	}
}

// namesInALine joins as many names as fit in about a line, and says how many more there are.
func namesInALine(names []string) string {
	const fewest, columns = 2, 90
	used := 0
	for i, name := range names {
		used += runewidth.StringWidth(name) + len(", ")
		if used > columns && i >= fewest && i < len(names)-1 {
			return fmt.Sprintf("%s and %d more", render.JoinNames(names[:i]), len(names)-i)
		}
	}
	return render.JoinNames(names)
}
