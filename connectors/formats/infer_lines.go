package formats

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
)

func (s *sniffer) inferGroups(l *layout) error {
	if choosesColumn(s.options.Time) || choosesColumn(s.options.Weight) {
		return errors.New("time and weight name columns, but the file has no header with those names; set format to edges, or members to the member columns")
	}
	l.delimiters = s.delimiters()
	if err := s.checkSpaceSplit(l); err != nil {
		return err
	}
	rows := splitLines(s.data, l.delimiters)
	l.pairs = s.options.detects() && len(rows) > 0 && !slices.ContainsFunc(rows, func(row [][]byte) bool { return len(row) != 2 })
	if !s.options.detects() {
		return nil
	}
	for _, rows := range [][][][]byte{rows, splitLines(s.data, blanks)} {
		switch width, last := numericEnding(rows); last {
		case endsInFractions:
			return fmt.Errorf("every line has %d fields and ends in a number, which may be a member or an edge's weight or time; "+
				"set format (--input-format) to groups or edges", width)
		case endsInMeasures:
			l.notices = append(l.notices, "the last field of each line was read as a member; if it is a weight or a time, set format (--input-format) to edges")
			return nil
		}
	}
	return nil
}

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

// How the rows of a file end, if they all have the three or four fields of an edge list.
const (
	endsInMembers   = iota
	endsInMeasures  // whole numbers or dates unlike the first two fields
	endsInFractions // numbers, some with a fraction
)

func numericEnding(rows [][][]byte) (width, ending int) {
	if len(rows) == 0 || len(rows[0]) < 3 || len(rows[0]) > 4 {
		return 0, endsInMembers
	}
	width = len(rows[0])
	fractions, alike := false, false
	for _, row := range rows {
		if len(row) != width {
			return 0, endsInMembers
		}
		for _, field := range row[2:] {
			if _, isDate := parseISO(field); !isDate && !looksNumeric(field) {
				return 0, endsInMembers
			}
		}
		decimalLabels := bytes.ContainsAny(row[0], ".,") && looksNumeric(row[0])
		fractions = fractions || bytes.ContainsAny(row[2], ".,eE") && !decimalLabels
		const timestampDigits = 9
		last := len(row[width-1])
		alike = alike || looksNumeric(row[0]) && looksNumeric(row[1]) && (last < timestampDigits || last <= max(len(row[0]), len(row[1]))+2)
	}
	switch {
	case fractions:
		return width, endsInFractions
	case alike:
		return width, endsInMembers
	}
	return width, endsInMeasures
}

// delimiters decides what separates the members on a line. Where one character does, names may hold
// the others, and spaces.
func (s *sniffer) delimiters() string {
	if s.declared != "" {
		return s.declared
	}
	var bare [][]byte // the lines without what they quote
	for _, line := range s.data {
		parts := bytes.Split(line.text, []byte(`"`))
		for i := 1; i < len(parts); i += 2 {
			parts[i] = []byte("x")
		}
		bare = append(bare, cell.Trim(bytes.Join(parts, nil)))
	}
	mark, marked := "", 0
	for _, candidate := range []string{"\t", ";", ","} {
		if count := countContaining(bare, candidate); count > marked {
			mark, marked = candidate, count
		}
	}
	if marked == 0 {
		if extension(s.name) == ".csv" && s.options.Format != formatEdges && countContaining(bare, " ") < len(bare)/2 {
			return ","
		}
		return anyDelimiter
	}
	spacedNames, otherwiseSplit, digitsOnly := 0, 0, true
	for _, line := range bare {
		digitsOnly = digitsOnly && len(bytes.Trim(line, "0123456789"+anyDelimiter)) == 0
		if !bytes.Contains(line, []byte(mark)) {
			otherwiseSplit += countContaining([][]byte{line}, anyDelimiter)
		} else if slices.ContainsFunc(bytes.Split(line, []byte(mark)), func(field []byte) bool { return bytes.ContainsAny(cell.Trim(field), blanks) }) {
			spacedNames++
		}
	}
	switch {
	case spacedNames == 0 && otherwiseSplit == 0:
		return mark
	case digitsOnly:
		return anyDelimiter
	case s.tabular || spacedNames > 0 && marked > otherwiseSplit || marked >= 10*otherwiseSplit:
		return mark
	case spacedNames > 0 && mark != "\t":
		return blanks
	}
	return anyDelimiter
}

func (s *sniffer) inferEdges(l *layout) error {
	l.format, l.weightField, l.timeField = formatEdges, 3, 4
	s.data = slices.DeleteFunc(s.data, func(line sampleLine) bool { return isComment(line.text, "%") })
	l.delimiters = s.delimiters()
	if s.declared == "" && !s.tabular && !slices.ContainsFunc(splitLines(s.data, blanks), isNotSpacedEdge) {
		l.delimiters = blanks
	}
	var names []string
	for _, line := range s.comments() {
		words := strings.Fields(string(line.text[1:]))
		if line.text[0] == '%' && len(words) > 0 && words[0] == "bip" {
			l.bipartite = true
			l.notices = append(l.notices, "the two sides are numbered separately, so their labels start with "+leftSide+" and "+rightSide)
		} else if len(words) > 2 && len(withRole(words[:2], roleSender, roleReceiver)) == 2 {
			names = words
		}
	}
	rows := splitLines(s.data, l.delimiters)
	if len(rows) > 0 && !s.options.forbidsHeader() && (s.options.wantsHeader() || s.score(rows[0], rows[1:]) >= 2 || hasHeaderOverNumbers(rows)) {
		names = columnNames(rows[0])
		s.skipHeader(l)
	}
	columns := plan{columns: append(names, make([]string, 8)...), optional: len(names)}
	if len(names) > 2 {
		l.timeField = columns.usualTime() + 1
		if l.timeField == 3 {
			l.weightField = 4
		}
	}
	for _, option := range []struct {
		name, value  string
		field, other *int
	}{{"weight", s.options.Weight, &l.weightField, &l.timeField}, {"time", s.options.Time, &l.timeField, &l.weightField}} {
		index, err := columns.choose(option.name, option.value, *option.field-1)
		if err != nil || index == 0 || index == 1 {
			return fmt.Errorf("%s must be none or the position of a field after the two vertices, such as 3, not %s", option.name, strconv.Quote(option.value))
		}
		*option.field = index + 1
		if option.value != "" && *option.other == *option.field {
			*option.other = 0
		}
	}
	return nil
}

// isNotSpacedEdge reports whether splitting a line at its spaces fails to give an edge.
func isNotSpacedEdge(fields [][]byte) bool {
	return len(fields) < 2 || bytes.ContainsAny(fields[0], ",;") || bytes.ContainsAny(fields[1], ",;") ||
		len(fields) > 2 && len(fields[2]) > 0 && fields[2][0] > '9' && fields[2][0] != '{' && !isMissing(fields[2])
}
