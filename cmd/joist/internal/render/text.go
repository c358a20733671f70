package render

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/dustin/go-humanize"

	"github.com/joistflow/joist/schemas"
)

// DisplayText returns a value for people to read: numbers are rounded, and long sets are shortened.
func DisplayText(table *schemas.Table, index, row int) string {
	column := &table.Columns[index]
	switch kind := table.Schema.Fields[index].Kind; {
	case column.IsNull(row):
		return "-"
	case kind == schemas.Float && math.Abs(column.Floats[row]) >= 1000 && math.Abs(column.Floats[row]) < 1e18:
		return strconv.FormatFloat(column.Floats[row], 'f', 0, 64)
	case kind == schemas.Float:
		return strconv.FormatFloat(column.Floats[row], 'g', 4, 64)
	case table.Schema.Fields[index].Timestamp:
		return strings.TrimSuffix(time.Unix(column.Ints[row], 0).UTC().Format(time.DateTime), " 00:00:00")
	case kind == schemas.Vertices:
		return ListNames(table.Names(index, row))
	default:
		return table.Text(index, row)
	}
}

// ListNames joins the first few names, and says how many more there are.
func ListNames(names []string) string {
	const most = 8
	if len(names) > most+1 {
		return fmt.Sprintf("%s and %d more", JoinNames(names[:most]), len(names)-most)
	}
	return JoinNames(names)
}

// JoinNames puts commas between names, and quotes around one that would read as two.
func JoinNames(names []string) string {
	shown := slices.Clone(names)
	for i, name := range shown {
		if strings.Contains(name, ", ") {
			shown[i] = `"` + name + `"`
		}
	}
	return strings.Join(shown, ", ")
}

// Printable escapes the characters that a terminal would act on.
func Printable(text string) string {
	var safe strings.Builder
	for _, r := range text {
		if unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) {
			safe.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		} else {
			safe.WriteRune(r)
		}
	}
	return safe.String()
}

// Count returns "1 row" or "1,200 rows".
func Count[N int | int64](n N, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return humanize.Comma(int64(n)) + " " + noun
}
