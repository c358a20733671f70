package formats

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
)

const (
	flooredNotice    = "times are whole numbers, so a fraction was rounded down"
	mixedTimesRemedy = "write them all as dates such as 2024-03-25, or all as numbers; time: none (--time none) ignores times"
)

// ParseTime reads a time as an input may spell it. A number keeps its own unit. A calendar time
// becomes Unix seconds, and is taken as UTC if it names no zone.
func ParseTime(text string) (value int64, calendar bool, err error) {
	b := newBuilder(context.Background(), Options{}, 0)
	trimmed := cell.Trim([]byte(text))
	value, ok, err := b.parseTime(cell.Value{Text: trimmed}, 0)
	if err != nil || !ok {
		return 0, false, fmt.Errorf("%s is neither a number nor a date such as 2024-03-25 or 2024-03-25T14:30:00Z", cell.Quote(text))
	}
	if b.locale.dates.ambiguity != nil || b.locale.decimals.ambiguity != nil {
		return 0, false, fmt.Errorf("%s can be read in two ways; write a date as 2024-03-25, and a number without commas", cell.Quote(text))
	}
	return value, b.locale.times == timesAsDates, nil
}

// parseTime reads a cell of the time column; ok is false for an empty one.
func (b *builder) parseTime(c cell.Value, line int) (value int64, ok bool, err error) {
	if n, ok := plainNumber(c.Text); ok {
		return b.numberTime(int64(n), c.Text)
	}
	if isMissing(c.Text) && c.Kind != cell.List {
		return 0, false, nil
	}
	if moment, ok := parseISO(c.Text); ok {
		if moment.Nanosecond() != 0 {
			b.warn(line, flooredNotice)
		}
		return b.dateTime(moment.Unix(), c.Text)
	}
	// Nanosecond times need all 64 bits, which a float does not have.
	if digits, ok := wholeNumber(c.Text); ok {
		if value, err := strconv.ParseInt(string(digits), 10, 64); err == nil {
			return b.numberTime(value, c.Text)
		}
	}
	number, ok, err := b.parseNumber(c, line)
	switch {
	case err != nil:
		return 0, false, fmt.Errorf("the time %w", err)
	case !ok:
		return b.parseFreeFormTime(c.Text, line)
	case math.Abs(number) >= math.MaxInt64:
		return 0, false, fmt.Errorf("the time %s does not fit in 64 bits", cell.Quote(c.Text))
	case number != math.Floor(number):
		b.warn(line, flooredNotice)
	}
	return b.numberTime(int64(math.Floor(number)), c.Text)
}

// numberTime accepts a time that was written as a number. Beside dates, only Unix seconds are on
// the same scale: 2024 or 20240301 would fall in 1970.
func (b *builder) numberTime(value int64, text []byte) (int64, bool, error) {
	const year1973, year2100 = 100_000_000, 4_102_444_800
	if value >= year1973 && value < year2100 {
		return value, true, nil
	}
	if b.locale.times == timesAsDates {
		return 0, false, fmt.Errorf("the time %s is a plain number, but earlier times are dates; %s", cell.Quote(text), mixedTimesRemedy)
	}
	b.locale.times = timesAsNumbers
	return value, true, nil
}

// dateTime accepts a time that was written as a date.
func (b *builder) dateTime(seconds int64, text []byte) (int64, bool, error) {
	if b.locale.times == timesAsNumbers {
		return 0, false, fmt.Errorf("the time %s is a date, but earlier times are plain numbers; %s", cell.Quote(text), mixedTimesRemedy)
	}
	b.locale.times = timesAsDates
	return seconds, true, nil
}

// parseISO is the fast path for the spellings that programs write.
func parseISO(text []byte) (time.Time, bool) {
	if len(text) < len(time.DateOnly) || text[4] != '-' || text[7] != '-' {
		return time.Time{}, false
	}
	var buffer [48]byte
	full := append(buffer[:0], text...)
	if len(full) == len(time.DateOnly) {
		full = append(full, "T00:00:00"...)
	}
	if full[10] == ' ' {
		full[10] = 'T'
	}
	if !bytes.ContainsAny(full[10:], "Z+-") {
		full = append(full, 'Z')
	}
	var moment time.Time
	err := moment.UnmarshalText(full)
	return moment, err == nil
}

var (
	clockPattern = lazyRegexp(`(?:t|\bat )?(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s*(?:([ap])\.?m\b\.?)?` +
		`\s*(?:(z|utc?|gmt|[ecmp][sd]t|ces?t)\b)?\s*(?:([+-])(\d\d?):?(\d\d)?\b)?(?:\s*\([a-z ]+\)|\s+[a-z]{3,4}$)?`)
	compactPattern = lazyRegexp(`^(\d{4})(\d\d)(\d\d)t(\d\d)(\d\d)(\d\d)`)
)

