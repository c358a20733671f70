package formats

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
)

// readAsGroups makes the layout of a file with a group on each line.
func (s *sniffer) readAsGroups(l *layout) error {
	o := s.options
	if choosesColumn(o.Time) || choosesColumn(o.Weight) {
		return errors.New("time and weight name columns, but the file has no header with those names; set format to edges, or members to the member columns")
	}
	if remarks := those(s.comments(), func(line sampleLine) bool { return line.text[0] == '%' }); len(remarks) > 0 {
		last := remarks[len(remarks)-1]
		l.start, l.startRow, l.skipped, l.revised = last.end, last.number, len(remarks), true
	}
	if o.wantsHeader() {
		s.skipHeader(l)
		s.chooseDelimiters()
	}
	l.delimiters, l.notices, l.revised = s.delimiters, append(l.notices, s.notices...), l.revised || s.revised
	l.splits = slices.ContainsFunc(s.rows, func(row [][]byte) bool { return len(row) > 1 })
	l.spacedNames = slices.ContainsFunc(s.rows, func(row [][]byte) bool { return countContaining(row, " ") > 0 })
	if err := s.checkSpaceSplit(l); err != nil || !o.detects() {
		return err
	}
	l.pairs = all(s.rows, func(row [][]byte) bool { return len(row) == 2 })
	if len(s.rows) > 2 && all(s.rows, func(row [][]byte) bool { return len(row) > 2 && len(row) == len(s.rows[0]) && all(row, isBit) }) {
		return errors.New("this is a matrix of zeros and ones with no names; add a first line that names its columns, " +
			"and for an adjacency matrix start each row with its name too (or " + setting("format", formatGroups) + ")")
	}
	if share(s.rows, repeatsNumber) > 0.5 {
		l.note("most lines repeat a number, as the columns of a table may and members do not; if it is one, add a line that names them, and set members (--members)")
	}
	if s.tabular && !o.forbidsHeader() && len(s.rows) > 0 && !o.source.hasGroups() {
		l.note("no header was recognised, so every line was read as a group; if the first names columns, set members (--members)")
	}
	return nil
}

func repeatsNumber(row [][]byte) bool {
	const enough = 16
	row = row[:min(len(row), enough)]
	for i, field := range row {
		if slices.ContainsFunc(row[:i], func(other []byte) bool { return bytes.Equal(other, field) }) && looksNumeric(field) {
			return len(row) > 2
		}
	}
	return false
}

func isBit(field []byte) bool {
	digits, _ := wholeNumber(field)
	return len(digits) == 1 && digits[0]|1 == '1' || hasPrefix(field, "0.000") && field[len(field)-1] == '0' || hasPrefix(field, "1.000000")
}

// chooseDelimiters decides what separates the fields of the data. Where one mark does, names may
// hold the others, and spaces.
func (s *sniffer) chooseDelimiters() {
	s.delimiters, s.findings = s.declared, findings{}
	if s.declared == "" {
		best, doubt, _ := choose(s.proposeDelimiters()) // none is grave enough to stop at
		s.delimiters = best.reading
		s.note(doubt)
	}
	s.rows = splitLines(s.data, s.delimiters)
}

func delimiterProposal(delimiters string, score float64) proposal[string] {
	p := proposal[string]{reading: delimiters, score: score, manner: "fields separated by " + describeDelimiters(delimiters)}
	if delimiters != anyDelimiter && delimiters != blanks {
		p.remedy = setting("delimiter", quotedOption(delimiters))
	}
	return p
}

// proposeDelimiters weighs the best mark against splitting at spaces too.
func (s *sniffer) proposeDelimiters() []proposal[string] {
	bare := make([][]byte, len(s.data))
	for i, line := range s.data {
		bare[i] = cell.Trim(withoutQuoted(withoutAttributes(line.text, ",;\t")))
	}
	digitsOnly := all(bare, func(line []byte) bool { return len(bytes.Trim(line, "0123456789"+anyDelimiter)) == 0 })
	settled, spacedNames := s.options.source.delimiterFor(s.name)
	mark := s.chooseMark(bare, settled)
	if mark == "" {
		spaced := count(bare, holds(" "))
		proposals := []proposal[string]{
			delimiterProposal(anyDelimiter, 1),
			delimiterProposal(",", points(2, extension(s.name) == ".csv" && s.options.Format != formatEdges && spaced < len(bare)/2)),
		}
		if settled != "" && spaced > 0 && !digitsOnly && (spacedNames || s.tabular || len(bare) > 1 && 2*spaced <= len(bare)) {
			proposals, s.revised = append(proposals, delimiterProposal(settled, 3)), true
		}
		return proposals
	}
	marked, withSpacedNames, otherwiseSplit := 0, 0, 0
	for _, line := range bare {
		switch {
		case holds(mark)(line):
			marked++
			if slices.ContainsFunc(splitList(nil, line, mark), func(name []byte) bool { return bytes.ContainsAny(name, blanks) }) {
				withSpacedNames++
			}
		case bytes.ContainsAny(line, anyDelimiter):
			otherwiseSplit++
		}
	}
	// A line without the mark is one name or is split otherwise. Spaces within other names make the first likelier.
	against := 10 * otherwiseSplit
	if withSpacedNames > 0 {
		against = otherwiseSplit + 1
	}
	clean, usual := withSpacedNames+otherwiseSplit == 0, strings.Contains(anyDelimiter, mark)
	s.revised = s.revised || mark == settled && marked < against
	return []proposal[string]{
		delimiterProposal(mark, points(4, clean || !usual)+points(2, s.tabular || marked >= against || mark == settled)),
		delimiterProposal(anyDelimiter, 0.5+points(2.5, digitsOnly)),
		delimiterProposal(blanks, points(1, withSpacedNames > 0 && mark != "\t")),
	}
}

