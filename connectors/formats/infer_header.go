package formats

import (
	"bytes"
	"slices"
	"strings"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
)

// titleLines is how far down a header is looked for.
const titleLines = 20

// assumedHeader is the score of the first full line where the options say that there is a table.
const assumedHeader = 10

// header is a line that may name the columns, and the evidence that it does.
type header struct {
	line       int
	delimiters string
	names      int     // see sniffer.score
	whole      bool    // all its cells are known names
	top        bool    // only comments are above it
	even       float64 // the share of the rows below that have as many fields
	certain    bool    // the options say that there is a table
	revised    bool    // see findings
	score      float64
}

// findHeaders returns the lines that something speaks for as a header.
func (s *sniffer) findHeaders() []header {
	o := s.options
	certain := o.Format == formatTable || o.namesColumns() || o.wantsHeader() || o.scopeNeedsTable(s.name)
	candidates := []string{",", "\t", ";", "|", blanks, noDelimiter}
	if !slices.Contains(candidates, s.delimiters) && s.delimiters != anyDelimiter {
		candidates = append(candidates, s.delimiters)
	}
	if s.declared != "" {
		candidates = []string{s.declared}
	}
	var headers []header
	lines := s.lines[:min(len(s.lines), 5*titleLines)]
	for _, delimiters := range candidates {
		holdsIt := func(line sampleLine) bool { return s.declared != "" || splitsAt(line.text, delimiters) }
		if !slices.ContainsFunc(lines[:min(len(lines), titleLines)], holdsIt) {
			continue
		}
		rows := make([][][]byte, len(lines))
		for i := range rows {
			if split := splitLines(lines[i:i+1], delimiters); len(split) > 0 {
				rows[i] = split[0]
			}
		}
		top := true
		for i, line := range lines[:min(len(lines), titleLines)] {
			h := header{line: i, delimiters: delimiters, top: top, certain: certain}
			if holdsIt(line) && s.scoreNames(&h, rows[i], rows[i+1:]) {
				headers = append(headers, h)
			}
			top = top && isComment(line.text, "#%")
		}
	}
	if h, ok := s.unnamedHeader(certain); ok {
		headers = append(headers, h)
	}
	return headers
}

// splitsAt reports whether a line holds a delimiter. The cells of a lone column may hold any, but its name has none.
func splitsAt(line []byte, delimiters string) bool {
	switch delimiters {
	case noDelimiter:
		return !bytes.ContainsAny(line, ",\t;|") || quotedLength(line, `"`) == len(line)
	case blanks:
		return bytes.ContainsAny(line, blanks)
	}
	return holds(delimiters)(line)
}

// scoreNames scores a line by the names that it has and by how the rows below fit it. It reports
// whether the line has any.
func (s *sniffer) scoreNames(h *header, row [][]byte, below [][][]byte) bool {
	line, filled := s.lines[h.line].text, withoutEmptyEnd(row)
	h.names = s.score(filled, below)
	if h.names == 0 {
		return false
	}
	h.whole = h.names >= len(filled) || s.rowLabels && h.names == len(filled)-1
	h.even = share(below, func(other [][]byte) bool {
		return len(other) >= len(filled) && len(withoutEmptyEnd(other)) <= len(filled)
	})
	spilling := spills(columnNames(filled), below) && h.delimiters != blanks && (s.tabular || len(withRole(columnNames(filled[:1]), roleID, roleGroup)) > 0)
	fits := fitsUnder(below, len(filled)) || spilling
	// Words and single names are in any text, so they count only at the top, and if all are known.
	weak := h.delimiters == blanks || len(filled) == 1
	if isComment(line, "#%") && (weak || !h.whole || !fits) ||
		weak && (!h.certain || !fits) && (!h.top || !h.whole || len(filled) == 1 && !h.certain && !s.isListName(filled)) {
		return false
	}
	// Several known names above even rows, or that of a list above lists, make a table whatever the file is called.
	listsBelow := slices.ContainsFunc(withRole(columnNames(filled), roleList), func(i int) bool {
		return slices.ContainsFunc(below, func(other [][]byte) bool { return i < len(other) && bytes.ContainsAny(other[i], ";|,") })
	})
	several := (h.names > 1 || listsBelow) && h.top && h.even > 0.9 && len(below) > 0
	h.revised = several && !h.whole && !s.tabular && !h.certain || spilling
	h.score = 1 + points(2, h.whole) + points(0.5, !h.whole && (h.names > 1 || several)) + points(0.5, several && !h.whole) +
		points(1.5, s.tabular || len(filled) == 1) + points(2*assumedHeader, h.certain && (fits || h.top && h.whole)) - points(2.5, !fits) - points(1, !h.top)
	if h.score < groupsScore {
		// Known names at the top still raise a doubt, if they are all known or the rows below are even.
		if h.top && len(filled) > 1 && (h.whole || h.even > 0.9 && len(below) > 1 && !slices.ContainsFunc(filled, looksNumeric) && standsApart(filled, below)) {
			h.score = max(h.score, doubtfulShape)
		}
		return true
	}
	// These rank the tables among themselves. Most of a header's names are lost if it is split at spaces and holds a mark.
	holdsMark := bytes.ContainsAny(line, ",;|") || bytes.Contains(line, []byte("\t")) && bytes.Contains(line, []byte(" "))
	h.score += h.even + float64(min(h.names, 20))/10 + points(1, delimiterOfExtension[extension(s.name)] == h.delimiters) + points(2, h.top && h.even > 0.9) +
		points(3, h.delimiters != blanks || !holdsMark) + 0.5
	return true
}

