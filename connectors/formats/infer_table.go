package formats

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
)

// titleLines is how far down a header is looked for.
const titleLines = 20

// inferTable decides whether the sample is a delimited table, and if so fills in the layout.
func (s *sniffer) inferTable(l *layout) (bool, error) {
	o := s.options
	certain := o.Format == formatTable || o.namesColumns() || o.wantsHeader()
	header, delimiters := -1, ""
	if !o.forbidsHeader() {
		header, delimiters = s.findHeader(certain)
	}
	if header < 0 {
		delimiters = s.delimiters()
		rows := splitLines(s.data, delimiters)
		byPosition := len(o.Members) > 0 && !slices.ContainsFunc(o.Members, func(name string) bool { return !looksNumeric([]byte(name)) })
		switch {
		case len(rows) == 0:
			return false, nil
		case o.forbidsHeader() || byPosition && !o.wantsHeader() && !hasHeaderOverNumbers(rows):
			if !o.namesColumns() {
				return false, nil
			}
		case certain || (s.tabular || len(rows) > 5) && hasHeaderOverNumbers(rows) || s.tabular && hasHeaderOverCategories(rows):
			first := s.data[min(firstFullRow(rows), len(s.data)-1)]
			header = slices.IndexFunc(s.lines, func(line sampleLine) bool { return line.number == first.number })
		default:
			if s.tabular {
				l.notices = append(l.notices, "no header was recognised, so every line was read as a group; if the first names columns, set members")
			}
			return false, nil
		}
	}
	l.format, l.delimiters = formatCSV, delimiters
	var columns []string
	if header >= 0 {
		line := s.lines[header]
		if names := splitLines(s.lines[header:header+1], delimiters); len(names) > 0 {
			columns = columnNames(withoutEmptyEnd(names[0]))
		}
		l.header, l.start, l.startRow = columns, line.end, line.number
		if len(s.data) > 0 && s.data[0].number < line.number {
			l.notices = append(l.notices, fmt.Sprintf("line %d was taken as the header, and what is above it was left out", line.number))
		}
	} else {
		for _, row := range splitLines(s.data, delimiters) {
			for len(columns) < len(row) {
				columns = append(columns, strconv.Itoa(len(columns)+1))
			}
		}
	}
	l.width = len(columns)
	columns, l.partitions = addPartitions(columns, partitionsOf(s.name))
	reader := &csvReader{text: &text{data: s.sample, at: l.start}, splitter: newSplitter(delimiters), header: l.header, width: l.width}
	var sample []cell.Row
	for row := reader.next(); row != nil && len(sample) < sampleRows; row = reader.next() {
		if row.Err == nil {
			sample = append(sample, withPartitions(row, l.width, l.partitions).Clone())
		}
	}
	var err error
	if l.plan, err = newPlan(columns, len(columns), sample, o); err == nil && holdsDayCounts(&l.plan, sample) {
		l.notices = append(l.notices, "the dates are numbers, perhaps a spreadsheet's count of days; they were kept as they are")
	}
	return true, err
}

// holdsDayCounts recognises a column of dates that a spreadsheet saved without their format.
func holdsDayCounts(p *plan, sample []cell.Row) bool {
	const year1950, year2100 = 18264, 73051
	cells := columnTexts(sample, p.time)
	return len(cells) > 0 && strings.Contains(foldName(p.columns[p.time]), "date") && !slices.ContainsFunc(cells, func(text []byte) bool {
		days, ok := parseFloat(text)
		return !ok || days < year1950 || days > year2100
	})
}

// findHeader returns the line, and its delimiters, that most looks like the names of columns.
func (s *sniffer) findHeader(certain bool) (header int, delimiters string) {
	candidates := []string{",", "\t", ";", "|", blanks}
	if s.declared != "" {
		candidates = []string{s.declared}
	}
	header = -1
	best := 0
	for _, candidate := range candidates {
		rows := make([][][]byte, min(len(s.lines), 5*titleLines))
		for i := range rows {
			if split := splitLines(s.lines[i:i+1], candidate); len(split) > 0 {
				rows[i] = split[0]
			}
		}
		top := true // nothing but comments is above
		for i, row := range rows[:min(len(rows), titleLines)] {
			row = withoutEmptyEnd(row)
			comment := isComment(s.lines[i].text, "#%")
			score := s.score(row, rows[i+1:])
			whole, fits := score >= len(row), fitsUnder(rows[i+1:], len(row))
			plausible := top && whole && (s.tabular || certain || len(row) == 1) || fits && (whole || certain || s.tabular && (top || score > 1))
			if candidate == blanks || len(row) == 1 {
				plausible = plausible && (certain && !comment || top && whole && (len(row) > 1 || s.isListName(row)))
			}
			if comment {
				plausible = plausible && whole && fits && len(row) > 1 && candidate != blanks
			}
			if plausible && score > best {
				header, delimiters, best = i, candidate, score
			}
			top = top && comment
		}
	}
	// The cells of a lone column may hold any delimiter.
	if header >= 0 && s.declared == "" && !bytes.ContainsAny(s.lines[header].text, delimiters) {
		delimiters = noDelimiter
	}
	return header, delimiters
}

