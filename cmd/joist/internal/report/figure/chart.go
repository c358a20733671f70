package figure

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// A chart is about as wide as its card, and can still be read when it shrinks to fit a phone.
const (
	chartWidth  = 440
	chartHeight = 280
	textSize    = 13
)

// chart is a plot in the page's style. It keeps the first error of its parts.
type chart struct {
	*plot.Plot
	err error
}

func newChart() *chart {
	c := &chart{Plot: plot.New()}
	c.BackgroundColor = nil
	for _, axis := range []*plot.Axis{&c.X, &c.Y} {
		restyle(&axis.Label.TextStyle, Muted)
		restyle(&axis.Tick.Label, Muted)
		axis.Color, axis.Tick.Color = Grey, Grey
		axis.Tick.Length, axis.Label.Padding, axis.Padding = 4, 6, 6
	}
	c.Y.Width, c.Y.Tick.Length = 0, 0
	return c
}

// restyle picks the font that has the widths of Arial, which the page asks for.
func restyle(style *text.Style, ink Color) {
	style.Font, style.Color = font.Font{Typeface: "Liberation", Variant: "Sans", Size: textSize}, ink
}

func (c *chart) add(part plot.Plotter, err error, style func()) {
	if err != nil {
		c.err = err
		return
	}
	style()
	c.Add(part)
}

func (c *chart) grid(horizontal, vertical bool) {
	grid := &plotter.Grid{}
	if horizontal {
		grid.Horizontal = draw.LineStyle{Color: faint, Width: 1}
	}
	if vertical {
		grid.Vertical = draw.LineStyle{Color: faint, Width: 1}
	}
	c.Add(grid)
}

func xys(points []Point) plotter.XYs {
	converted := make(plotter.XYs, len(points))
	for i, p := range points {
		converted[i] = plotter.XY(p)
	}
	return converted
}

func (c *chart) line(style draw.LineStyle, step plotter.StepKind, points ...Point) {
	line, err := plotter.NewLine(xys(points))
	c.add(line, err, func() { line.LineStyle, line.StepStyle = style, step })
}

func (c *chart) dots(style func(i int) draw.GlyphStyle, points ...Point) {
	dots, err := plotter.NewScatter(xys(points))
	c.add(dots, err, func() { dots.GlyphStyle, dots.GlyphStyleFunc = style(0), style })
}

func (c *chart) label(at Point, words string, ink Color, align text.XAlignment, shift vg.Length) {
	labels, err := plotter.NewLabels(plotter.XYLabels{XYs: xys([]Point{at}), Labels: []string{words}})
	c.add(labels, err, func() {
		restyle(&labels.TextStyle[0], ink)
		labels.TextStyle[0].XAlign, labels.TextStyle[0].YAlign = align, text.YCenter
		labels.Offset = vg.Point{X: shift, Y: 2}
	})
}

// draw renders the chart, with a root element that scales to the space that the page gives it.
func (c *chart) draw(height vg.Length) Figure {
	if c.err != nil {
		return Figure{err: c.err}
	}
	canvas := vgsvg.New(chartWidth, height)
	c.Draw(draw.Crop(draw.New(canvas), 2, -8, 2, -6))
	var document strings.Builder
	_, err := canvas.WriteTo(&document)
	_, body, _ := strings.Cut(document.String(), "<g ")
	return Figure{fmt.Sprintf(`<svg class="chart" role="img" viewBox="0 0 %d %.0f"><g %s`, chartWidth, height, body), err}
}

// Series is the points of one colour, from left to right.
type Series struct {
	Name   string
	Color  Color
	Points []Point
}

// Lines is a line chart.
type Lines struct {
	X, Y   Axis
	Series []Series
	// Steps makes each value hold back to the point before it, as in a count of "x or more".
	Steps bool
	// Gap, if set, breaks a line between points that are further apart.
	Gap float64
}

// Draw draws the chart.
func (l Lines) Draw() Figure {
	const mostDots = 40
	c := newChart()
	c.grid(true, false)
	step := plotter.NoStep
	if l.Steps {
		step = plotter.PreStep
	}
	for _, series := range l.Series {
		dot := func(int) draw.GlyphStyle {
			return draw.GlyphStyle{Color: series.Color, Radius: 2.4, Shape: draw.CircleGlyph{}}
		}
		for _, run := range l.runs(series.Points) {
			c.line(draw.LineStyle{Color: series.Color, Width: 1.8}, step, run...)
			if len(run) == 1 || len(series.Points) <= mostDots {
				c.dots(dot, run...)
			}
		}
	}
	l.X.apply(&c.X)
	l.Y.apply(&c.Y)
	return c.draw(chartHeight)
}

// runs returns the stretches of points that are joined by a line.
func (l Lines) runs(points []Point) [][]Point {
	if l.Y.Scale == Log {
		points = slices.DeleteFunc(slices.Clone(points), func(p Point) bool { return p.Y <= 0 })
	}
	var runs [][]Point
	start := 0
	for i := range points {
		if i+1 == len(points) || l.Gap > 0 && points[i+1].X-points[i].X > l.Gap {
			runs, start = append(runs, points[start:i+1]), i+1
		}
	}
	return runs
}

// Class is a point of a persistence diagram, which stands for Count classes.
type Class struct {
	Birth, Death float64
	Immortal     bool
	Count        int64
	Color        Color
}

// Persistence draws a diagram in which classes die below their birth. The immortal have a row of
// their own at the bottom.
func Persistence(classes []Class) Figure {
	top := 1.0
	for _, class := range classes {
		top = max(top, class.Birth)
	}
	never := -top / 7
	c := newChart()
	c.grid(true, true)
	c.line(draw.LineStyle{Color: Grey, Width: 1, Dashes: []vg.Length{4, 3}}, plotter.NoStep, Point{0, 0}, Point{top, top})
	for _, class := range classes {
		at := Point{class.Birth, class.Death}
		if class.Immortal {
			at.Y = never
		}
		radius := vg.Length(3 + 2*math.Log10(float64(class.Count)))
		c.dots(func(int) draw.GlyphStyle {
			return draw.GlyphStyle{Color: class.Color.alpha(0xa8), Radius: radius, Shape: draw.CircleGlyph{}}
		}, at)
	}
	death := Axis{Label: "trussness at death", Scale: Whole}
	c.Y.Min = never
	Axis{Label: "trussness at birth", Scale: Whole}.apply(&c.X)
	death.apply(&c.Y)
	c.Y.Tick.Marker = plot.ConstantTicks(append(death.roundTicks(0, top), plot.Tick{Value: never, Label: "never"}))
	return c.draw(chartHeight + 40)
}
