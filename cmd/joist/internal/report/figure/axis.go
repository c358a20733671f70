package figure

import (
	"math"
	"slices"
	"strconv"
	"time"

	"gonum.org/v1/plot"
)

// Scale says how an axis is spaced and labelled.
type Scale int

// The scales. Log leaves out what is not positive, and Date takes Unix seconds.
const (
	Linear Scale = iota
	Whole
	Log
	Date
)

// Axis is one direction of a chart.
type Axis struct {
	Label    string
	Scale    Scale
	FromZero bool
}

// apply sets up an axis whose range is that of the data.
func (a Axis) apply(axis *plot.Axis) {
	axis.Label.Text = a.Label
	if axis.Min > axis.Max { // there is no data
		axis.Min, axis.Max = 1, 1
	}
	if a.Scale == Log {
		decade := math.Pow(10, math.Floor(math.Log10(axis.Min)))
		for _, round := range []float64{5 * decade, 2 * decade, decade} {
			if round <= axis.Min {
				axis.Min = round
				break
			}
		}
		axis.Max = max(axis.Max*1.2, axis.Min*2.6)
		axis.Scale, axis.Tick.Marker = plot.LogScale{}, plot.TickerFunc(logTicks)
		return
	}
	if a.FromZero {
		axis.Min, axis.Max = min(axis.Min, 0), axis.Max*1.05
	}
	if axis.Min == axis.Max {
		axis.Max += max(1, math.Abs(axis.Max)*1e-9)
	}
	axis.Tick.Marker = plot.TickerFunc(a.roundTicks)
	if a.Scale == Date {
		axis.Tick.Marker = plot.TickerFunc(dateTicks)
	}
}

const mostTicks = 6

// roundTicks marks the multiples of 1, 2 or 5 times a power of ten.
func (a Axis) roundTicks(low, high float64) []plot.Tick {
	least := (high - low) / mostTicks
	step := math.Pow(10, math.Floor(math.Log10(least)))
	for _, factor := range []float64{1, 2, 5, 10} {
		if step*factor >= least {
			step *= factor
			break
		}
	}
	if a.Scale == Whole {
		step = max(step, 1)
	}
	if step >= 1 && step < high/1000 { // short would give neighbours the same label
		return multiples(low, high, step, func(x float64) string { return strconv.FormatFloat(x, 'f', 0, 64) })
	}
	return multiples(low, high, step, short)
}

func multiples(low, high, step float64, label func(float64) string) []plot.Tick {
	var ticks []plot.Tick
	for i := range 2 * mostTicks {
		if x := (math.Ceil(low/step) + float64(i)) * step; x <= high {
			ticks = append(ticks, plot.Tick{Value: x, Label: label(x)})
		}
	}
	return ticks
}

// logTicks marks powers of ten, and on a short axis their doubles and halves too.
func logTicks(low, high float64) []plot.Tick {
	decades, factors := math.Log10(high/low), []float64{1}
	if decades < 2.5 {
		factors = []float64{1, 2, 5}
	}
	var ticks []plot.Tick
	for power := int(math.Floor(math.Log10(low))); math.Pow10(power) <= high; power += int(decades)/(mostTicks+1) + 1 {
		for _, factor := range factors {
			if x := factor * math.Pow10(power); x >= low && x <= high {
				ticks = append(ticks, plot.Tick{Value: x, Label: short(x)})
			}
		}
	}
	return ticks
}

func dateTicks(low, high float64) []plot.Tick {
	const minute, hour, day, month = 60, 3600, 86400, 2_629_746
	least := (high - low) / 5
	steps := []float64{minute, 10 * minute, hour, 3 * hour, 6 * hour, 12 * hour, day, 2 * day, 7 * day, 14 * day}
	if i := slices.IndexFunc(steps, func(step float64) bool { return step >= least }); i >= 0 {
		layout := "2 Jan"
		if steps[i] < day {
			layout = "2 Jan 15:04"
		}
		return multiples(low, high, steps[i], func(x float64) string { return time.Unix(int64(x), 0).UTC().Format(layout) })
	}
	months, layout := int(math.Ceil(least/month)), "Jan 2006"
	if months > 6 {
		months, layout = (months+11)/12*12, "2006"
	}
	var ticks []plot.Tick
	at := time.Date(time.Unix(int64(low), 0).UTC().Year(), time.January, 1, 0, 0, 0, 0, time.UTC)
	for ; float64(at.Unix()) <= high; at = at.AddDate(0, months, 0) {
		if x := float64(at.Unix()); x >= low {
			ticks = append(ticks, plot.Tick{Value: x, Label: at.Format(layout)})
		}
	}
	return ticks
}