// standsApart reports whether none of a row's cells recurs below it.
func standsApart(row [][]byte, below [][][]byte) bool {
	values := setOf(slices.Concat(below...))
	return !slices.ContainsFunc(row, func(name []byte) bool { return values[string(name)] })
}

// nameRowLabels gives a header the cell that R's write.table leaves out, above the names of the rows.
func (s *sniffer) nameRowLabels() {
	if len(s.rows) < 3 || len(s.rows) != len(s.lines) || len(s.rows[0]) < 2 || !all(s.texts(), func(text []byte) bool { return hasPrefix(text, `"`) }) {
		return
	}
	labels, _ := s.firstAndOthers()
	if len(setOf(labels[1:])) < len(labels)-1 || !all(s.rows[1:], func(row [][]byte) bool { return len(row) == len(s.rows[0])+1 }) {
		return
	}
	mark := s.delimiters
	if mark == blanks || mark == anyDelimiter {
		mark = " "
	}
	s.lines[0].text = slices.Concat([]byte(`""`+mark), s.lines[0].text)
	s.data[0], s.rows[0], s.rowLabels = s.lines[0], slices.Insert(s.rows[0], 0, nil), true
}

// unnamedHeader scores the first full line by how it differs from the rows below, whatever its names.
func (s *sniffer) unnamedHeader(certain bool) (header, bool) {
	if len(s.rows) == 0 {
		return header{}, false
	}
	first := min(firstFullRow(s.rows), len(s.data)-1)
	h := header{delimiters: s.delimiters, certain: certain, top: first == 0}
	h.line = slices.IndexFunc(s.lines, func(line sampleLine) bool { return line.number == s.data[first].number })
	rows := s.rows[first:]
	h.even = share(rows[1:], func(row [][]byte) bool { return len(row) == len(rows[0]) })
	overNumbers, overMarks, numbered := hasHeaderOverNumbers(s.rows), hasHeaderOverMarks(s.rows), s.isNumberedHeader(s.rows)
	known := overNumbers && (s.tabular || len(s.rows) > 5) || s.tabular && hasHeaderOverCategories(s.rows)
	h.revised = !known && !certain
	switch {
	case certain:
		h.score = assumedHeader
	case known:
		h.score = 2.25
	case overMarks || numbered || s.tabular && hasHeaderOverNumbers(rows):
		h.score = 2.25
		if overMarks || numbered {
			h.line = slices.IndexFunc(s.lines, func(line sampleLine) bool { return line.number == s.data[0].number })
		}
	case overNumbers, hasHeaderOverCategories(s.rows) && countContaining(s.rows[0], "0123456789") == 0:
		h.score = doubtfulShape
	default:
		return h, false
	}
	if overMarks && h.line == 0 && !certain {
		h.score = assumedHeader // its names are data, so known ones among them mean nothing
	}
	return h, true
}

// hasHeaderOverMarks reports whether the first row names columns that hold only yes and no.
func hasHeaderOverMarks(rows [][][]byte) bool {
	isMark := func(text []byte) bool { _, ok := parseMark(text); return ok }
	// A single letter may be a name, as in "x y", whereas a gap or a digit in every row is a table's.
	plain := func(text []byte) bool { return isMark(text) && (len(text) != 1 || text[0] <= '?') }
	if len(rows) < 2 || len(rows[0]) < 3 || all(rows[0][1:], isMark) || len(rows) < 4 && all(rows[0], looksNumeric) {
		return false
	}
	return all(rows[1:], func(row [][]byte) bool { return len(row) == len(rows[0]) && all(row[1:], isMark) }) &&
		slices.ContainsFunc(rows[1:], func(row [][]byte) bool { return slices.ContainsFunc(row[1:], plain) })
}

// isNumberedHeader recognises names such as ",0,1,2", "V1,V2" or "gene1 gene2 score" above rows that are unlike them.
func (s *sniffer) isNumberedHeader(rows [][][]byte) bool {
	series, stem := seriesIn(columnNames(rows[0]))
	if len(series) < 2 || len(rows) < 2 || slices.ContainsFunc(rows[1:], func(row [][]byte) bool { return len(row) > len(rows[0]) }) {
		return false
	}
	alike := slices.ContainsFunc(rows[1:], func(row [][]byte) bool {
		return len(row) > series[0] && strings.TrimRight(foldName(string(row[series[0]])), "0123456789") == stem && len(row[series[0]]) > 0
	})
	indexed := len(rows[0][0]) == 0 && series[0] == 1
	if _, counts := startWithNumbers(rows[1:]); indexed && counts {
		return true
	}
	return !alike && (hasHeaderOverNumbers(rows) || s.tabular && len(series) == len(rows[0]) && (stem == "" || inWordList(defaultStems, stem)))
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
		if slices.ContainsFunc(o.Members, asked) || slices.ContainsFunc(o.scopeColumns(), asked) || asked(o.Group) || asked(o.Time) || asked(o.Weight) {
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
