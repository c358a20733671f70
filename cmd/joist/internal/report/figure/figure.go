// Package figure draws the report's pictures as inline SVG: charts with gonum/plot, and diagrams from
// templates. Both escape the text that they are given.
package figure

import (
	_ "embed" // for the templates
	"fmt"
	"html/template"
	"image/color"
	"math"
	"strconv"
	"strings"

	"github.com/mattn/go-runewidth"
)

// Color is an opaque colour, as 0xRRGGBB.
type Color uint32

// The colours that are not a series'.
const (
	Ink   Color = 0x1f2937
	Muted Color = 0x5b6575
	Grey  Color = 0xa8b0bd
	faint Color = 0xe8ebf0
	white Color = 0xffffff
)

// Colors is how many series can be told apart.
const Colors = 8

// SeriesColor returns the colour of series i.
func SeriesColor(i int) Color {
	return [Colors]Color{0x2f6fbf, 0xe8802a, 0x1f9e89, 0xcf4a5c, 0x8b62c4, 0xc2a10f, 0x45b1dd, 0x94664a}[i%Colors]
}

// RGBA makes Color a color.Color.
func (c Color) RGBA() (r, g, b, a uint32) { return c.alpha(0xff).RGBA() }

func (c Color) String() string { return fmt.Sprintf("#%06x", uint32(c)) }

func (c Color) alpha(a uint8) color.NRGBA {
	return color.NRGBA{R: uint8(c >> 16), G: uint8(c >> 8), B: uint8(c), A: a}
}

// Point is a place in a chart's own units, or in a diagram's pixels.
type Point struct{ X, Y float64 }

func (p Point) String() string { return fmt.Sprintf("%.1f,%.1f", p.X, p.Y) }

func (p Point) distance(q Point) float64 { return math.Hypot(p.X-q.X, p.Y-q.Y) }

// Figure is a drawing, or the reason why it could not be made.
type Figure struct {
	markup string
	err    error
}

// SVG returns the drawing as an element for a page.
func (f Figure) SVG() (template.HTML, error) { return template.HTML(f.markup), f.err }

//go:embed diagrams.html
var diagramTemplates string

// diagram fills in one of the templates.
func diagram(name string, data any) Figure {
	var markup strings.Builder
	templates, err := template.New("").Parse(diagramTemplates)
	if err == nil {
		err = templates.ExecuteTemplate(&markup, name, data)
	}
	return Figure{markup.String(), err}
}

// short writes a number in about four characters, such as 0.25, 150 or 32k.
func short(x float64) string {
	const suffixes = "kMGTPE"
	if size := math.Abs(x); size >= 1e3 && size < 1e21 {
		power := int(math.Log10(size)+1e-9) / 3
		return strconv.FormatFloat(x/math.Pow10(3*power), 'g', 4, 64) + suffixes[power-1:power]
	}
	return strconv.FormatFloat(x, 'g', 4, 64)
}

// clip shortens text to so many columns.
func clip(text string, columns int) string { return runewidth.Truncate(text, columns, "…") }

// ClipWords shortens text to so many columns, at the end of a word unless that leaves too little.
func ClipWords(text string, columns int) string {
	clipped := clip(text, columns)
	if end := strings.LastIndexAny(clipped, " -_/@"); clipped != text && end >= 4 {
		return strings.TrimRight(clipped[:end], ",;:") + "…"
	}
	return clipped
}

func tenths(x float64) float64 { return math.Round(x*10) / 10 }
