package formats

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
)

// readAsTable makes the layout of a delimited table whose header is one of the lines, or -1 for none.
func (s *sniffer) readAsTable(l *layout, header int, delimiters string, o Options) error {
	l.format, l.delimiters, l.hashtags = formatCSV, delimiters, false
	var columns []string
	from := openRange(o.Members)
	if header >= 0 {
		line := s.lines[header]
		if names := splitLines(s.lines[header:header+1], delimiters); len(names) > 0 {
			columns = columnNames(withoutEmptyEnd(names[0]))
		}
		l.header, l.start, l.startRow = columns, line.end, line.number
		if below := s.lines[header+1:]; len(below) > 0 && isRule(below[0].text) {
			l.start, l.startRow, l.skipped, l.revised = below[0].end, below[0].number, 1, true
		}
		if len(s.data) > 0 && s.data[0].number < line.number {
			l.note(fmt.Sprintf("line %d was taken as the header, and what is above it was left out", line.number))
		}
		l.spills = from > 0 || endsInList(columns) && spills(columns, splitLines(s.lines[header+1:], delimiters))
	} else {
		width := from
		if from == 0 {
			for _, row := range splitLines(s.data, delimiters) {
				width = max(width, len(row))
			}
		}
		for len(columns) < width {
			columns = append(columns, strconv.Itoa(len(columns)+1))
		}
		l.spills = from > 0
	}
	if from > 0 {
		l.membersFrom, o.Members = from, nil
		for position := from; position <= max(from, len(columns)); position++ {
			o.Members = append(o.Members, strconv.Itoa(position))
		}
		if position := from - 1; position < len(columns) && slices.Contains(columns[position+1:], o.Members[0]) {
			o.Members = columns[position:] // the columns are named by numbers too
		}
	}
	return s.planTable(l, columns, o)
}

// planTable chooses among the columns of a table whose layout is known otherwise.
func (s *sniffer) planTable(l *layout, columns []string, o Options) error {
	l.width = len(columns)
	columns, l.partitions = addPartitions(columns, partitionsOf(s.name))
	reader := &csvReader{text: &text{data: s.sample, at: l.start}, splitter: newSplitter(l.delimiters), header: l.header, width: l.width, spills: l.spills}
	sample := make([]cell.Row, 0, len(s.lines))
	for row := reader.next(); row != nil && len(sample) < sampleRows; row = reader.next() {
		if row.Err == nil {
			sample = append(sample, withPartitions(row, l.width, l.partitions).Clone())
		}
	}
	l.bareQuotes = reader.splitter.keptQuotes
	if l.spills && o.Separator == "" && holdsLists(sample, l.width-1) {
		o.Separator = noColumn
	}
	var err error
	if l.plan, err = newPlan(columns, len(columns), sample, o); err != nil {
		return err
	}
	if p := &l.plan; l.spills && l.width == 2 && p.group < 0 && o.Group == "" && p.time != 0 && p.members[0].index == 1 {
		p.group = 0
	} else if l.spills && o.Group == "" && len(sample) > 0 && !hasRepeats(sample, p.group) {
		p.groupsRows = false
	}
	if holdsDayCounts(&l.plan, sample) {
		l.note("the dates are numbers, perhaps a spreadsheet's count of days; they were kept as they are")
	}
	return nil
}

// isRule recognises the line under the header of a table that Markdown or a database's shell prints.
func isRule(line []byte) bool {
	return len(bytes.Trim(line, "-+|=: \t")) == 0 && bytes.Contains(line, []byte("---"))
}

// openRange returns N if the option members is "N-", every field from the Nth on, and else zero.
func openRange(members []string) int {
	const widest = 10_000
	if len(members) != 1 || !strings.HasSuffix(members[0], "-") {
		return 0
	}
	from, err := strconv.Atoi(strings.TrimSuffix(members[0], "-"))
	if err != nil || from < 1 || from > widest {
		return 0
	}
	return from
}

func endsInList(columns []string) bool {
	return len(columns) > 1 && len(withRole(columns[len(columns)-1:], roleList)) > 0
}

