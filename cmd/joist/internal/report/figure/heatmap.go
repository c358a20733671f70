package figure

import (
	"fmt"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/palette"
	"gonum.org/v1/plot/palette/moreland"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
)

// square is a matrix as a plotter.GridXYZ, with its first row on top.
type square [][]float64

func (s square) Dims() (columns, rows int) { return len(s), len(s) }
func (s square) Z(column, row int) float64 { return s[len(s)-1-row][column] }
func (square) X(column int) float64        { return float64(column) }
func (square) Y(row int) float64           { return float64(row) }

func heatPalette(colors int) palette.Palette {
	scale := moreland.SmoothBlueRed()
	scale.SetMin(-1)
	scale.SetMax(1)
	return scale.Palette(colors)
}

// HeatKey is the legend of a HeatMap.
func HeatKey() []Series {
	var key []Series
	for i, shade := range heatPalette(5).Colors() {
		r, g, b, _ := shade.RGBA()
		key = append(key, Series{Name: short(float64(i)/2 - 1), Color: Color(r>>8<<16 | g>>8<<8 | b>>8)})
	}
	return key
}

// HeatMap draws a square matrix of values from -1 (blue) to 1 (red), whose rows and columns have the
// same names.
func HeatMap(names []string, values [][]float64) Figure {
	const mostWritten, mostNamed, nameColumns = 8, 16, 22
	cells := plotter.NewHeatMap(square(values), heatPalette(255))
	cells.Min, cells.Max = -1, 1
	c := newChart()
	c.Add(cells)

	var across, down plot.ConstantTicks
	for i, name := range names {
		y := float64(len(names) - 1 - i)
		if i%((len(names)-1)/mostNamed+1) == 0 {
			across = append(across, plot.Tick{Value: float64(i), Label: ClipWords(name, nameColumns)})
			down = append(down, plot.Tick{Value: y, Label: ClipWords(name, nameColumns)})
		}
		for j := 0; j < len(names) && len(names) <= mostWritten; j++ {
			ink := Ink
			if math.Abs(values[i][j]) > 0.7 {
				ink = white
			}
			c.label(Point{float64(j), y}, fmt.Sprintf("%.2f", values[i][j]), ink, text.XCenter, 0)
		}
	}
	c.X.Tick.Marker, c.Y.Tick.Marker = across, down
	c.X.Width, c.X.Tick.Length, c.X.Padding, c.Y.Padding = 0, 0, 6, 2
	c.X.Tick.Label.Rotation, c.X.Tick.Label.XAlign, c.X.Tick.Label.YAlign = math.Pi/4, text.XRight, text.YCenter
	return c.draw(vg.Length(min(180+40*len(names), 420)))
}
