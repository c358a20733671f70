package report

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/dustin/go-humanize"
	"github.com/mattn/go-runewidth"

	"github.com/joistflow/joist/cmd/joist/internal/report/figure"
)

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
		if used += len(name) + padding; i >= fewest && used > room && all-i > 1 {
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

// bar is a bar within a cell. Its numbers are percentages of the cell's width.
type bar struct {
	Start, Length float64
	Color         figure.Color
	Rules         []float64
	Whisker       []float64 // its two ends, if there is one
}

// ruler places the values of a column of bars.
type ruler struct {
	low, high float64
	log       bool
	rules     []float64
}

// logRuler has a rule at each power of ten. Its values must be positive.
func logRuler(least, most float64) ruler {
	r := ruler{low: math.Pow(10, math.Ceil(math.Log10(least))-1), high: most, log: true}
	for rule := r.low; rule <= most; rule *= 10 {
		r.rules = append(r.rules, rule)
	}
	return r
}

func (r ruler) at(x float64) float64 {
	if r.high <= r.low {
		return 0
	}
	x = min(max(x, r.low), r.high)
	share := (x - r.low) / (r.high - r.low)
	if r.log {
		share = math.Log(x/r.low) / math.Log(r.high/r.low)
	}
	return math.Round(share*1000) / 10
}

// cell returns a bar from zero to x, with a whisker that reaches margin to either side.
func (r ruler) cell(x, margin float64) cell {
	b := &bar{Start: r.at(min(x, 0)), Color: figure.SeriesColor(0)}
	if b.Length = math.Round((r.at(max(x, 0))-b.Start)*10) / 10; x < 0 {
		b.Color = figure.SeriesColor(1)
	}
	for _, rule := range r.rules {
		b.Rules = append(b.Rules, r.at(rule))
	}
	if margin > 0 {
		b.Whisker = []float64{r.at(x - margin), r.at(x + margin)}
	}
	return cell{Class: "bar", Bar: b}
}

func whole[N int | int64](n N) string { return humanize.Comma(int64(n)) }

// decimal writes three significant digits, or all those before the point.
func decimal(x float64) string {
	if size := math.Abs(x); size >= 100 && size < 1e15 {
		return whole(int64(math.Round(x)))
	}
	return strconv.FormatFloat(x, 'g', 3, 64)
}

func percent(share float64) string {
	switch {
	case share > 0 && share < 1e-5:
		return "<0.001%"
	case share < 0.01:
		return humanize.FtoaWithDigits(math.Round(share*1e5)/1e3, 3) + "%"
	default:
		return decimal(100*share) + "%"
	}
}

func counted[N int | int64](n N, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return whole(n) + " " + noun
}

// groupsOf names the groups of a size.
func groupsOf(size int64) string {
	switch size {
	case 2:
		return "pairs"
	case 3:
		return "triples"
	default:
		return fmt.Sprint("groups of ", size)
	}
}

// isDate guesses whether a time is in Unix seconds, which the lake does not record: it is if that puts
// it between 1980 and 2100.
func isDate(t int64) bool { return t >= 315_532_800 && t < 4_102_444_800 }

func timeText(t int64) string {
	if !isDate(t) {
		return strconv.FormatInt(t, 10)
	}
	return strings.TrimSuffix(time.Unix(t, 0).UTC().Format("2006-01-02 15:04"), " 00:00")
}

// visible cuts a user's text short, and replaces the characters that would hide or reorder the text
// around them. The templates do the escaping.
func visible(text string) string {
	const columns = 80
	return strings.Map(func(r rune) rune {
		if unicode.In(r, unicode.Cc, unicode.Bidi_Control) {
			return unicode.ReplacementChar
		}
		return r
	}, runewidth.Truncate(text, columns, "…"))
}

// sentences joins the notes that are not empty.
func sentences(notes ...string) string {
	return strings.Join(slices.DeleteFunc(notes, func(note string) bool { return note == "" }), " ")
}

// firstOf notes that a list was cut, if it was.
func firstOf(shown, all int, noun string) string {
	if shown >= all {
		return ""
	}
	return fmt.Sprintf("The first %d of %s.", shown, counted(all, noun))
}
