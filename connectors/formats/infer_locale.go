package formats

import (
	"fmt"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
)

// The ways of writing dates and fractions.
const (
	dayFirst     = "dmy"
	monthFirst   = "mdy"
	decimalPoint = "point"
	decimalComma = "comma"
)

// convention is a choice between two notations that holds for a whole source. Some values reveal
// it and others depend on it: 25/03/2024 shows that days come first, and 01/02/2024 is ambiguous.
type convention struct {
	option     string // the option that sets it
	choices    [2]string
	choice     string // as set by the option or observed; empty until then
	fromOption bool
	evidence   string // the value that revealed it, and its position
	guessed    bool   // an ambiguous value came before it was known, and was read as choices[0]
	ambiguity  error  // for the first such value that may not be guessed
	conflict   error
}

// locale is how a source writes its dates, fractions and times.
type locale struct {
	dates, decimals convention
	times           string // timesAsDates or timesAsNumbers, once a time has shown which
}

// The kinds of time that cannot be compared with each other.
const (
	timesAsDates   = "dates"
	timesAsNumbers = "numbers"
)

func newLocale(o Options) locale {
	return locale{
		dates:    convention{option: "date_order", choices: [2]string{dayFirst, monthFirst}, choice: o.DateOrder, fromOption: o.DateOrder != ""},
		decimals: convention{option: "decimal", choices: [2]string{decimalPoint, decimalComma}, choice: o.Decimal, fromOption: o.Decimal != ""},
	}
}

// assume starts from the date order and decimal mark that an earlier read found.
func (l *locale) assume(dates, decimals string) {
	l.dates.assume(dates)
	l.decimals.assume(decimals)
}

// describe sets the options that the values have settled. A decimal point needs none.
func (l *locale) describe(o *Options) {
	o.DateOrder = l.dates.choice
	if l.decimals.choice == decimalComma {
		o.Decimal = decimalComma
	}
}

// guessedWrong reports whether the rows must be read again, with what is known by now.
func (l *locale) guessedWrong() bool { return l.dates.guessedWrong() || l.decimals.guessedWrong() }

// observe records a value that fits only one choice. If the option says otherwise, the value is
// bad. If earlier values do, either may be wrong, so the conflict fails the whole read.
func (c *convention) observe(choice string, value []byte, d *diagnostics, line int) error {
	switch {
	case c.choice == choice:
	case c.fromOption:
		return fmt.Errorf("%s does not fit %s: %s", cell.Quote(value), c.option, c.choice)
	case c.choice == "":
		c.choice, c.evidence = choice, cell.Quote(value)+" at "+d.position(line)
	case c.conflict == nil:
		c.conflict = d.fail(line, fmt.Errorf("%s is written as %s, but %s as %s; mend one, or set %s and on_error: skip",
			cell.Quote(value), choice, c.evidence, c.choice, c.option))
	}
	return nil
}

// resolve returns the choice by which to read an ambiguous value: the first, if none is known yet.
// Unless mayGuess is set, the read then fails if no later value reveals the choice.
func (c *convention) resolve(value []byte, mayGuess bool, d *diagnostics, line int) string {
	if c.choice != "" {
		return c.choice
	}
	c.guessed = true
	if !mayGuess && c.ambiguity == nil {
		c.ambiguity = d.fail(line, fmt.Errorf("%s can be read in two ways, and nothing else in the input settles which; set %s to %s or %s",
			cell.Quote(value), c.option, c.choices[0], c.choices[1]))
	}
	return c.choices[0]
}

// guessedWrong reports whether values were read by a guess that later ones showed to be wrong.
func (c *convention) guessedWrong() bool { return c.guessed && c.choice == c.choices[1] }

// result returns the choice that the values read so far rely on, if any, or why there is none.
func (c *convention) result() (string, error) {
	switch {
	case c.conflict != nil:
		return "", c.conflict
	case c.choice != "" || !c.guessed:
		return c.choice, nil
	}
	return c.choices[0], c.ambiguity
}

// assume starts from the choice that an earlier read found.
func (c *convention) assume(choice string) {
	if !c.fromOption && choice != "" {
		c.choice, c.evidence = choice, "another value"
	}
}
