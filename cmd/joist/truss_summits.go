package main

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/mattn/go-runewidth"

	"github.com/joistflow/joist/cmd/joist/internal/render"
	"github.com/joistflow/joist/schemas"
)

// summitsID names the stage whose summits open the table view of truss, and its report.
const summitsID = "summits"

// summitList is the summits of a truss run.
type summitList struct {
	bySize map[int64][]summit
	// nontrivial has, by size and vertex, bit k%64 for each trussness k of a nontrivial simplex around the
	// vertex. It is empty for the measures on edges.
	nontrivial map[int64][]uint64
}

type summit struct {
	number, k, cells int64
	vertices         int
	members          string
	trivial          bool // it is one interaction, and nothing more
}

// addCells takes rows of trussness, which all come before the summits.
func (l *summitList) addCells(rows *schemas.Table) {
	simplices, sizes, bounds := rows.Column("simplex").Sets, rows.Column("size").Ints, rows.Column("lower_bound").Ints
	var levels []uint64
	for row, trussness := range rows.Column("trussness").Ints {
		if row == 0 || sizes[row] != sizes[row-1] {
			levels = l.nontrivial[sizes[row]]
			levels = append(levels, make([]uint64, len(rows.Labels)-len(levels))...)
			l.nontrivial[sizes[row]] = levels
		}
		if trussness > bounds[row] {
			for _, v := range simplices.At(row) {
				levels[v] |= 1 << (trussness % 64)
			}
		}
	}
}

func (l *summitList) add(rows *schemas.Table) {
	if l.bySize == nil {
		l.bySize = map[int64][]summit{}
	}
	for row, size := range rows.Column("size").Ints {
		members, k := rows.Column("members").Sets.At(row), rows.Column("k_max").Ints[row]
		l.bySize[size] = append(l.bySize[size], summit{
			number: rows.Column("community").Ints[row], k: k, cells: rows.Column("edges").Ints[row], vertices: len(members),
			members: namesInALine(rows.Names(rows.Schema.Index("members"), row)), trivial: l.isOneInteraction(members, size, k),
		})
	}
}

// isOneInteraction may miss a summit that is, but never errs the other way. A trivial simplex at level k
// brings all size+k vertices of its facet into its summit. So a summit of just that many is either that
// facet, or made of nontrivial simplices alone.
func (l *summitList) isOneInteraction(members []uint32, size, k int64) bool {
	levels := l.nontrivial[size]
	return levels != nil && int64(len(members)) == size+k &&
		slices.ContainsFunc(members, func(v uint32) bool { return levels[v]>>(k%64)&1 == 0 })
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
			return fmt.Sprintf("%s and %d more", strings.Join(names[:i], ", "), len(names)-i)
		}
	}
	return strings.Join(names, ", ")
}
