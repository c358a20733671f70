package formats

import (
	"bytes"
	"errors"
	"slices"
	"strings"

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
	if len(sample) > limits.LineBytes {
		return nil, errLongLine
	}
	if (o.detects() || o.Format == formatTable) && isJSONLines(name, sample) {
		return sniffJSONLines(name, sample, o)
	}
	s := &sniffer{options: o, name: name, sample: sample, declared: characterOf(o.Delimiter)}
	s.tabular = slices.Contains([]string{".csv", ".tsv", ".tab", ".psv"}, extension(name))
	l := &layout{format: formatGroups}
	for t := (text{data: sample}); !t.done() && len(s.data) < sampleRows; {
		line := bytes.Trim(t.next(), " ")
		if isComment(line, "#%") {
			line = withoutColour(line)
		}
		if hint := bytes.Trim(line, `"`); t.line == 1 && len(hint) == len("sep=;") && hasPrefix(hint, "sep=") {
			s.declared, l.start, l.startRow = string(hint[4:]), t.at, 1 // Excel's way to name the delimiter
		} else if len(bytes.Trim(cell.Trim(line), ",; \t")) > 0 {
			s.lines = append(s.lines, sampleLine{line, t.line, t.at})
			if !isComment(line, "#") && (len(s.data) > 0 || !s.isPercentComment(line)) {
				s.data = append(s.data, s.lines[len(s.lines)-1])
			}
		}
	}
	err := s.chooseFormat(l)
	if l.delimiters == anyDelimiter {
		l.mixed = s.describeMixed()
	}
	return l, err
}

// chooseFormat chooses between edges, a table and groups.
func (s *sniffer) chooseFormat(l *layout) error {
	switch o := s.options; {
	case o.Format == formatEdges || o.detects() && !o.namesColumns() && s.declaresEdges():
		return s.inferEdges(l)
	case o.Format == formatGroups:
		if o.wantsHeader() {
			s.skipHeader(l)
		}
	case len(s.lines) > 0:
		if isTable, err := s.inferTable(l); isTable || err != nil {
			return err
		}
	}
	return s.inferGroups(l)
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

// declaresEdges recognises the names and headers of SNAP, KONECT and NetworkX files.
func (s *sniffer) declaresEdges() bool {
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