func (s *sniffer) isListName(row [][]byte) bool {
	if len(row) == 0 {
		return false
	}
	role, word := roleOf(string(row[0]))
	return word == "members" || s.tabular && role == roleList
}

// score counts the cells of a row that name columns: twice if the options ask for them. A word
// that the rows below use as a value, such as item1 above item7, names nothing.
func (s *sniffer) score(row [][]byte, below [][][]byte) int {
	const widest = 4096
	o, score := s.options, 0
	for _, name := range columnNames(row[:min(len(row), widest)]) {
		if name == "" || looksNumeric([]byte(name)) || len(name) > 200 {
			continue
		}
		plain := foldName(name)
		asked := func(option string) bool {
			return choosesColumn(option) && (option == name || plain != "" && foldName(option) == plain)
		}
		if slices.ContainsFunc(o.Members, asked) || asked(o.Group) || asked(o.Time) || asked(o.Weight) {
			score += 2
			continue
		}
		role, word := roleOf(name)
		if role != roleUnknown && !slices.ContainsFunc(below, func(other [][]byte) bool {
			return !slices.EqualFunc(withoutEmptyEnd(other), withoutEmptyEnd(row), bytes.Equal) && slices.ContainsFunc(other[:min(len(other), 64)], func(value []byte) bool {
				return string(value) == name || role == roleNumbered && len(value) > len(word) && bytes.EqualFold(value[:len(word)], []byte(word))
			})
		}) && (role != roleNumbered || len(below) > 0) {
			score++
		}
	}
	return score
}

// fitsUnder reports whether most rows could belong under a header of the given width.
func fitsUnder(rows [][][]byte, width int) bool {
	misfits := 0
	for _, row := range rows {
		if len(withoutEmptyEnd(row)) > width || len(row) == 1 && width > 1 {
			misfits++
		}
	}
	return 2*misfits <= len(rows)
}

// firstFullRow returns the first row that is as wide as most, which skips a title.
func firstFullRow(rows [][][]byte) int {
	widths := make([]int, len(rows))
	for i, row := range rows {
		widths[i] = len(withoutEmptyEnd(row))
	}
	median := slices.Sorted(slices.Values(widths))[len(widths)/2]
	if first := slices.IndexFunc(widths, func(width int) bool { return width >= median }); first < titleLines {
		return first
	}
	return 0
}

// hasHeaderOverNumbers reports whether the first row is words above a column of nothing but numbers.
func hasHeaderOverNumbers(rows [][][]byte) bool {
	if len(rows) < 3 || slices.ContainsFunc(rows[0], looksNumeric) {
		return false
	}
	for column := range rows[0] {
		if len(rows[0][column]) > 0 && !slices.ContainsFunc(rows[1:], func(row [][]byte) bool { return len(row) != len(rows[0]) || !looksNumeric(row[column]) }) {
			return true
		}
	}
	return false
}

// hasHeaderOverCategories reports whether the first row stands above columns that each keep to values of
// their own, and repeat them. That is a table, whereas members of groups turn up in any position.
func hasHeaderOverCategories(rows [][][]byte) bool {
	columnOf := map[string]int{}
	repeated := 0
	for i, row := range rows {
		if len(row) != len(rows[0]) || len(row) < 2 {
			return false
		}
		for column, value := range row {
			if seen, ok := columnOf[string(value)]; ok && len(value) > 0 {
				if seen != column {
					return false
				}
				repeated++
			}
			columnOf[string(value)] = column
			if i == 0 {
				columnOf[string(value)] = -1
			}
		}
	}
	return len(rows) >= 5 && 2*repeated >= len(rows)
}

func columnNames(row [][]byte) []string {
	names := make([]string, len(row))
	for i, name := range row {
		names[i] = string(cell.CleanLabel(name))
	}
	return names
}
