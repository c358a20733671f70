package formats

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"hash/crc32"
	"path"
	"slices"
	"strings"
)

// layout is how a file of lines is written. It depends only on the options, the file's name and
// its first lines, so a file that grows can be read on from where it was left.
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

// fingerprint changes when anything does that decides what a line means.
func (l layout) fingerprint() uint32 {
	l.mixed, l.pairs, l.notices = "", false, nil
	return crc32.ChecksumIEEE(fmt.Appendf(nil, "%v", l)) | 1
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

func withoutCompression(name string) string {
	for _, extension := range []string{".gz", ".gzip", ".zst", ".zstd"} {
		if strings.EqualFold(path.Ext(name), extension) {
			return name[:len(name)-len(extension)]
		}
	}
	return name
}

func extension(name string) string { return strings.ToLower(path.Ext(withoutCompression(name))) }

// sampleOf returns the lines that decide a text's layout.
func sampleOf(data []byte) []byte {
	if len(data) <= sampleBytes {
		return data
	}
	if lines := wholeLines(data[:sampleBytes]); len(trim(lines)) > 0 {
		return lines
	}
	if end := bytes.IndexByte(data[sampleBytes:min(len(data), maxLineBytes)], '\n'); end >= 0 {
		return data[:sampleBytes+end+1]
	}
	return data[:min(len(data), maxLineBytes+1)]
}

// sniffer works out a layout from a sample.
type sniffer struct {
	options  Options
	name     string
	sample   []byte
	lines    []sampleLine // those that are not blank
	data     []sampleLine // those that are not comments either
	declared string       // the delimiter that the options or the file name
	tabular  bool         // the file's name says that it is delimited
}

type sampleLine struct {
	text        []byte
	number, end int
}

// sniff works out the layout of a file of lines from its name and its sample.
func sniff(name string, sample []byte, o Options) (*layout, error) {
	if bytes.Count(sample[:min(len(sample), 512)], []byte{0}) > 1 {
		return nil, errors.New("this is not text, nor a format that can be read; if it is text, set encoding")
	}
	if len(sample) > maxLineBytes {
		return nil, errLongLine
	}
	if (o.detects() || o.Format == formatTable) && isJSONLines(name, sample) {
		return sniffJSONLines(name, sample, o)
	}
	s := &sniffer{options: o, name: name, sample: sample, declared: character(o.Delimiter)}
	s.tabular = slices.Contains([]string{".csv", ".tsv", ".tab", ".psv"}, extension(name))
	l := &layout{format: formatGroups}
	for t := (text{data: sample}); !t.done() && len(s.data) < sampleRows; {
		line := bytes.Trim(t.next(), " ")
		if hint := bytes.Trim(line, `"`); t.line == 1 && len(hint) == len("sep=;") && hasPrefix(hint, "sep=") {
			s.declared, l.start, l.startRow = string(hint[4:]), t.at, 1 // Excel's way to name the delimiter
		} else if len(bytes.Trim(trim(line), ",; \t")) > 0 {
			s.lines = append(s.lines, sampleLine{line, t.line, t.at})
			if !isComment(line, "#") && (len(s.data) > 0 || !s.isPercentComment(line)) {
				s.data = append(s.data, s.lines[len(s.lines)-1])
			}
		}
	}
	err := s.fill(l)
	if l.delimiters == anyDelimiter {
		l.mixed = s.describeMixed()
	}
	return l, err
}

// fill chooses between edges, a table and groups.
func (s *sniffer) fill(l *layout) error {
	switch o := s.options; {
	case o.Format == formatEdges || o.detects() && !o.namesColumns() && s.announcesEdges():
		return s.edges(l)
	case o.Format == formatGroups:
		if o.wantsHeader() {
			s.skipHeader(l)
		}
	case len(s.lines) > 0:
		if isTable, err := s.table(l); isTable || err != nil {
			return err
		}
	}
	return s.groups(l)
}

func (s *sniffer) isPercentComment(line []byte) bool {
	return s.options.Format != formatGroups && hasPrefix(line, "%") &&
		(s.options.Format == formatEdges || len(line) == 1 || bytes.IndexByte([]byte(" \t%"), line[1]) >= 0)
}

func (s *sniffer) skipHeader(l *layout) {
	if len(s.data) > 0 {
		l.start, l.startRow, s.data = s.data[0].end, s.data[0].number, s.data[1:]
	}
}

// comments returns the lines before the data.
func (s *sniffer) comments() []sampleLine {
	if len(s.data) == 0 {
		return s.lines
	}
	return s.lines[:slices.IndexFunc(s.lines, func(line sampleLine) bool { return line.number == s.data[0].number })]
}

// announcesEdges recognises the names and headers of SNAP, KONECT and NetworkX files.
func (s *sniffer) announcesEdges() bool {
	if slices.Contains([]string{".edges", ".edgelist", ".el", ".wel", ".ncol"}, extension(s.name)) {
		return true
	}
	if len(s.data) > 0 && bytes.Contains(s.data[0].text, []byte(" {")) && bytes.HasSuffix(s.data[0].text, []byte("}")) {
		return true
	}
	return slices.ContainsFunc(s.comments(), func(line sampleLine) bool {
		words := strings.Fields(string(line.text[1:]))
		if line.text[0] == '%' {
			return true
		}
		return len(words) >= 2 && len(words) <= 4 && slices.Equal(withRole(words[:2], roleSender), []int{0}) &&
			slices.Equal(withRole(words[:2], roleReceiver), []int{1})
	})
}

// splitLines splits the lines, leaving out those that cannot be split.
func splitLines(lines []sampleLine, delimiters string) [][][]byte {
	splitter := newSplitter(delimiters)
	var rows [][][]byte
	for _, line := range lines {
		splitter.fields, splitter.unquoted = nil, nil // so that the fields stay valid
		if fields, err := splitter.split(line.text); err == nil {
			rows = append(rows, fields)
		}
	}
	return rows
}
