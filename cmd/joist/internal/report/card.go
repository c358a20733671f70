package report

import "github.com/joistflow/joist/cmd/joist/internal/report/figure"

// card is one titled box of the page. Its parts are all optional.
type card struct {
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
	overWindows bool // it belongs with the other charts of windows
}

// width is how much of a row a card asks for: half of it, unless it is one of these.
type width string

const (
	slim   width = "slim"
	narrow width = "narrow"
	broad  width = "broad"
	wide   width = "wide"
)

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
	Names   []string
	Picture *figure.Figure
	Swatch  *figure.Color
	Bar     *bar
}

func textCell(text string) cell   { return cell{Class: "text", Text: visible(text)} }
func numberCell(text string) cell { return cell{Class: "number", Text: text} }

// namesCell lists the first names of a set that has so many in all.
func namesCell(names []string, all int) cell {
	const fewest, room, padding = 4, 300, 4
	c, used := cell{Class: "names"}, 0
	for i, name := range names {
		used += len(name) + padding
		if i >= fewest && used > room && all-i > 1 {
			break
		}
		c.Names = append(c.Names, visible(name))
	}
	if all > len(c.Names) {
		c.Text = "and " + whole(all-len(c.Names)) + " more"
	}
	return c
}

func simpletCell(name string) cell {
	return cell{Class: "shape", Text: visible(name), Picture: new(figure.Simplet(name))}
}
