package report

import "github.com/joistflow/joist/cmd/joist/internal/report/figure"

// card is one titled box of the page. Its parts are all optional.
type card struct {
	ID          string // its anchor
	Title       string
	Table       string
	Reading     string // one sentence on how to read it
	Tiles       []tile
	Figure      *figure.Figure
	Legend      []figure.Series
	Grid        *grid
	Folds       []fold
	Note        string // what was left out or pooled
	Width       width
	Finding     *finding
	Unsearched  bool // its names are not those of vertices
	index       *nameIndex
	overWindows bool // it belongs with the other charts of windows
}

// width is how much of a row a card asks for: half of it, unless it is one of these.
type width string

const (
	broad width = "broad"
	wide  width = "wide"
)

// finding is the main thing that a card shows, for the top of the page.
type finding struct {
	Topic, Text string
	About       *cell
}

type tile struct{ Value, Label string }

// fold is a grid that opens on a click.
type fold struct {
	Title, Detail string
	Grid          *grid
}

// grid is a table of the page. A heading is aligned as its column's first cell.
type grid struct {
	Head []string
	Rows [][]cell
}

func (g *grid) add(cells ...cell) { g.Rows = append(g.Rows, cells) }

type cell struct {
	Class   string
	Text    string
	Detail  string // a simplet's letters, or what opens the folded names
	Names   []string
	Folded  []string // further names, which show on a click
	Example []lettered
	Picture *figure.Figure
	Swatch  *figure.Color
	Bar     *figure.Bar
}

// lettered is a vertex of an example of a simplet.
type lettered struct{ Letter, Name string }

func textCell(text string) cell   { return cell{Class: "text", Text: visible(text)} }
func numberCell(text string) cell { return cell{Class: "number", Text: text} }

// namesCell shows the first names of a set that has so many in all, and folds the others that it is given.
func namesCell(names []string, all int) cell {
	const fewest, room, padding = 3, 150, 4
	c, used := cell{Class: "names"}, 0
	for i, name := range names {
		used += len(name) + padding
		if len(c.Folded) > 0 || i >= fewest && used > room && all-i > 1 {
			c.Folded = append(c.Folded, visible(name))
		} else {
			c.Names = append(c.Names, visible(name))
		}
	}
	c.Detail = whole(all-len(c.Names)) + " more"
	if all > len(names) {
		c.Text = "and " + whole(all-len(names)) + " that joist show lists"
	}
	return c
}

// firstNames returns as many names as fit in about so many bytes of the page, and at least a few.
func firstNames(names []string, bytes int) (first []string, used int) {
	const fewest = 12
	for i, name := range names {
		if i >= fewest && used >= bytes {
			return names[:i], used
		}
		used += len(name) + len("<bdi></bdi> ")
	}
	return names, used
}
