package formats

import (
	"cmp"
	"fmt"
	"hash/crc32"
	"slices"
	"strconv"
	"strings"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
)

// layout is how a file of lines is written. It depends only on the options, the file's name and
// its first lines, so a file that grows can be resumed at an offset.
type layout struct {
	format          string
	delimiters      string
	start, startRow int // the bytes and lines before the data

	bipartite              bool // edges
	weightField, timeField int  // edges: positions from 1, or 0

	header     []string // tables
	width      int      // the file's own columns, which the partitions follow
	partitions []partition
	plan       plan
	spills     bool // the last column takes all the fields that follow it
	bareQuotes bool // the first rows have a quote that is only a character

	hashtags bool // groups: #word at the start of a line is a name

	// The rest describes the layout, and does not change what a line means.
	extension   string
	mixed       string    // which of anyDelimiter the first lines use, in words
	hasData     bool      // the first lines are not all comments
	splits      bool      // groups: some of them have several members
	onlySpaces  bool      // they use no other delimiter
	pairs       bool      // groups: each of the first lines has two members
	spacedNames bool      // groups: some names have spaces
	membersFrom int       // tables: the N of members "N-"
	skipped     int       // the comment lines before start
	resumed     bool      // the builder began past the first row
	adopted     bool      // a builder has taken its findings
	jsonRows    *jsonRows // JSON Lines: the reader, which remembers the fields that it has met
	findings
}

// isComment reports whether a line of groups is blank or a comment.
func (l *layout) isComment(line []byte) bool {
	return isComment(line, "#") && (!l.hashtags || !isHashtag(cell.Trim(line)))
}

// extras encodes what the layout has that the first release's had not. It is empty if there is nothing.
func (l *layout) extras() string {
	extras := l.plan.extras()
	if l.spills || l.bareQuotes || l.hashtags {
		extras += fmt.Sprintf(" %t %t %t", l.spills, l.bareQuotes, l.hashtags)
	}
	return extras
}

// fingerprint is a checksum of all that decides what a line means. It is never zero.
//
// Cursors store it, so the encoding is a stored format: a file whose fingerprint changes is read
// again from its start. Encode a new field only where it differs from its default.
func (l *layout) fingerprint() uint32 {
	var partitions, members []string
	for _, p := range l.partitions {
		partitions = append(partitions, fmt.Sprintf("{%s %s}", p.column, p.value))
	}
	for _, m := range l.plan.members {
		members = append(members, fmt.Sprintf("{%d %s %t %t}", m.index, m.separators, m.bracketed, m.integers))
	}
	list := func(items []string) string { return "[" + strings.Join(items, " ") + "]" }
	p := &l.plan
	encoded := fmt.Appendf(nil, "{%s %s %d %d", l.format, l.delimiters, l.start, l.startRow)
	encoded = fmt.Appendf(encoded, " %t %d %d", l.bipartite, l.weightField, l.timeField)
	encoded = fmt.Appendf(encoded, " %s %d %s", list(l.header), l.width, list(partitions))
	encoded = fmt.Appendf(encoded, " {%s %d %s %d %d %d %t}", list(p.columns), p.optional, list(members), p.group, p.time, p.weight, p.groupsRows)
	encoded = append(encoded, "  false []}"...) // a constant part of the format
	return crc32.ChecksumIEEE(append(encoded, l.extras()...)) | 1
}

// continues reports whether lines that were read with the stored fingerprint mean the same in this
// layout. They also do if they showed no separator, and later lines or files have shown one.
func (l *layout) continues(stored uint32) bool {
	undecided := *l
	undecided.plan.members = slices.Clone(l.plan.members)
	for i, column := range l.plan.members {
		undecided.plan.members[i].separators = cmp.Or(column.chosenFrom, column.separators)
	}
	return stored == l.fingerprint() || stored == undecided.fingerprint()
}

// reading describes the layout.
func (l *layout) reading(o Options) Reading {
	reading := Reading{Options: o}
	reading.Options.Format = l.format
	separated := " separated by " + cmp.Or(l.mixed, describeDelimiters(l.delimiters))
	switch {
	case l.format == formatJSONL:
		reading.Manner = "JSON Lines"
	case l.delimiters == noDelimiter:
		reading.Manner = "a table of one column"
	case l.format == formatCSV:
		reading.Manner = "a table" + separated
	case l.pairs:
		reading.Manner = "edges" + separated
	default:
		reading.Manner = l.format + separated
	}
	if l.plan.members != nil {
		l.plan.describe(&reading)
	}
	if l.spills && l.plan.separator == noColumn {
		members := quotedList(reading.Options.Members)
		reading.Manner = strings.Replace(reading.Manner, "members from "+members, "members from "+members+" to the end of the line", 1)
	}
	l.describeOptions(&reading.Options)
	return reading
}

// describeOptions sets the options that the plan does not cover.
func (l *layout) describeOptions(o *Options) {
	if l.format == formatJSONL {
		return
	}
	o.Hashtags = l.hashtags
	switch {
	case l.delimiters == noDelimiter:
		o.Delimiter = noColumn
	case l.delimiters != blanks && l.delimiters != anyDelimiter:
		o.Delimiter = optionFor(l.delimiters)
	case l.onlySpaces:
		o.Delimiter = optionFor(" ")
	}
	switch l.format {
	case formatCSV:
		if from := l.plan.members[0].index + 1; l.membersFrom > 0 || l.spills && from == l.width {
			o.Members = []string{strconv.Itoa(from) + "-"}
		}
		if l.spills && l.width == 2 && l.plan.group < 0 && l.plan.members[0].index == 1 {
			o.Group = noColumn
		}
		// A column's name implies a header, and a number does not.
		if all(o.Members, func(name string) bool { return looksNumeric([]byte(strings.TrimSuffix(name, "-"))) }) {
			o.Header = new(l.header != nil)
		}
	case formatEdges:
		o.Weight, o.Time = cmp.Or(o.Weight, fieldOption(l.weightField, 3)), cmp.Or(o.Time, fieldOption(l.timeField, 4))
	}
}

// fieldOption is the option that puts a weight or a time in a field of an edge, or "" for its usual one.
func fieldOption(field, usual int) string {
	switch field {
	case usual:
		return ""
	case 0:
		return noColumn
	}
	return strconv.Itoa(field)
}

// readLines reads a text from where it stands, until it ends or the builder is full.
func (b *builder) readLines(t *text, l *layout) error {
	if !l.adopted {
		b.adoptLayout(l, t.line > l.startRow)
	}
	switch l.format {
	case formatEdges:
		return b.readEdges(t, l)
	case formatCSV:
		return b.readCSV(t, l)
	case formatJSONL:
		return b.readJSONLines(t, l)
	}
	return b.readGroups(t, l)
}
