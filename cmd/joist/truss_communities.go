package main

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/joistflow/joist/cmd/joist/internal/render"
	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
)

// communitySummary is the view of communities for people: the tightest, and the vertices between them.
type communitySummary struct {
	limit       int
	onlyBridges bool
	communities []shownCommunity
	bridged     map[string][]int64 // the communities of each bridging vertex
}

type shownCommunity struct {
	number, size, level int64
	cells               []string
}

func newCommunitySummary(limit int, onlyBridges bool) *communitySummary {
	return &communitySummary{limit: cmp.Or(limit, math.MaxInt), onlyBridges: onlyBridges, bridged: map[string][]int64{}}
}

func (s *communitySummary) add(result pipeline.Result) error {
	rows := result.Rows
	switch result.Name {
	case "communities":
		for row := range rows.Len() {
			s.communities = append(s.communities, showCommunity(rows, row))
		}
	case "communities_bridges":
		numbers := rows.Column("community").Ints
		for row, vertex := range rows.Column("vertex").Texts {
			s.bridged[vertex] = append(s.bridged[vertex], numbers[row])
		}
	}
	return nil
}

func showCommunity(rows *schemas.Table, row int) shownCommunity {
	number := func(column string) int64 { return rows.Column(column).Ints[row] }
	text := func(column string) string { return render.DisplayText(rows, rows.Schema.Index(column), row) }
	return shownCommunity{number("community"), number("size"), number("k_max"), []string{
		text("community"), text("parent"), text("size"), rangeText(number("k_min"), number("k_max")),
		strconv.Itoa(len(rows.Column("members").Sets.At(row))), text("edges"), text("summit"), text("members"),
	}}
}

func (s *communitySummary) write(to io.Writer) error {
	out := bufio.NewWriter(to)
	switch {
	case len(s.communities) == 0:
		fmt.Fprintln(out, "\nNo community was found. The levels, which truss prints by default, show how far trussness reaches.")
	case !s.onlyBridges:
		s.writeCommunities(out)
	case len(s.bridged) == 0:
		fmt.Fprintln(out, "\nNo vertex lies in two of the communities.")
	}
	if len(s.bridged) > 0 {
		s.writeBridges(out)
	}
	return out.Flush()
}

func (s *communitySummary) writeCommunities(out io.Writer) {
	slices.SortFunc(s.communities, func(a, b shownCommunity) int {
		return cmp.Or(cmp.Compare(b.level, a.level), cmp.Compare(b.size, a.size), cmp.Compare(a.number, b.number))
	})
	table := render.Grid{
		Rows:         [][]string{{"community", "parent", "size", "k", "vertices", "edges", "summit", "members"}},
		RightAligned: []bool{true, true, true, true, true, true},
	}
	for _, c := range s.communities {
		table.Rows = append(table.Rows, c.cells)
	}
	s.writeSome(out, "Communities, the tightest first: a summit holds no tighter one", table)
}

func (s *communitySummary) writeBridges(out io.Writer) {
	table := render.Grid{Rows: [][]string{{"vertex", "communities"}}}
	for _, vertex := range slices.SortedFunc(maps.Keys(s.bridged), func(a, b string) int {
		return cmp.Or(cmp.Compare(len(s.bridged[b]), len(s.bridged[a])), cmp.Compare(a, b))
	}) {
		var numbers []string
		for _, number := range slices.Sorted(slices.Values(s.bridged[vertex])) {
			numbers = append(numbers, strconv.FormatInt(number, 10))
		}
		table.Rows = append(table.Rows, []string{vertex, render.ListNames(numbers)})
	}
	s.writeSome(out, "Bridges: vertices in communities that share no edge", table)
}

func (s *communitySummary) writeSome(out io.Writer, title string, table render.Grid) {
	hidden := max(len(table.Rows)-1-s.limit, 0)
	table.Rows = table.Rows[:len(table.Rows)-hidden]
	fmt.Fprintln(out, "\n"+title)
	table.Write(out)
	render.WriteMoreRows(out, int64(hidden))
}