// withoutQuoted puts one letter in place of each quoted text.
func withoutQuoted(line []byte) []byte {
	if bytes.IndexByte(line, '"') < 0 {
		return line
	}
	parts := bytes.Split(line, []byte(`"`))
	for i := 1; i < len(parts); i += 2 {
		parts[i] = []byte("x")
	}
	return bytes.Join(parts, nil)
}

// chooseMark returns the mark that most likely separates fields, or "" if the lines have none.
func (s *sniffer) chooseMark(lines [][]byte, settled string) string {
	marks := those(marksIn(lines, "\t;,|"), func(mark string) bool {
		// Any other mark is as often a part of names.
		return strings.Contains(anyDelimiter, mark) || mark == settled || share(lines, holds(mark)) > 0.5 && !spacedApart(lines, mark)
	})
	if len(marks) == 0 && settled != "" && slices.ContainsFunc(lines, holds(settled)) {
		marks = []string{settled} // too few lines have it to show it by themselves
	}
	marks = orRareMark(marks, lines)
	if len(marks) == 0 {
		return ""
	}
	proposals, commonest := proposeMarks(lines, marks), marks[0]
	for i, mark := range marks {
		byName := mark == settled || delimiterOfExtension[extension(s.name)] == mark
		proposals[i] = delimiterProposal(mark, proposals[i].score+share(lines, holds(mark))+points(0.5, byName))
		if count(lines, holds(mark)) > count(lines, holds(commonest)) {
			commonest = mark
		}
	}
	best, doubt, _ := choose(proposals) // as above
	s.note(doubt)
	s.revised = best.reading != commonest || !strings.Contains(anyDelimiter, best.reading)
	return best.reading
}

var delimiterOfExtension = map[string]string{".csv": ",", ".tsv": "\t", ".tab": "\t", ".psv": "|"}

// checkSpaceSplit warns or fails if splitting at spaces leaves commas or semicolons in names: the
// lines without them may each be one name, such as whole milk.
func (s *sniffer) checkSpaceSplit(l *layout) error {
	if s.declared != "" || l.delimiters != blanks {
		return nil
	}
	ambiguous := slices.DeleteFunc(slices.Clone(s.data), func(line sampleLine) bool { return !hasListSeparator(line.text) })
	if len(ambiguous) == 0 {
		return nil
	}
	const rare = 10 // fewer than one line in so many
	if rare*len(ambiguous) < len(s.data) {
		l.notices = append(l.notices, fmt.Sprintf(
			"commas and semicolons, as on line %d, were read as parts of names; if they separate members, set delimiter", ambiguous[0].number))
		return nil
	}
	return fmt.Errorf(`line %d, %s, can be split at its spaces or at its punctuation; set delimiter (--delimiter) to ",", ";" or space`,
		ambiguous[0].number, cell.Quote(ambiguous[0].text))
}

// hasListSeparator reports a comma or semicolon that is neither quoted nor between digits, as in 1,2-diol.
func hasListSeparator(line []byte) bool {
	isDigit := func(at int) bool { return at >= 0 && at < len(line) && line[at] >= '0' && line[at] <= '9' }
	inQuotes := false
	for at, c := range line {
		inQuotes = inQuotes != (c == '"')
		if !inQuotes && (c == ';' || c == ',' && (!isDigit(at-1) || !isDigit(at+1))) {
			return true
		}
	}
	return false
}

// describeMixed names the delimiters that the sample uses, for a layout that accepts any.
func (s *sniffer) describeMixed() string {
	var used []string
	for _, delimiters := range []string{blanks, ",", ";"} {
		if slices.ContainsFunc(s.data, func(line sampleLine) bool { return bytes.ContainsAny(line.text, delimiters) }) {
			used = append(used, describeDelimiters(delimiters))
		}
	}
	return strings.Join(used, " and ")
}
