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

// trussSummary is the view of a truss run for people: the summits, the strongest groups of each size, and
// the levels.
type trussSummary struct {
	limit     int
	onEdges   bool // whether the measure is one of those for graphs
	summits   summitList
	strongest map[int64]*ranking // by size
	levels    levelCounts
}

// ranking keeps the best groups seen so far, and some more between trims.
type ranking struct {
	groups []rankedGroup
	last   rankedGroup // a weaker group cannot be among the best
}

type rankedGroup struct {
	names                          []string
	trussness, support, lowerBound int64
}

func strongerFirst(a, b rankedGroup) int {
	return cmp.Or(cmp.Compare(b.trussness, a.trussness), cmp.Compare(b.support, a.support))
}

func newTrussSummary(limit int, onEdges bool) *trussSummary {
	return &trussSummary{
		limit: cmp.Or(limit, math.MaxInt32), onEdges: onEdges,
		summits: summitList{nontrivial: render.NontrivialLevels{}}, strongest: map[int64]*ranking{}, levels: levelCounts{},
	}
}

func (s *trussSummary) add(result pipeline.Result) error {
	switch result.Name {
	case "trussness":
		s.addGroups(result.Rows)
		if !s.onEdges { // these rows all come before the summits
			s.summits.nontrivial.Add(result.Rows, func(int) bool { return true })
		}
	case "levels":
		s.levels.add(result.Rows)
	case summitsID:
		s.summits.add(result.Rows)
	}
	return nil
}

func (s *trussSummary) addGroups(rows *schemas.Table) {
	sizes, supports, bounds := rows.Column("size").Ints, rows.Column("support").Ints, rows.Column("lower_bound").Ints
	simplex := rows.Schema.Index("simplex")
	for row, trussness := range rows.Column("trussness").Ints {
		if supports[row] == 0 || !s.onEdges && trussness <= bounds[row] {
			continue
		}
		best := s.strongest[sizes[row]]
		if best == nil {
			best = &ranking{}
			s.strongest[sizes[row]] = best
		}
		group := rankedGroup{trussness: trussness, support: supports[row], lowerBound: bounds[row]}
		if strongerFirst(group, best.last) <= 0 {
			group.names = rows.Names(simplex, row)
			best.groups = append(best.groups, group)
			if len(best.groups)/2 > s.limit {
				best.trim(s.limit)
			}
		}
	}
}

func (r *ranking) trim(limit int) {
	slices.SortFunc(r.groups, func(a, b rankedGroup) int { return cmp.Or(strongerFirst(a, b), slices.Compare(a.names, b.names)) })
	if len(r.groups) >= limit {
		r.groups, r.last = r.groups[:limit], r.groups[limit-1]
	}
}

func (s *trussSummary) write(to io.Writer) error {
	out := bufio.NewWriter(to)
	cells, strongest := "groups", "Strongest nontrivial groups: tighter than any one interaction (lower_bound) explains"
	none := "No group is nontrivial: each owes its trussness to one interaction alone."
	if s.onEdges {
		cells, strongest = "edges", "Strongest edges, by trussness and then support"
		none = "No edge has any support by this measure. A bipartite graph, which has no triangles, needs --measure rectangle."
	}
	s.summits.write(out, cells, s.limit)
	if len(s.strongest) == 0 {
		fmt.Fprintln(out, "\n"+none)
	} else {
		fmt.Fprintln(out, "\n"+strongest)
		s.strongestGrid().Write(out)
	}
	fmt.Fprintf(out, "\nLevels: how many %s have each trussness\n", cells)
	if s.limit == math.MaxInt32 {
		s.levels.fullGrid().Write(out)
	} else {
		s.levels.compactGrid(cells).Write(out)
	}
	return out.Flush()
}

func (s *trussSummary) strongestGrid() *render.Grid {
	groups := &render.Grid{
		Rows:         [][]string{{"size", "trussness", "support", "lower_bound", "simplex"}},
		RightAligned: []bool{true, true, true, true},
	}
	for _, size := range largestFirst(s.strongest) {
		s.strongest[size].trim(s.limit)
		for _, g := range s.strongest[size].groups {
			groups.Rows = append(groups.Rows,
				[]string{intText(size), intText(g.trussness), intText(g.support), intText(g.lowerBound), render.ListNames(g.names)})
		}
	}
	return groups
}

// largestFirst lists sizes in the order of the view: larger groups say more than pairs do.
func largestFirst[V any](bySize map[int64]V) []int64 {
	return slices.SortedFunc(maps.Keys(bySize), func(a, b int64) int { return cmp.Compare(b, a) })
}

func intText(n int64) string { return strconv.FormatInt(n, 10) }

func rangeText(lo, hi int64) string {
	if lo == hi {
		return intText(lo)
	}
	return fmt.Sprintf("%d-%d", lo, hi)
}
