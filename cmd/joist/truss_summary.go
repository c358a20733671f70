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

// trussSummary is the view of a truss run for people: the levels, and the strongest groups of each size.
type trussSummary struct {
	limit     int
	onEdges   bool                      // whether the measure is one of those for graphs
	levels    map[int64]map[int64]int64 // counts by size and trussness
	strongest map[int64]*ranking        // by size
}

// ranking keeps the best groups seen so far, and some more between trims.
type ranking struct {
	groups []rankedGroup
	floor  int64 // a lower trussness cannot be among the best
}

type rankedGroup struct {
	names                          []string
	trussness, support, lowerBound int64
}

func newTrussSummary(limit int, onEdges bool) *trussSummary {
	return &trussSummary{
		limit: cmp.Or(limit, math.MaxInt32), onEdges: onEdges, levels: map[int64]map[int64]int64{}, strongest: map[int64]*ranking{},
	}
}

func (s *trussSummary) add(result pipeline.Result) error {
	rows := result.Rows
	switch result.Name {
	case "levels":
		for row, size := range rows.Column("size").Ints {
			if s.levels[size] == nil {
				s.levels[size] = map[int64]int64{}
			}
			s.levels[size][rows.Column("trussness").Ints[row]] = rows.Column("count").Ints[row]
		}
	case "trussness":
		s.addGroups(rows)
	}
	return nil
}

func (s *trussSummary) addGroups(rows *schemas.Table) {
	sizes, supports, bounds := rows.Column("size").Ints, rows.Column("support").Ints, rows.Column("lower_bound").Ints
	simplex := rows.Schema.Index("simplex")
	for row, trussness := range rows.Column("trussness").Ints {
		if trussness <= bounds[row] {
			continue
		}
		best := s.strongest[sizes[row]]
		if best == nil {
			best = &ranking{}
			s.strongest[sizes[row]] = best
		}
		if trussness >= best.floor {
			best.groups = append(best.groups, rankedGroup{rows.Names(simplex, row), trussness, supports[row], bounds[row]})
			if len(best.groups)/2 > s.limit {
				best.trim(s.limit)
			}
		}
	}
}

func (r *ranking) trim(limit int) {
	slices.SortFunc(r.groups, func(a, b rankedGroup) int {
		return cmp.Or(cmp.Compare(b.trussness, a.trussness), slices.Compare(a.names, b.names))
	})
	if len(r.groups) >= limit {
		r.groups, r.floor = r.groups[:limit], r.groups[limit-1].trussness
	}
}

func (s *trussSummary) write(to io.Writer) error {
	out := bufio.NewWriter(to)
	levels, strongest := "Levels: how many groups of each size reach each trussness",
		"Strongest nontrivial groups: tighter than any one interaction (lower_bound) explains"
	none := "No group is nontrivial: each owes its trussness to one interaction alone."
	if s.onEdges {
		levels, strongest = "Levels: how many edges reach each trussness", "Strongest edges; --summits shows the communities that they make"
		none = "No edge has any support by this measure. A bipartite graph, which has no triangles, needs --measure rectangle."
	}
	fmt.Fprintln(out, "\n"+levels)
	s.levelGrid().Write(out)
	if len(s.strongest) == 0 {
		fmt.Fprintln(out, "\n"+none)
		return out.Flush()
	}
	fmt.Fprintln(out, "\n"+strongest)
	groups := render.Grid{
		Rows:         [][]string{{"size", "trussness", "support", "lower_bound", "simplex"}},
		RightAligned: []bool{true, true, true, true},
	}
	text := func(n int64) string { return strconv.FormatInt(n, 10) }
	for _, size := range slices.Sorted(maps.Keys(s.strongest)) {
		s.strongest[size].trim(s.limit)
		for _, g := range s.strongest[size].groups {
			groups.Rows = append(groups.Rows, []string{text(size), text(g.trussness), text(g.support), text(g.lowerBound), render.ListNames(g.names)})
		}
	}
	groups.Write(out)
	return out.Flush()
}

// levelGrid gives each level a row, or each band of them where they would fill more than a screen.
func (s *trussSummary) levelGrid() *render.Grid {
	table := render.GridFor(schemas.Levels())
	for _, size := range slices.Sorted(maps.Keys(s.levels)) {
		levels := slices.Sorted(maps.Keys(s.levels[size]))
		for band := range slices.Chunk(levels, (len(levels)-1)/4/s.limit+1) {
			var cells int64
			for _, level := range band {
				cells += s.levels[size][level]
			}
			table.Rows = append(table.Rows, []string{strconv.FormatInt(size, 10), rangeText(band[0], band[len(band)-1]), strconv.FormatInt(cells, 10)})
		}
	}
	return table
}

func rangeText(lo, hi int64) string {
	if lo == hi {
		return strconv.FormatInt(lo, 10)
	}
	return fmt.Sprintf("%d-%d", lo, hi)
}
