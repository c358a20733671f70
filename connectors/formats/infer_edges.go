package formats

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// proposeEdges scores reading the lines as edges, whose later fields are a weight and a time.
func (s *sniffer) proposeEdges() []proposal[reader] {
	edges := proposal[reader]{reading: s.readAsEdges, manner: "edges with a weight or a time after them", remedy: setting("format", formatEdges)}
	named := slices.Contains([]string{".edges", ".edgelist", ".el", ".wel", ".ncol"}, extension(s.name))
	remarked := slices.ContainsFunc(s.comments(), func(line sampleLine) bool { return line.text[0] == '%' })
	const certain = 40 // above any table
	switch {
	case s.declaresEdges():
		edges.score = certain
	case named || remarked:
		edges.score = s.scoreAsEdges(named, certain)
	default:
		return s.proposeMeasures(edges)
	}
	return []proposal[reader]{edges}
}

// declaresEdges recognises the headers of SNAP and KONECT files, and NetworkX's attributes.
func (s *sniffer) declaresEdges() bool {
	if len(s.data) > 0 && !isPrintedLine(s.data[0].text) && len(withoutAttributes(s.data[0].text, anyDelimiter)) < len(s.data[0].text) {
		return true
	}
	return slices.ContainsFunc(s.comments(), func(line sampleLine) bool {
		words := strings.Fields(string(line.text[1:]))
		if line.text[0] == '%' {
			return len(words) > 0 && inWordList(" sym asym bip ", words[0])
		}
		return len(words) >= 2 && len(words) <= 4 && slices.Equal(withRole(words[:2], roleSender), []int{0}) &&
			slices.Equal(withRole(words[:2], roleReceiver), []int{1})
	})
}

// scoreAsEdges checks the hint of a file's name, or of a % comment, against its lines. Edges have
// even fields, and their weights are no vertices.
func (s *sniffer) scoreAsEdges(named bool, certain float64) float64 {
	rows := those(s.rows, func(row [][]byte) bool { return len(row) > 0 && !hasPrefix(row[0], "%") })
	if spaced := splitLines(s.data, blanks); !slices.ContainsFunc(spaced, isNotSpacedEdge) {
		rows = spaced
	}
	if len(rows) > 1 && (s.score(rows[0], rows[1:]) >= 2 || hasHeaderOverNumbers(rows)) {
		if !named && len(withRole(columnNames(rows[0]), roleGroup, roleList)) > 0 {
			return 0
		}
		rows = rows[1:]
	}
	vertices, widths := map[string]bool{}, map[int]int{}
	var thirds [][]byte
	for _, row := range rows {
		row = withoutEmptyEnd(row)
		widths[len(row)]++
		for _, field := range row[:min(len(row), 2)] {
			vertices[string(field)] = true
		}
		if len(row) > 2 {
			thirds = append(thirds, row[2])
		}
	}
	impossible := ratio(len(rows)-widths[2]-widths[3]-widths[4], len(rows)) > 0.3 || share(thirds, func(third []byte) bool { return third != nil && !looksNumeric(third) && vertices[string(third)] }) > 0.3
	ragged := 10*max(widths[2], widths[3], widths[4]) < 9*len(rows) && share(thirds, func(third []byte) bool { return vertices[string(third)] }) >= 0.5
	switch {
	case impossible && (!named || len(rows) > 4):
		return groupsScore - points(0.25, named) - points(1, !named)
	case ragged && named:
		return groupsScore + 0.25
	case ragged:
		return groupsScore - 0.25
	}
	return certain
}

// proposeMeasures finds fields that may be weights or times, in lines that do not say so.
func (s *sniffer) proposeMeasures(edges proposal[reader]) []proposal[reader] {
	edges.score = groupsScore - 0.25
	for _, rows := range [][][][]byte{s.rows, splitLines(s.data, blanks)} {
		width, last := numericEnding(rows)
		switch {
		case last == endsInFractions:
			edges.stop = fmt.Errorf("every line has %d fields and ends in a number, which may be a member or an edge's weight or time; "+
				"set format (--input-format) to groups or edges", width)
		case startsWithTimes(rows) && (last != endsInMeasures || len(rows[0][0]) >= len(rows[0][width-1])):
			edges.manner, edges.remedy = "a time and then two vertices", "set time (--time) to 1 and members (--members) to 2,3"
		case last == endsInMeasures, width > 0 && endsInCounts(rows):
		default:
			continue
		}
		return []proposal[reader]{edges}
	}
	return nil
}

// endsInCounts reports whether the third fields are far fewer than the first two, or repeat them on a line.
func endsInCounts(rows [][][]byte) bool {
	var ends, thirds [][]byte
	for _, row := range rows {
		ends, thirds = append(ends, row[:2]...), append(thirds, row[2])
	}
	return len(rows) > 5 && 3*len(setOf(thirds)) <= len(setOf(ends)) ||
		slices.ContainsFunc(rows, func(row [][]byte) bool { return bytes.Equal(row[2], row[0]) || bytes.Equal(row[2], row[1]) })
}

// startsWithTimes recognises contacts such as "t i j": the first field never falls, and is not among the others.
func startsWithTimes(rows [][][]byte) bool {
	var firsts, others [][]byte
	previous := int64(0)
	for _, row := range rows {
		if len(row) < 3 || len(row) != len(rows[0]) {
			return false
		}
		time, ok := parseCount(row[0])
		if moment, isDate := parseISO(row[0]); isDate {
			time, ok = moment.Unix(), true
		}
		if !ok || time < previous {
			return false
		}
		previous, firsts, others = time, append(firsts, row[0]), append(others, row[1:3]...)
	}
	vertices := setOf(others)
	return len(rows) > 2 && share(firsts, func(first []byte) bool { return vertices[string(first)] }) < 0.3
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

// readAsEdges makes the layout of an edge list.
func (s *sniffer) readAsEdges(l *layout) error {
	l.format, l.weightField, l.timeField = formatEdges, 3, 4
	s.data = slices.DeleteFunc(s.data, func(line sampleLine) bool { return isComment(line.text, "%") })
	s.chooseDelimiters()
	l.delimiters, l.hashtags = s.delimiters, false
	l.revised = s.revised && s.delimiters != "," || len(s.data) > 0 && len(withoutAttributes(s.data[0].text, ",;\t")) < len(s.data[0].text)
	if s.declared == "" && !s.tabular && !slices.ContainsFunc(splitLines(s.data, blanks), isNotSpacedEdge) {
		l.delimiters, l.revised = blanks, false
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
		l.timeField = append(columns.timeColumns(), -1)[0] + 1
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
