package figure

import "github.com/mattn/go-runewidth"

// Bar is a bar within a cell of a table. Its numbers are percentages of the cell's width.
type Bar struct {
	Start, Length float64
	Color         Color
	Rules         []float64
	Whisker       []float64 // its two ends, if there is one
}

// Draw draws the bar as wide as the space that it is given, and barHeight high.
func (b Bar) Draw() Figure { return diagram("bar", b) }

// Cell is a cell of a Table. Its text follows its picture or bar.
type Cell struct {
	Picture      *Figure
	Bar          *Bar
	Text, Detail string
	IsNumber     bool
}

const (
	barWidth, barHeight = 200, 22
	pictureSide         = 60
	letterWidth         = 7 // about, at textSize
	gap                 = 12
)

// Table draws a table of bars as one picture. A heading is aligned as its column's first cell.
func Table(head []string, rows [][]Cell) Figure {
	const headHeight = 24
	var s sheet
	rowHeight := float64(barHeight + gap/2)
	if len(rows) > 0 && rows[0][0].Picture != nil {
		rowHeight = pictureSide + gap/2
	}
	for column, heading := range head {
		width := textWidth(heading)
		for _, row := range rows {
			width = max(width, row[column].indent()+max(textWidth(row[column].Text), textWidth(row[column].Detail)))
		}
		at := caption{Point: Point{s.Width, textSize}, Text: heading, Size: textSize, Color: Muted}
		if len(rows) > 0 && rows[0][column].IsNumber {
			at.X, at.Ends = at.X+width, true
		}
		s.Captions = append(s.Captions, at)
		for i, row := range rows {
			at.Y = headHeight + (float64(i)+0.5)*rowHeight
			s.addCell(row[column], at)
		}
		s.Width += width + gap
	}
	s.Height = headHeight + float64(len(rows))*rowHeight
	return diagram("table", s)
}

func (c Cell) indent() float64 {
	switch {
	case c.Picture != nil:
		return pictureSide + gap
	case c.Bar != nil:
		return barWidth + gap
	default:
		return 0
	}
}

// addCell draws a cell whose middle is level with at, and whose text is aligned as that is.
func (s *sheet) addCell(c Cell, at caption) {
	if c.Picture != nil {
		s.Pictures = append(s.Pictures, placed{*c.Picture, Point{at.X, at.Y - pictureSide/2}, pictureSide, pictureSide})
	}
	if c.Bar != nil {
		s.Pictures = append(s.Pictures, placed{c.Bar.Draw(), Point{at.X, at.Y - barHeight/2}, barWidth, barHeight})
	}
	at.X, at.Y, at.Text, at.Color = at.X+c.indent(), at.Y+4, c.Text, Ink
	if c.Detail != "" {
		s.Captions = append(s.Captions, caption{Point: Point{at.X, at.Y + 8}, Text: c.Detail, Size: textSize - 2, Color: Muted})
		at.Y -= 8
	}
	s.Captions = append(s.Captions, at)
}

func textWidth(text string) float64 { return float64(letterWidth * runewidth.StringWidth(text)) }
