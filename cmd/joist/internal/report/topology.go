package report

import (
	"context"
	"fmt"

	"github.com/joistflow/joist/cmd/joist/internal/render"
	"github.com/joistflow/joist/cmd/joist/internal/report/figure"
)

func persistence(ctx context.Context, s *source, t table) ([]card, error) {
	classes := newHistogram() // series is twice the dimension, plus one for a class that never dies
	err := s.scan(ctx, t, func(b batch) {
		births, deaths := b.ints("birth"), b.Column("death")
		for row, dimension := range b.ints("dimension") {
			at := bin{2 * dimension, births[row], deaths.Ints[row]}
			if deaths.IsNull(row) {
				at.series++
			}
			classes.add(at, 1)
		}
	})
	var points []figure.Class
	totals := map[int64]int64{}
	for _, at := range classes.bins() {
		totals[at.series/2] += classes.counts[at]
		points = append(points, figure.Class{
			Birth: float64(at.x), Death: float64(at.y), Immortal: at.series%2 == 1,
			Count: classes.counts[at], Color: figure.SeriesColor(int(at.series / 2)),
		})
	}
	c := card{
		Title: "Persistence diagram", Figure: new(figure.Persistence(points)),
		Reading: "As trussness falls, shapes are born and die, and the further a dot lies below the diagonal the longer its shapes last.",
		Note:    sentences("A larger dot stands for more shapes.", t.pooled("Added up"), classes.note("Trussness")),
	}
	for _, dimension := range sortedKeys(totals) {
		name := fmt.Sprintf("%s of dimension %d", render.Count(totals[dimension], "void"), dimension)
		if nouns := []string{"component", "loop", "void"}; dimension < int64(len(nouns)) {
			name = render.Count(totals[dimension], nouns[dimension])
		}
		c.Legend = append(c.Legend, figure.Series{Name: name, Color: figure.SeriesColor(int(dimension))})
	}
	return []card{c}, err
}

func manifoldness(ctx context.Context, s *source, t table) ([]card, error) {
	type sums struct{ simplices, commonest, nontrivial, joists, open float64 }
	bySize := map[int64]sums{}
	err := s.scan(ctx, t, func(b batch) {
		for row, size := range b.ints("size") {
			of := func(column string) float64 {
				x, _ := number(b.Column(column), row)
				return x
			}
			sum := bySize[size]
			bySize[size] = sums{
				sum.simplices + of("simplices"), sum.commonest + of("manifoldness")*of("simplices"),
				sum.nontrivial + of("nontrivial"), sum.joists + of("joists"), sum.open + of("open_joists"),
			}
		}
	})
	rows := &grid{Head: []string{"size", "manifoldness", "groups", "nontrivial", "open joists"}}
	for _, size := range sortedKeys(bySize) {
		sum := bySize[size]
		share := sum.commonest / max(sum.simplices, 1)
		bar := barScale{high: 1, rules: []float64{1}}.cell(share, 0)
		bar.Text = fmt.Sprintf("%.2f", share)
		rows.add(numberCell(whole(size)), bar, numberCell(decimal(sum.simplices)),
			numberCell(percent(sum.nontrivial/max(sum.simplices, 1))), numberCell(percent(sum.open/max(sum.joists, 1))))
	}
	return []card{{
		Title: "Manifoldness", Grid: rows, Note: t.pooled("Added up"),
		Reading: "Near 1, almost all groups of a size have the same trussness, as on a smooth surface.",
	}}, err
}
