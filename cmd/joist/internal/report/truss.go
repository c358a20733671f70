package report

import (
	"context"
	"slices"

	"github.com/joistflow/joist/cmd/joist/internal/report/figure"
	"github.com/joistflow/joist/schemas"
)

// levelCounts sums up a levels or a trussness table.
type levelCounts struct {
	histogram *histogram // series is the size, and x the trussness
	highest   map[int64]trend
}

func newLevelCounts() *levelCounts { return &levelCounts{newHistogram(), map[int64]trend{}} }

func (l *levelCounts) add(b batch) {
	sizes, counts := b.ints("size"), b.Column("count")
	for row, level := range b.ints("trussness") {
		count := int64(1)
		if counts != nil {
			count = counts.Ints[row]
		}
		l.histogram.add(bin{series: sizes[row], x: level}, count)
		if _, seen := l.highest[sizes[row]]; !seen {
			l.highest[sizes[row]] = newTrend(groupsOf(sizes[row]))
		}
		l.highest[sizes[row]].keepMax(b.partition(row).window, float64(level))
	}
}

// atLeast returns, for each level of one size, how many groups have that trussness or more.
func (l *levelCounts) atLeast(size int64) []figure.Point {
	var points []figure.Point
	var total int64
	for _, at := range slices.Backward(l.histogram.bins()) {
		if at.series == size {
			total += l.histogram.counts[at]
			points = append(points, figure.Point{X: float64(at.x), Y: float64(total)})
		}
	}
	slices.Reverse(points)
	return points
}

func (l *levelCounts) cards(s *source, t table) []card {
	lines := figure.Lines{X: figure.Axis{Label: "trussness k", Scale: figure.Whole}, Y: figure.Axis{Label: "groups in the k-truss", Scale: figure.Log}, Steps: true}
	var trends []trend
	var tiles []tile
	sizes := sortedKeys(l.highest)
	for i, size := range sizes[:min(len(sizes), figure.Colors)] {
		lines.Series = append(lines.Series, figure.Series{Name: groupsOf(size), Color: figure.SeriesColor(i), Points: l.atLeast(size)})
		trends = append(trends, l.highest[size])
		top := 0.0
		for _, level := range l.highest[size].values {
			top = max(top, level)
		}
		tiles = append(tiles, tile{decimal(top), "highest k of " + groupsOf(size)})
	}
	c := lineCard("Truss sizes by level",
		"A line counts the groups with trussness k or more, so one that reaches far to the right means a tightly knit core.", lines)
	c.Tiles = tiles
	if peel := s.upstream(t, "peel").Options; peel["keep"] == "nontrivial" || peel["top"] != "" || peel["top_levels"] != "" {
		c.Note = "Only the rows that peel kept are counted."
	}
	c.Note = sentences(c.Note, t.pooled("Added up"), l.histogram.note("Trussness"), firstOf(len(trends), len(sizes), "size"))
	return append([]card{c}, t.overWindows("Tightness over time", "Each line is the highest trussness in a window, so its peaks are the times of the tightest groups.",
		figure.Axis{Label: "highest trussness", Scale: figure.Whole, FromZero: true}, trends...)...)
}

func levels(ctx context.Context, s *source, t table) ([]card, error) {
	counts := newLevelCounts()
	err := s.scan(ctx, t, counts.add)
	return counts.cards(s, t), err
}

// trussness shows the strongest groups, and the levels too unless they have a table of their own.
func trussness(ctx context.Context, s *source, t table) ([]card, error) {
	hasLevels := slices.ContainsFunc(s.tablesOf(schemas.Levels()), func(levels table) bool { return s.upstream(levels, "peel").ID == t.Stage })
	counts, top := newLevelCounts(), newRanking("trussness", "support")
	top.aboveBound = s.upstream(t, "support").Options["measure"] == "joist"
	err := s.scan(ctx, t, func(b batch) {
		top.add(b)
		if !hasLevels {
			counts.add(b)
		}
	})
	cards := top.cards(t, "Strongest %s", "The higher its trussness, the deeper a group lies in a web of overlapping groups; support breaks ties.")
	if !hasLevels {
		cards = append(counts.cards(s, t), cards...)
	}
	return cards, err
}
