package formats

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
)

// Reading says how some files were read.
type Reading struct {
	// Source is the first of Files files that were read this way.
	Source string
	Files  int
	// Options would read them the same way: it holds the format and, for a table, the columns.
	Options Options
	// Columns lists all the columns of a table.
	Columns []string
	// Manner describes the format and the columns in words.
	Manner string
	// Rows counts the rows of input that were read, and Skipped those that were rejected.
	Rows, Skipped int
	// Comments counts the lines that were left out as comments.
	Comments int
}

// String describes the reading in one line.
func (r Reading) String() string {
	source := r.Source
	if r.Files > 1 {
		source += " and " + plural(r.Files-1, "other file")
	}
	text := fmt.Sprintf("%s: %s; %s read, %s skipped", source, r.Manner, plural(r.Rows, "row"), humanize.Comma(int64(r.Skipped)))
	if r.Comments > 0 {
		text += ", " + plural(r.Comments, "comment line") + " left out"
	}
	return text
}

// diagnostics collects the readings and warnings of a read, and gives errors their position.
type diagnostics struct {
	origin   string // the file being read
	message  int    // or the number of the message, which stands for all its lines
	comments int    // the lines left out of the file being read
	readings []Reading
	warnings []warning
}

// warning is a notice, given once however many rows it concerns.
type warning struct {
	text, position string
	count          int
}

// position names a line of the file being read, or the file if line is zero.
func (d *diagnostics) position(line int) string {
	line = cmp.Or(d.message, line)
	if line == 0 {
		return d.origin
	}
	return d.origin + ":" + strconv.Itoa(line)
}

// fail returns an error that stops the read even if bad rows are skipped.
func (d *diagnostics) fail(line int, reason error) error {
	return &positionError{file: d.origin, position: d.position(line), reason: reason}
}

// positionError is an error at a file and line of the input.
type positionError struct {
	file      string
	position  string
	reason    error
	skippable bool // it concerns one row
}

func (e *positionError) Error() string {
	if e.skippable {
		return fmt.Sprintf("%s: %v (on_error: skip sets such rows aside)", e.position, e.reason)
	}
	return fmt.Sprintf("%s: %v", e.position, e.reason)
}

func (e *positionError) Unwrap() error { return e.reason }

// warn adds a warning, or counts a repeat of one.
func (d *diagnostics) warn(line int, text string) {
	if i := slices.IndexFunc(d.warnings, func(r warning) bool { return r.text == text }); i >= 0 {
		d.warnings[i].count++
		return
	}
	const most = 100 // more would go unread, and make the search above slow
	if len(d.warnings) < most {
		d.warnings = append(d.warnings, warning{text: text, position: d.position(line), count: 1})
	}
}

func (d *diagnostics) warningTexts() []string {
	var texts []string
	for _, r := range d.warnings {
		text := r.position + ": " + r.text
		if r.count > 1 {
			text += fmt.Sprintf(" (and %s more like it)", humanize.Comma(int64(r.count-1)))
		}
		texts = append(texts, text)
	}
	return texts
}

// addReading adds the reading of one file to those of the files that were read the same way.
func (d *diagnostics) addReading(reading Reading) {
	reading.Comments, reading.Options.source, d.comments = d.comments, nil, 0
	i := slices.IndexFunc(d.readings, func(r Reading) bool { return r.Manner == reading.Manner })
	if i < 0 {
		reading.Source, reading.Files = d.origin, 1
		d.readings = append(d.readings, reading)
		return
	}
	d.readings[i].Files++
	d.readings[i].Rows += reading.Rows
	d.readings[i].Skipped += reading.Skipped
	d.readings[i].Comments += reading.Comments
}

// countComment counts a line that was left out, unless it is blank.
func (d *diagnostics) countComment(line []byte) {
	if !isComment(line, "") {
		d.comments++
	}
}

func plural(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return humanize.Comma(int64(n)) + " " + noun
}

// QuoteNames shows names as a [Reading] does: in quotes, with the longest cut short and any past the first twenty counted.
func QuoteNames(names []string) string { return quotedList(names) }

// quotedList shows names in a message.
func quotedList(names []string) string {
	const most = 20
	var shown []string
	for _, name := range names[:min(len(names), most)] {
		shown = append(shown, cell.Quote(name))
	}
	if len(names) > most {
		shown = append(shown, fmt.Sprintf("and %d more", len(names)-most))
	}
	return strings.Join(shown, ", ")
}