// spills reports whether the rows go on past a header that ends with the name of a list, as in "TID,Items".
func spills(columns []string, below [][][]byte) bool {
	if !endsInList(columns) {
		return false
	}
	// A comma in a title also makes a row wide, but not many rows, and an id holds none.
	wide := share(below, func(row [][]byte) bool { return len(withoutEmptyEnd(row)) > len(columns) })
	return wide >= 0.5 || wide >= 0.1 && len(withRole(columns, roleGroup, roleID, roleTime)) == len(columns)-1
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

// proposeTables scores each line that may be a header, with each delimiter that it holds.
func (s *sniffer) proposeTables() []proposal[reader] {
	o := s.options
	var proposals []proposal[reader]
	byPosition := len(o.Members) > 0 && (openRange(o.Members) > 0 || !slices.ContainsFunc(o.Members, func(name string) bool { return !looksNumeric([]byte(name)) }))
	if o.namesColumns() && len(s.rows) > 0 && (o.forbidsHeader() || byPosition && !o.wantsHeader() && !hasHeaderOverNumbers(s.rows)) {
		// It yields to a header that has a known name, but not to one that is only assumed.
		proposals = append(proposals, proposal[reader]{reading: func(l *layout) error { return s.readAsTable(l, -1, s.delimiters, o) }, score: assumedHeader + 1})
	}
	if o.forbidsHeader() {
		return proposals
	}
	headers := s.findHeaders()
	mostNames := 0
	for _, h := range headers {
		if h.whole || h.certain {
			mostNames = max(mostNames, h.names)
		}
	}
	for _, h := range headers {
		read := func(l *layout) error {
			l.revised = h.names < mostNames || h.revised || s.rowLabels
			if h.names == 0 {
				l.revised = l.revised || s.revised
			}
			return s.readAsTable(l, h.line, h.delimiters, o)
		}
		p := proposal[reader]{reading: read, score: h.score, manner: "a table"}
		if h.score < groupsScore && h.top && (h.even > 0.9 || h.whole) {
			p.manner, p.remedy = "a table whose first line names its columns", "set members (--members) to the columns"
			if h.even <= 0.9 {
				p.remedy = "put quotes around the values that hold the delimiter, or write it with another"
			}
		}
		proposals = append(proposals, p)
	}
	return append(proposals, s.proposeContinuation()...)
}

// proposeSameHeader reads a file that starts with the header of the source's first as that one was read.
func (s *sniffer) proposeSameHeader() []proposal[reader] {
	columns, delimiters := s.options.source.headerFor(s.name)
	if len(columns) < 2 || len(s.lines) == 0 || s.declared != "" && s.declared != delimiters {
		return nil
	}
	first := splitLines(s.lines[:1], delimiters)
	if len(first) == 0 || !slices.Equal(columnNames(withoutEmptyEnd(first[0])), columns) {
		return nil
	}
	return []proposal[reader]{{reading: func(l *layout) error { return s.readAsTable(l, 0, delimiters, s.options) }}}
}

// proposeContinuation reads a file that has no header with that of the source's earlier files.
func (s *sniffer) proposeContinuation() []proposal[reader] {
	columns, delimiters := s.options.source.headerFor(s.name)
	if len(columns) < 2 || s.options.wantsHeader() {
		return nil
	}
	rows := splitLines(s.data, delimiters)
	if !all(rows, func(row [][]byte) bool { return len(row) == len(columns) }) || s.score(rows[0], rows[1:]) > 0 || hasHeaderOverNumbers(rows) {
		return nil
	}
	read := func(l *layout) error {
		l.format, l.delimiters, l.hashtags, l.header, l.revised = formatCSV, delimiters, false, columns, true
		l.note("the file has no header, so it was read with that of " + s.options.source.First)
		return s.planTable(l, columns, s.options)
	}
	if len(columns) == 2 && len(withRole(columns, roleSender, roleReceiver)) == 2 && s.options.detects() && !s.options.namesColumns() {
		return nil // pairs are the same either way
	}
	return []proposal[reader]{{reading: read, score: assumedHeader + 0.5}}
}
