package report

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/joistflow/joist/cmd/joist/internal/render"
	"github.com/joistflow/joist/cmd/joist/internal/report/figure"
	"github.com/joistflow/joist/schemas"
)

// totals shows a stats table as tiles, and several as the rows of a grid.
func totals(ctx context.Context, s *source) ([]card, error) {
	tables := s.tablesOf(schemas.Stats())
	if len(tables) == 0 {
		return nil, nil
	}
	labels := []string{"vertices", "edges", "closed triangles", "facets", "largest facet", "components"}
	summary := card{
		Title: "Summary", Width: wide, Grid: &grid{Head: slices.Concat([]string{"table"}, labels)},
		Reading: "Edges and closed triangles are the pairs and triples that share an interaction, and facets are the interactions that no other contains.",
	}
	var changes []card
	for _, t := range tables {
		means, trends, err := readTotals(ctx, s, t)
		if err != nil {
			return nil, err
		}
		row := []cell{textCell(t.Name)}
		for _, m := range means {
			row = append(row, numberCell(decimal(m.value())))
		}
		summary.Grid.add(row...)
		summary.Note = cmp.Or(summary.Note, t.pooled("Means"))
		for _, c := range t.overWindows("Size over time", "Each line counts one kind of thing in each window, on a log scale.",
			figure.Axis{Label: "count", Scale: figure.Log}, trends...) {
			c.Table = t.Name
			changes = append(changes, c)
		}
	}
	if len(tables) == 1 {
		for i, label := range labels {
			summary.Tiles = append(summary.Tiles, tile{summary.Grid.Rows[0][i+1].Text, label})
		}
		summary.Table, summary.Grid = tables[0].Name, nil
		vertices, edges := summary.Tiles[0].Value, summary.Tiles[1].Value
		summary.Finding = &finding{Topic: "The data", Text: sentences(vertices+" vertices, joined by "+edges+" edges.", summary.Note)}
	}
	return append([]card{summary}, changes...), nil
}

// readTotals returns the mean of each column of a stats table, and the trends of those that grow with the data.
func readTotals(ctx context.Context, s *source, t table) ([]mean, []trend, error) {
	columns := []string{"vertices", "edges", "triangles", "facets", "max_size", "components"}
	means := make([]mean, len(columns))
	trends := []trend{newTrend(columns[0]), newTrend(columns[1]), newTrend(columns[2]), newTrend(columns[3])}
	return means, trends, s.scan(ctx, t, func(b batch) {
		for i, column := range columns {
			for row, value := range b.ints(column) {
				means[i] = means[i].with(float64(value))
				if i < len(trends) {
					trends[i].keepMax(b.partition(row).window, float64(value))
				}
			}
		}
	})
}

// details shows the table of a describe stage.
func details(ctx context.Context, s *source, t table) ([]card, error) {
	columns := []string{"interactions", "median_size", "median_degree", "max_degree", "open_triangles"}
	labels := []string{"interactions", "median size", "median degree", "highest degree", "open triangles"}
	means, first, last := make([]mean, len(columns)), int64(math.MaxInt64), int64(math.MinInt64)
	err := s.scan(ctx, t, func(b batch) {
		for row := range b.Len() {
			for i, column := range columns {
				if x, has := number(b.Column(column), row); has {
					means[i] = means[i].with(x)
				}
			}
			if !b.Column("first_time").IsNull(row) {
				first, last = min(first, b.ints("first_time")[row]), max(last, b.ints("last_time")[row])
			}
		}
	})
	c := card{
		Title: "Details", Width: wide, Note: t.pooled("Means"),
		Reading: "A degree is the number of others that a vertex has met, and an open triangle is three who met only in pairs.",
	}
	for i, m := range means {
		if m.n > 0 {
			c.Tiles = append(c.Tiles, tile{decimal(m.value()), labels[i]})
		}
	}
	if first <= last {
		c.Note = sentences("Times run from "+render.TimeSpan(first, last)+".", c.Note)
	}
	return []card{c}, err
}

// groupSizes shows a table of interactions or of facets.
func groupSizes(ctx context.Context, s *source, t table) ([]card, error) {
	noun, timed := t.Schema.Name, t.Schema.Name == schemas.Interactions().Name
	sizes, activity := newHistogram(), newTrend("")
	vertices, largest, first, last := 0, 0, int64(math.MaxInt64), int64(math.MinInt64)
	var seen []bool
	err := s.scan(ctx, t, func(b batch) {
		groups := b.Columns[0].Sets
		seen = append(seen, make([]bool, len(b.Labels)-len(seen))...)
		for _, v := range groups.Vertices {
			if !seen[v] {
				seen[v], vertices = true, vertices+1
			}
		}
		for row := range groups.Len() {
			largest = max(largest, len(groups.At(row)))
			sizes.add(bin{x: int64(len(groups.At(row)))}, 1)
			activity.values[b.partition(row).window]++
			if timed && !b.Column("time").IsNull(row) {
				first, last = min(first, b.ints("time")[row]), max(last, b.ints("time")[row])
			}
		}
	})
	series := figure.Series{Color: figure.SeriesColor(0)}
	for _, at := range sizes.bins() {
		series.Points = append(series.Points, figure.Point{X: float64(at.x), Y: float64(sizes.counts[at])})
	}
	c := lineCard("Sizes of the "+noun, "The line shows how many "+noun+" have each number of members, on a log scale.", figure.Lines{
		X: figure.Axis{Label: "members", Scale: figure.Whole}, Y: figure.Axis{Label: noun, Scale: figure.Log}, Series: []figure.Series{series},
	})
	c.Tiles = []tile{{whole(t.Rows), noun}, {whole(vertices), "vertices"}, {whole(largest), "largest size"}}
	if first <= last {
		c.Note = "Times run from " + t.timeText(first) + " to " + t.timeText(last) + "."
	}
	c.Note = sentences(c.Note, t.pooled("Added up"), sizes.note("Size"))
	return append([]card{c}, t.overWindows("Activity over time", "The line counts the "+noun+" in each window.",
		figure.Axis{Label: noun, Scale: figure.Whole, FromZero: true}, activity)...), err
}

func rejects(ctx context.Context, s *source, t table) ([]card, error) {
	rows, err := firstRows(ctx, s, t)
	return []card{{
		Title: render.Count(t.Rows, "input row") + " left out", Width: wide, Grid: rows,
		Finding: &finding{Topic: "Left out", Text: render.Count(t.Rows, "input row") + " could not be read."},
		Reading: "These rows could not be read, and no result on this page includes them.", Note: firstOf(len(rows.Rows), int(t.Rows), "row"),
	}}, err
}
