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
	l.spacedNames = slices.ContainsFunc(slices.Concat(s.rows...), holds(" "))
	if err := s.checkSpaceSplit(l); err != nil || !o.detects() {
		return err
	}
	l.pairs = all(s.rows, func(row [][]byte) bool { return len(row) == 2 })
	if len(s.rows) > 2 && all(s.rows, func(row [][]byte) bool { return len(row) > 2 && len(row) == len(s.rows[0]) && all(row, isBit) }) {
		return errors.New("this is a matrix of zeros and ones with no names; add a first line that names its columns, " +
			"and for an adjacency matrix start each row with its name too (or " + setting("format", formatGroups) + ")")
	}
	if s.tabular && !o.forbidsHeader() && len(s.rows) > 0 && !o.source.hasGroups() {
		l.note("no header was recognised, so every line was read as a group; if the first names columns, set members (--members)")
	}
	return nil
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
	var bare [][]byte // the lines without what they quote
	for _, line := range s.data {
		parts := bytes.Split(withoutAttributes(line.text, ",;\t"), []byte(`"`))
		for i := 1; i < len(parts); i += 2 {
			parts[i] = []byte("x")
		}
		bare = append(bare, cell.Trim(bytes.Join(parts, nil)))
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

// chooseMark returns the mark that most likely separates fields, or "" if the lines have none.
func (s *sniffer) chooseMark(lines [][]byte, settled string) string {
	marks := those(marksIn(lines, "\t;,|"), func(mark string) bool {
		// Any other mark is as often a part of names.
		return strings.Contains(anyDelimiter, mark) || mark == settled || share(lines, holds(mark)) > 0.5 && !spacedApart(lines, mark)
	})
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

// proposeLineShapes finds tables with no header: lines that start with a group's number, or that
// are one list each.
func (s *sniffer) proposeLineShapes() []proposal[reader] {
	var proposals []proposal[reader]
	add := func(score float64, manner, remedy, delimiters string, o Options) {
		read := func(l *layout) error {
			l.revised = true
			return s.readAsTable(l, -1, delimiters, o)
		}
		proposals = append(proposals, proposal[reader]{reading: read, score: score, manner: manner, remedy: remedy})
	}
	withMembers := func(members string) Options {
		o := s.options
		o.Members = []string{members}
		return o
	}
	if 10*count(slices.Concat(splitLines(s.data, noDelimiter)...), isPrintedLine) >= 9*max(len(s.data), 1) {
		add(6, "a printed list on each line", "", noDelimiter, withMembers("1"))
	}
	if all(s.rows, func(row [][]byte) bool { return len(withoutEmptyEnd(row)) == 1 }) && s.options.Delimiter == "" {
		cells := slices.Concat(s.rows...)
		quoted := share(s.data, func(line sampleLine) bool { return line.text[0] == '"' && bytes.ContainsAny(line.text, ",;\t") })
		if inner := splitList(nil, cells[0], ","); quoted > 0.5 && s.score(inner, nil) == 0 {
			add(2.5, "a quoted list on each line", "", ",", withMembers("1"))
		}
	}
	const remedy = "set members (--members) to 2- and header (--header) to false"
	if numbered, counts := startWithNumbers(s.rows); numbered && len(s.rows) > 2 && slices.ContainsFunc(s.rows, func(row [][]byte) bool { return len(withoutEmptyEnd(row)) > 2 }) {
		var others [][]byte
		for _, row := range s.rows {
			others = append(others, those(row[1:], func(field []byte) bool { return len(field) > 0 })...)
		}
		named := share(others, looksNumeric) < 0.2
		add(1+points(0.5, counts && len(s.rows) > 4 || named)+points(0.5, counts && named), "a row number and then members", remedy, s.delimiters, withMembers("2-"))
	}
	if o, ok := s.listsAfterTab(withMembers("2-")); ok {
		add(2.75, "a group's name, a tab and then members", remedy, "\t", o)
	}
	return proposals
}

// isPrintedLine reports whether a line is one printed list, and not names in brackets.
func isPrintedLine(line []byte) bool {
	line = cell.Trim(line)
	return isPrinted(line) && line[0] != '<' && (!isBracketed(line) || bytes.Count(line, line[len(line)-1:]) == 1 || bytes.ContainsAny(line, `'"`) || holds("np.")(line))
}

// startWithNumbers reports whether each row starts with a number of its own, and if they count up by one.
func startWithNumbers(rows [][][]byte) (numbered, counts bool) {
	seen, counts := map[uint64]bool{}, true
	for i, row := range rows {
		if len(row) == 0 {
			return false, false
		}
		n, ok := plainNumber(row[0])
		if !ok || seen[n] {
			return false, false
		}
		counts, seen[n] = counts && (i == 0 || seen[n-1]), true
	}
	return len(rows) > 0, counts
}

// listsAfterTab recognises lines such as "e1<tab>a b c", and returns the options that read them.
func (s *sniffer) listsAfterTab(o Options) (Options, bool) {
	if len(s.data) < 2 || s.declared != "" && s.declared != "\t" || bytes.Count(s.data[0].text, []byte("\t")) != 1 {
		return o, false
	}
	var names, lists [][]byte
	for _, row := range splitLines(s.data, "\t") {
		if len(row) != 2 || len(row[0]) == 0 || row[0][len(row[0])-1]-'0' > 9 {
			return o, false
		}
		names, lists = append(names, row[0]), append(lists, row[1])
	}
	if len(setOf(names)) < len(names) {
		return o, false
	}
	for _, mark := range []string{";", "|", ",", " "} {
		parts := splitAll(lists, mark)
		if share(lists, holds(mark)) > 0.5 && (mobility(parts) >= mobile || all(slices.Concat(parts...), looksNumeric) || mark == ";" || mark == "|") {
			if o.Separator == "" {
				o.Separator = mark
			}
			return o, true
		}
	}
	return o, false
}
