package main

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/joistflow/joist/cmd/joist/internal/render"
	"github.com/joistflow/joist/schemas"
)

// levelCounts is a levels table: the number of cells by size and trussness.
type levelCounts map[int64]map[int64]int64

func (l levelCounts) add(rows *schemas.Table) {
	for row, size := range rows.Column("size").Ints {
		if l[size] == nil {
			l[size] = map[int64]int64{}
		}
		l[size][rows.Column("trussness").Ints[row]] = rows.Column("count").Ints[row]
	}
}

// fullGrid gives each level a row.
func (l levelCounts) fullGrid() *render.Grid {
	table := render.GridFor(schemas.Levels())
	for _, size := range largestFirst(l) {
		for _, level := range slices.Sorted(maps.Keys(l[size])) {
			table.Rows = append(table.Rows, []string{intText(size), intText(level), intText(l[size][level])})
		}
	}
	return table
}

// compactGrid gives each size a row, with its levels in a few bands.
func (l levelCounts) compactGrid(cells string) *render.Grid {
	const mostBands = 5
	table := &render.Grid{Rows: [][]string{{"size", cells, "trussness (" + cells + ")"}}, RightAligned: []bool{true, true}}
	for _, size := range largestFirst(l) {
		levels := slices.Sorted(maps.Keys(l[size]))
		var total int64
		var bands []string
		for band := range slices.Chunk(levels, (len(levels)-1)/mostBands+1) {
			var count int64
			for _, level := range band {
				count += l[size][level]
			}
			total += count
			bands = append(bands, fmt.Sprintf("%s (%d)", rangeText(band[0], band[len(band)-1]), count))
		}
		table.Rows = append(table.Rows, []string{intText(size), intText(total), strings.Join(bands, "  ")})
	}
	return table
}
