package window

import (
	"errors"
	"fmt"
	"math/big"
	"regexp"
	"strings"
	"time"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
)

// span is a length of time in the data's own unit.
type span struct {
	option, text string // as the user wrote it
	length       int64
	// assumesSeconds is set for a duration with no unit option, which the times must then bear out.
	assumesSeconds bool
}

// readSpan reads an option that holds a number or a duration.
func readSpan(node *pipeline.Node, option string) (span, error) {
	s := span{option: option, text: node.Text(option)}
	length, isDuration, err := parseLength(s.text, node.Text("unit"))
	if err != nil {
		return span{}, node.Errorf(option, "%s: %q %v", option, s.text, err)
	}
	s.length, s.assumesSeconds = length, isDuration && !node.Has("unit")
	return s, nil
}

// readWidth is readSpan for a span that cannot be empty.
func readWidth(node *pipeline.Node, option string) (span, error) {
	s, err := readSpan(node, option)
	if err == nil && s.length <= 0 {
		return span{}, node.Errorf(option, "%s must be more than zero, not %s", option, s.text)
	}
	return s, err
}

// parseLength converts a number, or a duration such as 1d12h, to the unit, which is seconds if empty.
// It works in exact fractions: time.ParseDuration knows no days, and ends at 292 years.
func parseLength(text, unit string) (length int64, isDuration bool, err error) {
	const number = `\d+(?:\.\d+)?`
	text = strings.NewReplacer("_", "", " ", "").Replace(text)
	total := new(big.Rat)
	if regexp.MustCompile(`^-?` + number + `(?:e\+?\d\d?)?$`).MatchString(text) {
		total.SetString(text)
	} else {
		term := `(` + number + `)(ns|us|µs|ms|s|m|h|d|w)`
		if !regexp.MustCompile(`^-?(?:` + term + `)+$`).MatchString(text) {
			return 0, false, errors.New("is neither a number nor a duration such as 90s, 15m, 12h, 7d or 2w " +
				"(months and years vary in length: write 30d or 365d)")
		}
		for _, match := range regexp.MustCompile(term).FindAllStringSubmatch(text, -1) {
			amount, _ := new(big.Rat).SetString(match[1])
			total.Add(total, amount.Mul(amount, big.NewRat(int64(unitLength(match[2])), int64(unitLength(unit)))))
		}
		if strings.HasPrefix(text, "-") {
			total.Neg(total)
		}
		isDuration = true
	}
	switch {
	case !total.IsInt() && isDuration:
		return 0, false, errors.New("is not a whole number of the data's units; set unit to what its times count (s, ms, us or ns)")
	case !total.IsInt():
		return 0, false, errors.New("is not a whole number, as times are")
	case !total.Num().IsInt64():
		return 0, false, errors.New("is longer than 64-bit times can span")
	}
	return total.Num().Int64(), isDuration, nil
}

func unitLength(unit string) time.Duration {
	switch unit {
	case "ns":
		return time.Nanosecond
	case "us", "µs":
		return time.Microsecond
	case "ms":
		return time.Millisecond
	case "m":
		return time.Minute
	case "h":
		return time.Hour
	case "d":
		return 24 * time.Hour
	case "w":
		return 7 * 24 * time.Hour
	default:
		return time.Second
	}
}

// likelyUnit guesses what a Unix time counts. In seconds, 1e11 is the year 5138; in milliseconds, 1973.
func likelyUnit(t int64) (unit, name string) {
	switch t = max(t, -(t + 1)); {
	case t < 1e11:
		return "s", "seconds"
	case t < 1e14:
		return "ms", "milliseconds"
	case t < 1e17:
		return "us", "microseconds"
	default:
		return "ns", "nanoseconds"
	}
}

// times returns a table's times, having checked that every row has one that the spans can measure.
func times(table *schemas.Table, spans ...span) ([]int64, error) {
	column := table.Column("time")
	for row, missing := range column.Nulls {
		if missing {
			return nil, fmt.Errorf("the interaction %s has no time, and a window needs one on every row: "+
				"give it one in the input or, if no row has one, name the time column with the time option of ingest", describe(table, row))
		}
	}
	for _, s := range spans {
		if !s.assumesSeconds {
			continue
		}
		for _, t := range column.Ints {
			if unit, name := likelyUnit(t); unit != "s" {
				return nil, fmt.Errorf("%s: %s takes times to be seconds, but the time %d looks like %s: "+
					"add unit: %s to this stage (or unit: s if they are seconds)", s.option, s.text, t, name, unit)
			}
		}
	}
	return column.Ints, nil
}

// describe names a row by its first few members.
func describe(table *schemas.Table, row int) string {
	const shown = 4
	members := table.Column("members").Sets.At(row)
	names := make([]string, 0, shown+1)
	for _, v := range members[:min(len(members), shown)] {
		names = append(names, fmt.Sprintf("%q", table.Labels[v]))
	}
	if len(members) > shown {
		names = append(names, "…")
	}
	return "{" + strings.Join(names, ", ") + "}"
}
