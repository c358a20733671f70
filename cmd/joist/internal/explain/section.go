package explain

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/joistflow/joist/cmd/joist/internal/render"
)

// section is where a finding writes, and what it may know of the other tables.
type section struct {
	*Explanation
	out   io.Writer
	view  view
	table *table
}

// title starts the section. It names the table if there are others of its kind.
func (s *section) title(format string, args ...any) {
	title := fmt.Sprintf(format, args...)
	if s.tablesOf(s.table.kind.schema) > 1 {
		title += " (table " + s.table.Name + ")"
	}
	fmt.Fprintln(s.out, "\n"+render.Printable(title))
}

func (s *section) sayf(format string, args ...any) {
	fmt.Fprintln(s.out, "  "+render.Printable(fmt.Sprintf(format, args...)))
}

// list writes a header and rows, of which the first columns hold numbers.
func (s *section) list(numbers int, header []string, rows [][]string, hidden int) {
	if len(rows) == 0 {
		return
	}
	var text strings.Builder
	grid := render.Grid{RightAligned: slices.Repeat([]bool{true}, numbers), Rows: append([][]string{header}, rows...)}
	grid.Write(&text)
	render.WriteMoreRows(&text, int64(hidden))
	for line := range strings.Lines(text.String()) {
		fmt.Fprint(s.out, "  "+line)
	}
}

// option returns an option of the nearest stage of a type that the section's table comes from, or "".
func (s *section) option(stageType, name string) string {
	for _, stage := range s.lineage(s.table.Stage) {
		if stage.Type == stageType {
			return stage.Options[name]
		}
	}
	return ""
}

// isBipartite reports whether the table's edges join members to interactions, and not to each other.
func (s *section) isBipartite() bool { return s.option("graph", "kind") == "bipartite" }

// source returns the interactions that the section's table was computed from, or else their facets, or nil.
func (s *section) source() *interactions {
	if s.isBipartite() {
		return nil
	}
	for _, stage := range slices.Backward(s.lineage(s.table.Stage)) {
		for _, t := range s.view.tables {
			if found, ok := s.view.finding(t).(*interactions); ok && t.Name == stage.ID {
				return found
			}
		}
	}
	return nil
}

// others returns the names that are not the subject's.
func (s *section) others(names []string) []string {
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool { return slices.Contains(s.Names, name) })
}

func whole[N int | int64](n N) string { return humanize.Comma(int64(n)) }

// rank is the places that a value and its equals take among all, the highest first.
type rank struct{ first, last, of int }

func rankOf(value int64, all []int64) rank {
	r := rank{first: 1, of: len(all)}
	for _, other := range all {
		if other > value {
			r.first++
		}
		if other >= value {
			r.last++
		}
	}
	return r
}

func (r rank) String() string { return rangeText(r.first, r.last) + " of " + whole(r.of) }

func rangeText[N int | int64](low, high N) string {
	if low == high {
		return whole(low)
	}
	return whole(low) + "-" + whole(high)
}

// sizeNoun is what a simplex of that size is called.
func sizeNoun(size int) string {
	return cmp.Or(map[int]string{2: "pair", 3: "triple"}[size], "group")
}

func timeText(t int64, isDate bool) string {
	if !isDate {
		return strconv.FormatInt(t, 10)
	}
	return strings.TrimSuffix(time.Unix(t, 0).UTC().Format(time.DateTime), " 00:00:00")
}
