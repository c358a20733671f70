package report

import (
	"fmt"
	"math"
	"slices"

	"github.com/joistflow/joist/cmd/joist/internal/report/figure"
)

// trend is one number for each window or epoch.
type trend struct {
	name   string
	values map[int64]float64
}

func newTrend(name string) trend { return trend{name, map[int64]float64{}} }

// keepMax keeps the highest value of a window.
func (t trend) keepMax(window int64, value float64) {
	if old, seen := t.values[window]; !seen || value > old {
		t.values[window] = value
	}
}

type trends []trend

// named returns the trend with a name, which it adds if need be.
func (all *trends) named(name string) trend {
	i := slices.IndexFunc(*all, func(t trend) bool { return t.name == name })
	if i < 0 {
		i, *all = len(*all), append(*all, newTrend(name))
	}
	return (*all)[i]
}

// overWindows draws trends as lines, which break where windows have no rows. It returns no card for a
// single window.
func (t table) overWindows(title, reading string, y figure.Axis, trends ...trend) []card {
	const mostPoints = 200
	var windows []int64
	for _, line := range trends {
		windows = append(windows, sortedKeys(line.values)...)
	}
	slices.Sort(windows)
	windows = slices.Compact(windows)
	if len(windows) < 2 {
		return nil
	}
	first, last := windows[0], windows[len(windows)-1]
	width := math.Inf(1)
	for i := range windows[1:] {
		width = min(width, float64(windows[i+1])-float64(windows[i]))
	}
	pooled := math.Ceil((float64(last) - float64(first)) / width / mostPoints)

	x, origin := figure.Axis{Label: "start of the window", Scale: figure.Whole}, 0.0
	if t.isDate(first) && t.isDate(last) {
		x = figure.Axis{Label: "start of the window (UTC)", Scale: figure.Date}
	} else if math.Abs(float64(first)) >= 1e6 {
		x.Label, origin = "time since the first window, "+whole(first), float64(first)
	}
	lines := figure.Lines{X: x, Y: y, Gap: 1.5 * pooled * width}
	for i, line := range trends[:min(len(trends), figure.Colors)] {
		means := map[float64]mean{}
		for _, window := range sortedKeys(line.values) {
			start := float64(window) // calendar windows are not evenly spaced
			if pooled > 1 {
				start = float64(first) + math.Floor((start-float64(first))/(pooled*width))*pooled*width
			}
			means[start] = means[start].with(line.values[window])
		}
		series := figure.Series{Name: line.name, Color: figure.SeriesColor(i)}
		for _, start := range sortedKeys(means) {
			series.Points = append(series.Points, figure.Point{X: start - origin, Y: means[start].value()})
		}
		lines.Series = append(lines.Series, series)
	}
	c := lineCard(title, reading, lines)
	c.overWindows = true
	if pooled > 1 {
		c.Note = fmt.Sprintf("A point is the mean of up to %.0f windows.", pooled)
	}
	return []card{c}
}

func lineCard(title, reading string, lines figure.Lines) card {
	c := card{Title: title, Reading: reading, Figure: new(lines.Draw())}
	if slices.ContainsFunc(lines.Series, func(s figure.Series) bool { return s.Name != "" }) {
		c.Legend = lines.Series
	}
	return c
}

// overEpochs draws trends whose keys are epochs.
func overEpochs(title, reading string, y figure.Axis, trends []trend) card {
	lines := figure.Lines{X: figure.Axis{Label: "epoch", Scale: figure.Whole}, Y: y}
	for i, t := range trends[:min(len(trends), figure.Colors)] {
		series := figure.Series{Name: visible(t.name), Color: figure.SeriesColor(i)}
		for _, epoch := range sortedKeys(t.values) {
			series.Points = append(series.Points, figure.Point{X: float64(epoch), Y: t.values[epoch]})
		}
		lines.Series = append(lines.Series, series)
	}
	c := lineCard(title, reading, lines)
	c.Note = firstOf(len(lines.Series), len(trends), "line")
	return c
}
