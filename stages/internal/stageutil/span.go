package stageutil

import (
	"errors"
	"math/big"
	"regexp"
	"strings"
	"time"

	"github.com/joistflow/joist/pipeline"
)

// Span is a length of time in the data's own unit.
type Span struct {
	Text   string // as the user wrote it
	Length int64
	// IsDuration is set if it was written with a unit, such as 7d, and not as a plain number.
	IsDuration bool
}

// readSpan reads an option of a window stage that holds a number or a duration.
func readSpan(window *pipeline.Node, option string) (s Span, err error) {
	if !window.Has(option) {
		return Span{}, nil
	}
	s.Text = window.Text(option)
	if s.Length, s.IsDuration, err = parseLength(s.Text, window.Text("unit")); err != nil {
		return Span{}, window.Errorf(option, "%s: %q %v", option, s.Text, err)
	}
	return s, nil
}

// readWidth is readSpan for a span that cannot be empty.
func readWidth(window *pipeline.Node, option string) (Span, error) {
	s, err := readSpan(window, option)
	if err == nil && window.Has(option) && s.Length <= 0 {
		return Span{}, window.Errorf(option, "%s must be more than zero, not %s", option, s.Text)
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
				"(months vary in length: write 30d, or for calendar windows every: day, week, month, quarter or year)")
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
