package report

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/joistflow/joist/cmd/joist/internal/report/figure"
)

// FigureSignature starts the file of every figure.
const FigureSignature = figure.Signature

// File is a chart as an SVG document.
type File struct {
	Name     string // of small ASCII letters, digits and hyphens, with the extension
	Contents []byte
}

// Figures returns each chart of the page as a file, named after its table and its title.
func (r *Report) Figures() ([]File, error) {
	var files []File
	words, taken := regexp.MustCompile(`[a-z0-9]+`), map[string]bool{}
	for _, section := range r.Sections {
		for _, c := range section.Cards {
			chart := c.chart()
			if chart == nil {
				continue
			}
			contents, err := chart.File(c.Title, c.Legend, sentences(c.Reading, c.Note))
			if err != nil {
				return nil, err
			}
			stem := strings.Join(words.FindAllString(strings.ToLower(c.Table+" "+c.Title), -1), "-")
			name := stem
			for n := 2; taken[name]; n++ {
				name = fmt.Sprint(stem, "-", n)
			}
			taken[name] = true
			files = append(files, File{name + ".svg", contents})
		}
	}
	return files, nil
}

// chart is a card's figure, or else its grid if that has bars. It may be nil.
func (c card) chart() *figure.Figure {
	if c.Figure != nil || c.Grid == nil || len(c.Grid.Rows) == 0 || !slices.ContainsFunc(c.Grid.Rows[0], func(c cell) bool { return c.Bar != nil }) {
		return c.Figure
	}
	rows := make([][]figure.Cell, len(c.Grid.Rows))
	for i, row := range c.Grid.Rows {
		for _, c := range row {
			rows[i] = append(rows[i], figure.Cell{Picture: c.Picture, Bar: c.Bar, Text: c.Text, Detail: c.Detail, IsNumber: c.Class == "number"})
		}
	}
	return new(figure.Table(c.Grid.Head, rows))
}
