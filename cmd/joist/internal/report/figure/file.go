package figure

import (
	_ "embed" // for the style
	"fmt"
	"html/template"
	"strings"
)

// Signature starts every SVG file, so that one can be told from any other.
const Signature = "<!-- Joist figure -->\n"

//go:embed figure.css
var style string

// Style is the CSS that a page with figures needs.
func Style() string { return style }

// sheet is a drawing made of others, and of text.
type sheet struct {
	Width, Height float64
	Pictures      []placed
	Swatches      []swatch
	Captions      []caption
}

type placed struct {
	Figure
	Point
	Width, Height float64
}

type swatch struct {
	Point
	Color Color
}

type caption struct {
	Point
	Text  string
	Size  int
	Color Color
	Ends  bool // at its point, where other text starts
}

// File returns the figure as an SVG document that stands alone, with a title above it, and a legend and a
// note below.
func (f Figure) File(title string, legend []Series, note string) ([]byte, error) {
	const margin, line = 16, 18
	if f.err != nil {
		return nil, f.err
	}
	var width, height float64
	_, box, _ := strings.Cut(f.markup, `viewBox="0 0 `)
	if _, err := fmt.Sscanf(box, "%g %g", &width, &height); err != nil {
		return nil, fmt.Errorf("the figure %q has no size: %w", title, err)
	}
	s := sheet{Width: max(width, 1.2*textWidth(title), chartWidth) + 2*margin}
	s.Captions = []caption{{Point: Point{margin, margin + 12}, Text: title, Size: textSize + 3, Color: Ink}}
	s.Pictures = []placed{{f, Point{margin, margin + 28}, width, height}}
	at := Point{margin, margin + 28 + height + line}
	for _, series := range legend {
		if at.X > margin && at.X+gap+textWidth(series.Name) > s.Width-margin {
			at = Point{margin, at.Y + line}
		}
		s.Swatches = append(s.Swatches, swatch{Point{at.X + 5, at.Y - 4}, series.Color})
		s.Captions = append(s.Captions, caption{Point: Point{at.X + 14, at.Y}, Text: series.Name, Size: textSize, Color: Ink})
		at.X += textWidth(series.Name) + 2*gap
	}
	if len(legend) > 0 {
		at.Y += line + 4
	}
	for _, words := range wrap(note, 1.2*(s.Width-2*margin)) { // the note's letters are smaller
		s.Captions = append(s.Captions, caption{Point: Point{margin, at.Y}, Text: words, Size: textSize - 2, Color: Muted})
		at.Y += line - 3
	}
	s.Height = at.Y
	file := diagram("file", struct {
		sheet
		Title string
		Style template.CSS
	}{s, title, template.CSS(style)})
	return []byte(Signature + file.markup), file.err
}

// wrap breaks text into lines between its words.
func wrap(text string, width float64) (lines []string) {
	for word := range strings.FieldsSeq(text) {
		if last := len(lines) - 1; last >= 0 && textWidth(lines[last]+" "+word) <= width {
			lines[last] += " " + word
		} else {
			lines = append(lines, word)
		}
	}
	return lines
}
