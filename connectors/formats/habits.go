package formats

import "fmt"

// The ways of writing dates and fractions.
const (
	dayFirst     = "dmy"
	monthFirst   = "mdy"
	decimalPoint = "point"
	decimalComma = "comma"
)

// habit is a choice that holds for a whole source, and that some values show and others need:
// 25/03/2024 shows that days come first, and 01/02/2024 needs to know.
type habit struct {
	option   string // the option that sets it
	ways     [2]string
	way      string // as set or shown so far
	given    bool   // by the option
	evidence string // the value that showed it, and its place
	guessed  bool   // a value needed it before it was known, and took ways[0]
	doubt    error  // the first such value for which a guess will not do
	clash    error
}

type habits struct {
	dates, decimals habit
	times           string // timesAsDates or timesAsNumbers, once a time has shown which
}

// The kinds of time that cannot be compared with each other.
const (
	timesAsDates   = "dates"
	timesAsNumbers = "numbers"
)

func newHabits(o Options) habits {
	return habits{
		dates:    habit{option: "date_order", ways: [2]string{dayFirst, monthFirst}, way: o.DateOrder, given: o.DateOrder != ""},
		decimals: habit{option: "decimal", ways: [2]string{decimalPoint, decimalComma}, way: o.Decimal, given: o.Decimal != ""},
	}
}

// show takes a value that can be written in only one way. It is a bad value if the option says
// otherwise; if other values do, there is no telling which are the bad ones.
func (h *habit) show(way string, value []byte, j *journal, line int) error {
	switch {
	case h.way == way:
	case h.given:
		return fmt.Errorf("%s does not fit %s: %s", quoted(value), h.option, h.way)
	case h.way == "":
		h.way, h.evidence = way, quoted(value)+" at "+j.place(line)
	case h.clash == nil:
		h.clash = j.fail(line, fmt.Errorf("%s is written as %s, but %s as %s; mend one, or set %s and on_error: skip",
			quoted(value), way, h.evidence, h.way, h.option))
	}
	return nil
}

// need returns the way to read a value that can be read in both. Unless the usual way may be
// taken for granted, the value is an error if nothing else shows the way.
func (h *habit) need(value []byte, granted bool, j *journal, line int) string {
	if h.way != "" {
		return h.way
	}
	h.guessed = true
	if !granted && h.doubt == nil {
		h.doubt = j.fail(line, fmt.Errorf("%s can be read in two ways, and nothing else in the input settles which; set %s to %s or %s",
			quoted(value), h.option, h.ways[0], h.ways[1]))
	}
	return h.ways[0]
}

// misled reports whether values were read by a guess that later ones showed to be wrong.
func (h *habit) misled() bool { return h.guessed && h.way == h.ways[1] }

// settled returns the way that the values read so far rely on, if any, or why there is none.
func (h *habit) settled() (string, error) {
	switch {
	case h.clash != nil:
		return "", h.clash
	case h.way != "" || !h.guessed:
		return h.way, nil
	}
	return h.ways[0], h.doubt
}

// assume starts from what an earlier read settled.
func (h *habit) assume(way string) {
	if !h.given && way != "" {
		h.way, h.evidence = way, "another value"
	}
}
