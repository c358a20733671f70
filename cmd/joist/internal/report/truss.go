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

func (l *levelCounts) top(size int64) (top float64) {
	for _, level := range l.highest[size].values {
		top = max(top, level)
	}
	return top
}

// chart draws some sizes, each in the colour of its place among all.
func (l *levelCounts) chart(title string, sizes, all []int64) card {
	lines := figure.Lines{X: figure.Axis{Label: "trussness k", Scale: figure.Whole}, Y: figure.Axis{Label: "groups in the k-truss", Scale: figure.Log}, Steps: true}
	var tiles []tile
	for _, size := range sizes {
		lines.Series = append(lines.Series, figure.Series{Name: groupsOf(size), Color: figure.SeriesColor(slices.Index(all, size)), Points: l.atLeast(size)})
		tiles = append(tiles, tile{decimal(l.top(size)), "highest k of " + groupsOf(size)})
	}
	c := lineCard(title, "A line counts the groups with trussness k or more, so one that reaches far to the right means a tightly knit core.", lines)
	c.Tiles = tiles
	return c
}

func (l *levelCounts) cards(s *source, t table) []card {
	all := sortedKeys(l.highest)
	sizes := all[:min(len(all), figure.Colors)]
	var trends []trend
	for _, size := range sizes {
		trends = append(trends, l.highest[size])
	}
	// Sizes with far lower levels than the first would be squeezed against the axis, so they get their own.
	cards := []card{l.chart("Truss sizes by level", sizes, all)}
	if low := slices.IndexFunc(sizes, func(size int64) bool { return 5*(l.top(size)+1) < l.top(sizes[0]) }); low > 0 {
		cards = []card{l.chart("Truss sizes by level", sizes[:low], all), l.chart("Truss sizes by level, from "+groupsOf(sizes[low]), sizes[low:], all)}
	}
	kept := ""
	if peel := s.upstream(t, "peel").Options; peel["keep"] == "nontrivial" || peel["top"] != "" || peel["top_levels"] != "" {
		kept = "Only the rows that peel kept are counted."
	}
	for i := range cards {
		cards[i].Note = sentences(kept, t.pooled("Added up"), l.histogram.note("Trussness"), firstOf(len(sizes), len(all), "size"))
	}
	return append(cards, t.overWindows("Tightness over time", "Each line is the highest trussness in a window, so its peaks are the times of the tightest groups.",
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
	var around strongestGroups
	top.aboveBound = s.upstream(t, "support").Options["measure"] == "joist"
	err := s.scan(ctx, t, func(b batch) {
		top.add(b)
		around.add(b)
		if !hasLevels {
			counts.add(b)
		}
	})
	cards := top.cards(t, "Strongest %s", "The higher its trussness, the deeper a group lies in a web of overlapping groups; support breaks ties.")
	if len(cards) > 0 {
		best := cards[0].Grid.Rows[0]
		cards[0].Finding = &finding{"Strongest group", "Trussness " + best[1].Text + " and support " + best[2].Text + ".", &best[0]}
		if top.aboveBound && best[0].Text == "" {
			cards[0].Finding.Text += " It is the strongest of its size that takes several interactions to explain."
		}
		cards[0].index = around.index(t, indexBytes/len(s.tablesOf(schemas.Trussness())))
	}
	if !hasLevels {
		cards = append(cards, counts.cards(s, t)...)
	}
	return cards, err
}
