package formats

import (
	"cmp"
	"fmt"
	"hash/crc32"
	"strings"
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

	mixed   string // which of anyDelimiter the first lines use, in words
	pairs   bool   // groups: each of the first lines has two members
	notices []string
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
	return crc32.ChecksumIEEE(encoded) | 1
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
	return reading
}

// readLines reads a text from where it stands, until it ends or the builder is full.
func (b *builder) readLines(t *text, l *layout) error {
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
