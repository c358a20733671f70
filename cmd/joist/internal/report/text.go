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

	"github.com/joistflow/joist/cmd/joist/internal/render"
	"github.com/joistflow/joist/cmd/joist/internal/report/figure"
	"github.com/joistflow/joist/schemas"
)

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

// isDate reports whether a time of the table is in Unix seconds. In a table without timestamps that is a
// guess.
func (t table) isDate(at int64) bool {
	return render.IsDate(at) || slices.ContainsFunc(t.Schema.Fields, func(field schemas.Field) bool { return field.Timestamp })
}

func (t table) timeText(at int64) string {
	if !t.isDate(at) {
		return strconv.FormatInt(at, 10)
	}
	return strings.TrimSuffix(time.Unix(at, 0).UTC().Format("2006-01-02 15:04"), " 00:00")
}

// visible cuts a user's text short, and replaces the characters that would hide or reorder the text
// around them, or that XML forbids. The templates do the escaping.
func visible(text string) string {
	const columns = 120
	return strings.Map(func(r rune) rune {
		if unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Noncharacter_Code_Point) {
			return unicode.ReplacementChar
		}
		return r
	}, figure.ClipWords(text, columns))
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
	return fmt.Sprintf("The first %d of %s.", shown, render.Count(all, noun))
}
