package report

import (
	"math"

	"github.com/joistflow/joist/cmd/joist/internal/report/figure"
)

// barScale places the values of a column of bars.
type barScale struct {
	low, high float64
	log       bool
	rules     []float64
}

// logBarScale has a rule at each power of ten. Its values must be positive.
func logBarScale(least, most float64) barScale {
	r := barScale{low: math.Pow(10, math.Ceil(math.Log10(least))-1), high: most, log: true}
	for rule := r.low; rule <= most; rule *= 10 {
		r.rules = append(r.rules, rule)
	}
	return r
}

func (r barScale) at(x float64) float64 {
	if r.high <= r.low {
		return 0
	}
	x = min(max(x, r.low), r.high)
	share := (x - r.low) / (r.high - r.low)
	if r.log {
		share = math.Log(x/r.low) / math.Log(r.high/r.low)
	}
	return math.Round(share*1000) / 10
}

// cell returns a bar from zero to x, with a whisker that reaches margin to either side.
func (r barScale) cell(x, margin float64) cell {
	b := &figure.Bar{Start: r.at(min(x, 0)), Color: figure.SeriesColor(0)}
	b.Length = math.Round((r.at(max(x, 0))-b.Start)*10) / 10
	if x < 0 {
		b.Color = figure.SeriesColor(1)
	}
	for _, rule := range r.rules {
		b.Rules = append(b.Rules, r.at(rule))
	}
	if margin > 0 {
		b.Whisker = []float64{r.at(x - margin), r.at(x + margin)}
	}
	return cell{Class: "bar", Bar: b}
}