// parseFreeFormTime reads the spellings that people, spreadsheets and mail programs use.
func (b *builder) parseFreeFormTime(text []byte, line int) (value int64, ok bool, err error) {
	unreadable := func() (int64, bool, error) {
		return 0, false, fmt.Errorf("the time %s is neither a number nor a date such as 2024-03-25; time: none ignores times", cell.Quote(text))
	}
	const longest = 80
	if len(text) > longest {
		return unreadable()
	}
	spelling := strings.ToLower(strings.Join(strings.Fields(string(text)), " "))
	spelling = compactPattern().ReplaceAllString(spelling, "$1-$2-$3 $4:$5:$6")
	var seconds int64
	if clock := clockPattern().FindStringSubmatch(spelling); clock != nil {
		if seconds, ok = clockSeconds(clock); !ok {
			return unreadable()
		}
		if strings.Trim(clock[4], "0") != "" {
			b.warn(line, flooredNotice)
		}
		spelling = strings.Replace(spelling, clock[0], " ", 1)
	}
	year, month, day, ordered := dateParts(spelling)
	if !ordered && month != day {
		choice := monthFirst
		switch {
		case month <= 12 && day <= 12 && month > 0 && day > 0:
			choice = b.locale.dates.resolve(text, false, &b.diagnostics, line)
		case isDate(year, day, month):
			choice = dayFirst
			fallthrough
		case isDate(year, month, day):
			if err := b.locale.dates.observe(choice, text, &b.diagnostics, line); err != nil {
				return 0, false, fmt.Errorf("the time %w", err)
			}
		}
		if choice == dayFirst {
			month, day = day, month
		}
	}
	if !isDate(year, month, day) {
		return unreadable()
	}
	return b.dateTime(time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC).Unix()+seconds, text)
}

// parseClock returns the seconds from midnight UTC of a time of day. Unless dated is set, the text must
// be nothing else, but for the day that spreadsheets count from.
func parseClock(text []byte, dated bool) (seconds int64, ok bool) {
	if len(text) == len(time.TimeOnly) {
		if moment, err := time.Parse(time.TimeOnly, string(text)); err == nil {
			return int64(moment.Hour()*3600 + moment.Minute()*60 + moment.Second()), true
		}
	}
	spelling := strings.ToLower(string(text))
	clock := clockPattern().FindStringSubmatch(spelling)
	if clock == nil || !dated && !slices.Contains([]string{"", "1899-12-30", "1899-12-31", "1900-01-01", "1904-01-01"}, strings.TrimSpace(strings.Replace(spelling, clock[0], "", 1))) {
		return 0, false
	}
	return clockSeconds(clock)
}

// addClock adds the time of day in a cell, which may be empty, to a date.
func addClock(date int64, text []byte) (int64, error) {
	seconds, ok := parseClock(text, false)
	if !ok && !isMissing(text) {
		return 0, fmt.Errorf("%s is not a time of day such as 14:30; set time (--time) to the date's column alone to ignore it", cell.Quote(text))
	}
	return date + seconds, nil
}

func isDate(year, month, day int) bool {
	return month >= 1 && month <= 12 && time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC).Day() == day
}

// clockSeconds returns the seconds from midnight UTC for a match of clockPattern.
func clockSeconds(match []string) (int64, bool) {
	number := func(i int) int64 {
		n, _ := strconv.ParseInt(match[i], 10, 64) // a part that is absent is zero
		return n
	}
	hour, minute, second, half, zone, sign := number(1), number(2), number(3), match[5], match[6], match[7]
	trailingName := unicode.IsLetter(rune(match[0][len(match[0])-1])) && !strings.HasSuffix(match[0], half+"m")
	if hour > 24 || minute > 59 || second > 60 || half != "" && hour > 12 || trailingName && zone == "" && sign == "" {
		return 0, false
	}
	if half != "" {
		hour %= 12
	}
	if half == "p" {
		hour += 12
	}
	// The American names are those of RFC 2822. Others, such as IST, mean several zones.
	offset := 3600 * map[string]int64{"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "cet": 1, "cest": 2}[zone]
	if sign != "" {
		offset = number(8)*3600 + number(9)*60
	}
	if sign == "-" {
		offset = -offset
	}
	return hour*3600 + minute*60 + second - offset, true
}

// dateParts splits a date. If ordered is false, month and day may be the other way round. The
// month is zero if the text is not a date.
func dateParts(spelling string) (year, month, day int, ordered bool) {
	var numbers, widths []int
	for word := range strings.FieldsFuncSeq(spelling, func(r rune) bool { return strings.ContainsRune(" ,./-", r) }) {
		digits := word
		if len(word) > 2 && slices.Contains([]string{"st", "nd", "rd", "th"}, word[len(word)-2:]) {
			digits = word[:len(word)-2]
		}
		if n, err := strconv.ParseUint(digits, 10, 16); err == nil {
			numbers, widths = append(numbers, int(n)), append(widths, len(digits))
		} else if m := nameIndex(word, 12, func(i int) string { return time.Month(i + 1).String() }); m >= 0 && month == 0 {
			month = m + 1
		} else if nameIndex(word, 7, func(i int) string { return time.Weekday(i).String() }) < 0 {
			return 0, 0, 0, true
		}
	}
	last := len(numbers) - 1
	switch {
	case month != 0 && len(numbers) == 2 && widths[0] == 4:
		return numbers[0], month, numbers[1], true
	case month == 0 && len(numbers) == 3 && widths[0] == 4:
		return numbers[0], numbers[1], numbers[2], true
	case month == 0 && len(numbers) == 2 && widths[0] == 4 && strings.Contains(spelling, "-"):
		return numbers[0], numbers[1], 1, true
	case month != 0 && len(numbers) == 2 && widths[last]%2 == 0:
		return fullYear(numbers[last]), month, numbers[0], true
	case month == 0 && len(numbers) == 3 && widths[last]%2 == 0:
		return fullYear(numbers[last]), numbers[0], numbers[1], false
	}
	return 0, 0, 0, true
}

// nameIndex finds the name that starts with a word of three letters or more.
func nameIndex(word string, count int, name func(int) string) int {
	for i := range count {
		if len(word) >= 3 && strings.HasPrefix(strings.ToLower(name(i)), word) {
			return i
		}
	}
	return -1
}

// fullYear reads a year of two digits as POSIX does.
func fullYear(year int) int {
	switch {
	case year < 69:
		return year + 2000
	case year < 100:
		return year + 1900
	}
	return year
}
