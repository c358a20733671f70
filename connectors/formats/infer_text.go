package formats

import (
	"bytes"
	"errors"
	"slices"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
	"github.com/joistflow/joist/connectors/formats/internal/limits"
)

// sampleBytes is how much of the start of a file decides how all of it is read.
const sampleBytes = 64 << 10

// sampleRows is how many rows of a table decide how all of it is read.
const sampleRows = 1000

// sampleOf returns the lines that decide a text's layout.
func sampleOf(data []byte) []byte {
	if len(data) <= sampleBytes {
		return data
	}
	if lines := wholeLines(data[:sampleBytes]); len(cell.Trim(lines)) > 0 {
		return lines
	}
	if end := bytes.IndexByte(data[sampleBytes:min(len(data), limits.LineBytes)], '\n'); end >= 0 {
		return data[:sampleBytes+end+1]
	}
	return data[:min(len(data), limits.LineBytes+1)]
}

// sniffer works out a layout from a sample.
type sniffer struct {
	options   Options
	name      string
	sample    []byte
	lines     []sampleLine // those that are not blank
	data      []sampleLine // those that are not comments either
	declared  string       // the delimiter that the options or the file name
	tabular   bool         // the file's name says that it is delimited
	rowLabels bool         // the first line was one cell short, and has been given it

	// The best delimiters if the lines are groups, what choosing them found, and the data split at them.
	delimiters string
	findings
	rows [][][]byte
}

type sampleLine struct {
	text        []byte
	number, end int
}

// reader is a proposal's part in making the layout, which only the best one is asked to do.
type reader = func(*layout) error

// groupsScore is the score of reading each line as a group. Any text can be read so, so it is what
// the evidence for another reading must outweigh.
const groupsScore = 1.75

// sniff works out the layout of a file of lines from its name and its sample.
func sniff(name string, sample []byte, o Options) (*layout, error) {
	if bytes.Count(sample[:min(len(sample), 512)], []byte{0}) > 1 {
		return nil, errors.New("this is not text, nor a format that can be read; if it is text, set encoding")
	}
	if len(sample) > limits.LineBytes {
		return nil, errLongLine
	}
	if (o.detects() || o.Format == formatTable) && isJSONLines(name, sample) {
		return sniffJSONLines(name, sample, o)
	}
	s := &sniffer{options: o, name: name, sample: sample, declared: characterOf(o.Delimiter)}
	if o.Delimiter == noColumn {
		s.declared = noDelimiter
	}
	s.tabular = slices.Contains([]string{".csv", ".tsv", ".tab", ".psv"}, extension(name))
	l := &layout{format: formatGroups, extension: extension(name)}
	s.collectLines(l)
	best, doubt, err := choose(s.propose())
	if err != nil {
		return l, err
	}
	l.note(doubt)
	l.hasData = len(s.data) > 0
	err = best.reading(l)
	l.onlySpaces = !slices.ContainsFunc(s.data, func(line sampleLine) bool { return bytes.ContainsAny(line.text, "\t,;") })
	if l.delimiters == anyDelimiter {
		l.mixed = s.describeMixed()
	}
	return l, err
}

// collectLines sorts the sample's lines into data and comments.
func (s *sniffer) collectLines(l *layout) {
	hashed := 0
	for t := (text{data: s.sample}); !t.done() && len(s.lines)-hashed < sampleRows; {
		line := bytes.Trim(t.next(), " ")
		if isComment(line, "#%") {
			line = withoutColour(line)
		}
		if hint := bytes.Trim(line, `"`); t.line == 1 && len(hint) == len("sep=;") && hasPrefix(hint, "sep=") {
			s.declared, l.start, l.startRow = string(hint[4:]), t.at, 1 // Excel's way to name the delimiter
		} else if len(bytes.Trim(cell.Trim(line), ",; \t")) > 0 {
			s.lines = append(s.lines, sampleLine{line, t.line, t.at})
			if isComment(line, "#") {
				hashed++
			}
		}
	}
	l.hashtags = s.options.Hashtags || s.options.source.hasHashtags() || s.showsHashtags()
	for _, line := range s.lines {
		if !l.isComment(line.text) && (len(s.data) > 0 || !s.isPercentComment(line.text)) {
			s.data = append(s.data, line)
		}
	}
}

// showsHashtags reports whether the lines that start with #word are lists of such words, rather than
// remarks or data that was commented out.
func (s *sniffer) showsHashtags() bool {
	tags := func(line sampleLine) (tagged, words int) {
		fields := bytes.FieldsFunc(line.text, func(r rune) bool { return r == ' ' || r == '\t' || r == ',' || r == ';' || r == '|' })
		return count(fields, isHashtag), len(fields)
	}
	starting := those(s.lines, func(line sampleLine) bool { return isHashtag(line.text) })
	if len(starting) == 0 {
		return false
	}
	lists := count(starting, func(line sampleLine) bool { tagged, words := tags(line); return tagged > 1 && 2*tagged > words })
	within := count(s.lines, func(line sampleLine) bool { tagged, _ := tags(line); return tagged > 0 && line.text[0] != '#' })
	alone := len(starting) == len(s.lines) && lists == len(starting)
	return lists >= 2 && 4*lists >= len(starting) || alone || within > 0 && (lists > 0 || 2*within >= len(s.lines)-len(starting) && !isComment(s.lines[0].text, "#"))
}

func (s *sniffer) isPercentComment(line []byte) bool {
	return hasPrefix(line, "%") && (s.options.Format == formatEdges || len(line) == 1 || bytes.IndexByte([]byte(" \t%"), line[1]) >= 0)
}

// propose returns every reading that the options allow and that the sample gives some reason for.
func (s *sniffer) propose() []proposal[reader] {
	o := s.options
	if same := s.proposeSameHeader(); same != nil {
		return same
	}
	s.chooseDelimiters()
	s.nameRowLabels()
	groups := proposal[reader]{reading: s.readAsGroups, score: groupsScore, manner: shapeGroups, remedy: setting("format", formatGroups)}
	switch {
	case o.Format == formatEdges:
		return []proposal[reader]{{reading: s.readAsEdges}}
	case o.Format == formatGroups || len(s.lines) == 0:
		return []proposal[reader]{groups}
	}
	proposals := append([]proposal[reader]{groups}, s.proposeTables()...)
	if o.detects() && !o.namesColumns() {
		proposals = slices.Concat(proposals, s.proposeEdges(), s.proposeLineShapes())
	}
	return proposals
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

// splitLines splits the lines, leaving out those that cannot be split.
func splitLines(lines []sampleLine, delimiters string) [][][]byte {
	splitter := newSplitter(delimiters)
	rows := make([][][]byte, 0, len(lines))
	var free [][]byte // the rows share blocks, as a folder may have thousands of samples
	for i, line := range lines {
		splitter.unquoted = nil // so that the fields stay valid
		fields, err := splitter.splitQuoted(line.text, true)
		if err != nil {
			continue
		}
		if len(free) < len(fields) {
			free = make([][]byte, len(fields)*min(len(lines)-i, 64))
		}
		n := copy(free, fields)
		rows, free = append(rows, free[:n:n]), free[n:]
	}
	return rows
}
