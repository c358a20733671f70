package formats

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
)

// TimeRule is what the windows that read an input need of its times. A row that breaks it is a bad row.
// The zero value accepts every row.
type TimeRule struct {
	// A row with MinSize to MaxSize members must have a time. Filters keep the others from the windows.
	MinSize, MaxSize int
	// Seconds says that such a row must not be timed in a smaller unit, once others are timed in seconds.
	Seconds bool
	// AheadOfNewest, if not zero, is how far a time may be after the newest one that was accepted.
	AheadOfNewest int64
	// AheadOfClock, if not zero, is how far a time may be after the present. Unit is what both count.
	AheadOfClock int64
	Unit         time.Duration
	// Newest is Batch.Newest of the messages before these. A Source keeps its own in its cursor.
	Newest Watermark
}

// Watermark is the newest time that a TimeRule has accepted. Lakes store it.
type Watermark struct {
	Time  int64 `json:"time"`
	Known bool  `json:"known"`
}

// maxPlausibleSeconds is in the year 5138. In milliseconds it is in 1973.
const maxPlausibleSeconds = 100_000_000_000

const nameTimeColumn = "name the time column with the time option of ingest"

// timeCheck applies a TimeRule to the rows of one read.
type timeCheck struct {
	TimeRule
	active bool
	now    int64 // in the rule's unit
	// firstUntimed is the position of the first row that had no time.
	firstUntimed string
	// unsure is the first error that rests on a guessed order of day and month. It waits for the end
	// of the read, as the rows are read again if the guess proves wrong.
	unsure error
}

func newTimeCheck(rule TimeRule, now time.Time) timeCheck {
	return timeCheck{TimeRule: rule, active: rule != TimeRule{}, now: now.UnixNano() / int64(cmp.Or(rule.Unit, time.Second))}
}

// checkTime says why the row being built breaks the rule, or accepts its time. The details may be nil.
func (b *builder) checkTime(line int, d *details) error {
	c, size := &b.timeCheck, len(b.pending())
	needed := c.MinSize <= size && size <= c.MaxSize
	if d == nil || !d.timed {
		if !needed {
			return nil
		}
		if c.firstUntimed == "" {
			c.firstUntimed = b.position(line)
		}
		return fmt.Errorf("the interaction %s has no time, and a window needs one on every row: give it one or, if no row has one, %s",
			b.describePending(), nameTimeColumn)
	}
	switch newest := c.Newest; {
	case c.AheadOfClock > 0 && isAhead(d.time, c.now, c.AheadOfClock):
		remedy := "mend it, or raise max_ahead"
		if c.Unit == time.Second && !isSeconds(d.time) {
			remedy = "it is too large to be seconds, so mend it, or set the window's unit"
		}
		return fmt.Errorf("the time %s is further ahead of the clock than max_ahead allows; %s", b.describeTime(d.time), remedy)
	case c.AheadOfNewest > 0 && newest.Known && isAhead(d.time, newest.Time, c.AheadOfNewest):
		return fmt.Errorf("the time %s is more than %d ahead of the newest so far, %s; mend it, or raise max_ahead",
			b.describeTime(d.time), c.AheadOfNewest, b.describeTime(newest.Time))
	case c.Seconds && needed && newest.Known && isSeconds(newest.Time) && !isSeconds(d.time):
		return fmt.Errorf("the time %d is too large to be seconds, as earlier ones are; mend it, or set the window's unit", d.time)
	case !newest.Known || d.time > newest.Time:
		c.Newest = Watermark{Time: d.time, Known: true}
	}
	return nil
}

// isAhead reports whether t is more than limit after base. Unsigned, the difference cannot overflow.
func isAhead(t, base, limit int64) bool { return t > base && uint64(t-base) > uint64(limit) }

func isSeconds(t int64) bool { return -maxPlausibleSeconds <= t && t < maxPlausibleSeconds }

// rejectTime rejects the row being built for the reason that checkTime gave.
func (b *builder) rejectTime(line int, d *details, reason error) error {
	err := b.rejectRow(line, b.pendingText(d), reason)
	if _, placed := errors.AsType[*positionError](err); placed && b.locale.dates.guessed {
		b.timeCheck.unsure = cmp.Or(b.timeCheck.unsure, err)
		return nil
	}
	return err
}

// finishTimes returns the errors that show only at the end of a read. A source that has no time column
// is a mistake in the options, which skipping every row would hide. Messages have no readings, and each
// has columns of its own.
func (b *builder) finishTimes() error {
	c := &b.timeCheck
	hasColumn := slices.ContainsFunc(b.readings, func(r Reading) bool { return choosesColumn(r.Options.Time) })
	if c.firstUntimed != "" && !c.Newest.Known && !hasColumn && len(b.readings) > 0 {
		return fmt.Errorf("%s: the input has no time column, and a window needs a time on every row; %s", c.firstUntimed, nameTimeColumn)
	}
	return c.unsure
}

func (b *builder) describeTime(t int64) string {
	if b.locale.times == timesAsDates {
		return time.Unix(t, 0).UTC().Format(time.RFC3339)
	}
	return fmt.Sprint(t)
}

// describePending names the row being built by its first few members.
func (b *builder) describePending() string {
	const shown = 4
	var names []string
	for _, vertex := range b.pending() {
		if len(names) == shown {
			names = append(names, "…")
			break
		}
		names = append(names, cell.Quote(b.labels.at(vertex)))
	}
	return "{" + strings.Join(names, ", ") + "}"
}

// pendingText is the row being built as the input has it. If no one row of a table holds it, it is
// its name, members, time and weight, as far as it has them.
func (b *builder) pendingText(d *details) []byte {
	if d == nil {
		d = &details{}
	}
	if d.record != nil {
		return d.record.Display()
	}
	var members [][]byte
	for _, vertex := range b.pending() {
		members = append(members, b.labels.at(vertex))
	}
	text := bytes.Join(members, []byte(";"))
	if d.name != "" {
		text = fmt.Appendf(nil, "%s,%s", d.name, text)
	}
	if d.timed {
		text = fmt.Appendf(text, ",%s", b.describeTime(d.time))
	}
	if d.weight != 0 {
		text = fmt.Appendf(text, ",%g", d.weight)
	}
	return text
}
