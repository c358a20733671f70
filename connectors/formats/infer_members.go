package formats

import (
	"bytes"
	"slices"
	"strings"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
)

// memberColumn says how the cells of one column hold members.
type memberColumn struct {
	index      int
	separators string // the characters, any of which stands between two members; empty if a cell has one
	syntax     string // or else a longer separator, or a way to list such as listOfAuthors
	bracketed  bool   // cells are lists as a program prints them
	integers   bool   // 7.0 is 7, and NaN is missing
	chosenFrom string // the separators that would all count if the cells had shown none
	watched    bool   // its name promises lists, but the first cells hold one name each
}

// usualSeparators are those that a list column is split at if its first cells show none.
const usualSeparators = ";|\n\v,"

// splitAt makes the column follow a value of the option separator.
func (c *memberColumn) splitAt(separator string) {
	switch {
	case separator == noColumn:
	case len(separator) == 1:
		c.separators = separator
	default:
		c.syntax = separator
	}
}

// isList reports whether a column holds whole groups, by its name or its type.
func (p *plan) isList(index int, sample []cell.Row) bool {
	role, _ := roleOf(p.columns[index])
	return role == roleList || holdsLists(sample, index)
}

// inferMemberColumns learns how the cells of the member columns are written.
func (p *plan) inferMemberColumns(members []int, sample []cell.Row, o Options) {
	var listCells, nameCells, allCells [][]byte
	var lists []int
	p.separator = characterOf(o.Separator)
	for _, index := range members {
		cells := columnTexts(sample, index)
		allCells = append(allCells, cells...)
		column := memberColumn{index: index, integers: allIntegers(cells)}
		if o.Separator != noColumn {
			column.bracketed, column.syntax = inferPrinted(cells)
		}
		switch {
		case column.bracketed:
		case o.Separator != "":
			column.splitAt(p.separator)
			if o.Separator == "newline" {
				column.separators += "\v" // as a workbook's line breaks are held
			}
		case p.maySplit(index, len(members), cells, sample, o):
			lists, listCells = append(lists, len(p.members)), append(listCells, cells...)
		default:
			nameCells = append(nameCells, cells...)
		}
		p.members = append(p.members, column)
	}
	settled := o.source.separatorOf(p.columns[members[0]])
	if p.separator == listOfAddresses || o.Separator == "" && (settled == listOfAddresses || areAddressLists(allCells)) {
		p.separator = listOfAddresses
		for i := range p.members {
			column := &p.members[i]
			column.separators, column.syntax = "", listOfAddresses
			column.bracketed = column.bracketed && !slices.ContainsFunc(columnTexts(sample, column.index), func(c []byte) bool { return c[0] == '<' })
		}
		return
	}
	if len(lists) == 0 {
		return
	}
	candidates := usualSeparators
	if countContaining(nameCells, ",") > 0 {
		candidates = strings.TrimSuffix(candidates, ",") // a comma is part of names such as "Smith, Jo"
	}
	p.separator = p.chooseSeparator(listCells, candidates, settled, sample)
	for _, i := range lists {
		switch column := &p.members[i]; {
		case p.separator != "" && p.separator != noColumn:
			column.splitAt(p.separator)
			if len(p.separator) == 1 && strings.Contains(candidates, p.separator) {
				column.chosenFrom = candidates
			}
		case len(members) == 1 && p.group >= 0:
			column.watched = true
		default:
			column.separators = candidates
		}
	}
}

// chooseSeparator returns the best way to split the cells, or "" if they show none.
func (p *plan) chooseSeparator(cells [][]byte, candidates, settled string, sample []cell.Row) string {
	if len(cells) == 0 {
		return settled
	}
	first := p.members[0].index
	marks := marksIn(cells, candidates)
	plainest := slices.IndexFunc(marks, func(mark string) bool { return len(mark) == 1 || mark == sharePointMark })
	ownRows := len(p.members) == 1 && (p.group < 0 || !hasRepeats(sample, p.group))
	if ownRows {
		marks = orRareMark(marks, cells)
	}
	proposals := proposeMarks(cells, marks)
	if len(p.members) == 1 {
		_, word := roleOf(p.columns[first])
		if (ownRows || plainest >= 0) && !inWordList(thingNames, word) {
			proposals = append(proposals, proposeAuthors(cells, inWordList(peopleNames, word))...)
		}
	}
	switch spaced := countContaining(cells, " ") > 0; {
	case plainest >= 0:
	case len(marks) > 0:
		// An unusual mark may be a part of names, as in "std::vector", unless its parts behave as members.
		listed := share(cells, holds(marks[0])) > 0.5 && (separatorPriors[marks[0]] > 0 || ownRows && p.isList(first, sample) && !spacedApart(cells, marks[0]))
		if !listed && mobility(splitAll(cells, marks[0])) < mobile {
			proposals[0].score = 0.1
			if ownRows && spaced {
				proposals = append(proposals, proposeSpaces(cells, p.isList(first, sample))...)
			} else {
				proposals = append(proposals, separatorProposal(noColumn, 0.5))
			}
		}
	case ownRows && spaced:
		proposals = append(proposals, proposeSpaces(cells, p.isList(first, sample))...)
	}
	if settled != "" {
		proposals = favour(proposals, settled, cells, marks)
	}
	if len(proposals) == 0 {
		return ""
	}
	best, doubt, _ := choose(proposals) // no separator is grave enough to stop at
	if doubt != "" {
		p.note("the column " + cell.Quote(p.columns[p.members[len(p.members)-1].index]) + " was " + doubt)
	}
	if _, word := roleOf(p.columns[first]); best.reading == "," && len(p.members) == 1 && strings.HasPrefix(word, "author") && alternatesWithGivenNames(cells) {
		p.note("the column " + cell.Quote(p.columns[first]) + " was split at commas, but they may stand between surnames and given names; " +
			"if so, put semicolons between people, or if a cell holds only one " + setting("separator", noColumn))
	}
	p.guessed = doubt != "" && len(marks) == 0
	switch {
	case plainest >= 0:
		p.revised = p.revised || best.reading != marks[plainest][:1]
	case ownRows && countContaining(cells, " ") > 0:
		p.revised = p.revised || best.reading != " "
	default:
		p.revised = p.revised || len(marks) > 0 && best.reading != noColumn
	}
	return best.reading
}

// spacedApart reports whether texts are words that each hold a mark, as in "a::b c::d".
func spacedApart(texts [][]byte, mark string) bool {
	return slices.ContainsFunc(texts, holds(" ")) && share(texts, func(text []byte) bool { return all(bytes.Fields(text), holds(mark)) }) > 0.8
}

// favour gives the separator of the source's earlier input the lead. If it is absent from these
// cells, it still holds unless they clearly have another.
func favour(proposals []proposal[string], settled string, cells [][]byte, marks []string) []proposal[string] {
	const lead, many = 4, 20
	if i := slices.IndexFunc(proposals, func(p proposal[string]) bool { return p.reading == settled }); i >= 0 {
		proposals[i].score += lead
		return proposals
	}
	fits := len(marks) == 0 && (len(cells) < many || mobility(splitAll(cells, " ")) < 2*mobile)
	switch {
	case settled == listOfScopus:
		fits = len(marks) == 0 || slices.Equal(marks, []string{","})
	case settled == listOfAuthors:
		fits = !slices.ContainsFunc(cells, isBibTeXList)
	case slices.Equal(marks, []string{","}) && settled != " ":
		// "Roe, Ann" is one name in a source of "Roe, Ann; Li, Bo".
		fits = settled != noColumn && residue(splitAll(cells, noColumn), ",") <= 1.0/16
	}
	if fits {
		return append(proposals, separatorProposal(settled, lead))
	}
	return proposals
}

// inferPrinted reports whether cells are printed lists, and if they need more than their brackets taken off.
func inferPrinted(cells [][]byte) (bracketed bool, syntax string) {
	printed := those(cells, isPrinted)
	others := count(cells, func(c []byte) bool { return !isPrinted(c) && !isMissing(c) })
	// R prints a vector of one without c().
	vectors := slices.ContainsFunc(printed, func(c []byte) bool {
		return hasPrefix(c, `c("`) || hasPrefix(c, "c(") && bytes.Contains(c, []byte(", "))
	})
	switch {
	case len(cells) == 0 || others > 0 && !vectors && 10*others > len(printed):
		return false, ""
	case others > 0 || slices.ContainsFunc(printed, isElaborate):
		return true, printedList
	}
	return true, ""
}

// maySplit reports whether the text in a column's cells may be several members.
func (p *plan) maySplit(index, columns int, cells [][]byte, sample []cell.Row, o Options) bool {
	role, word := roleOf(p.columns[index])
	if role == roleUnknown && len(o.Members) == 0 || mailFieldOf(p.columns[index]) != "" && countContaining(cells, "@") > 0 {
		word = mailFieldOf(p.columns[index])
	}
	switch {
	case role == roleList || inWordList(" to cc bcc recipients receivers ", word) || role == roleUnknown && inWordList(receiverNames, word):
		return true
	case columns > 1:
		return role == roleUnknown && countContaining(cells, ";|") > 0
	case p.group < 0 || o.source.separatorOf(p.columns[index]) != "":
		return true
	case hasRepeats(sample, p.group):
		return false
	case role == roleUnknown && 2*countContaining(cells, ";|,") > len(cells):
		return true
	}
	// With a row for each group, names that are left whole would meet no others.
	splits := 4*countContaining(cells, ";|；｜、") > len(cells) || 2*count(cells, holds(bibTeXAnd)) > len(cells) && inWordList(peopleNames, word) ||
		len(cells) > 1 && mobility(splitAll(cells, ",")) >= mobile
	p.revised = p.revised || splits
	return splits
}

// columnTexts returns a column's cells that hold one value.
func columnTexts(sample []cell.Row, index int) [][]byte {
	cells := make([][]byte, 0, len(sample))
	for _, row := range sample {
		if c := row.At(index); c.Kind != cell.List && len(c.Text) > 0 {
			cells = append(cells, c.Text)
		}
	}
	return cells
}

func holdsLists(sample []cell.Row, index int) bool {
	return slices.ContainsFunc(sample, func(row cell.Row) bool { return row.At(index).Kind == cell.List })
}

func hasRepeats(sample []cell.Row, index int) bool {
	seen := map[string]bool{}
	for _, text := range columnTexts(sample, index) {
		if seen[string(text)] {
			return true
		}
		seen[string(text)] = true
	}
	return false
}

func setOf(texts [][]byte) map[string]bool {
	set := map[string]bool{}
	for _, text := range texts {
		set[string(text)] = true
	}
	return set
}

func countContaining(cells [][]byte, characters string) int {
	return count(cells, func(c []byte) bool { return bytes.ContainsAny(c, characters) })
}

func allIntegers(cells [][]byte) bool {
	some := false
	for _, c := range cells {
		if _, ok := wholeNumber(c); ok {
			some = true
		} else if !isMissing(c) {
			return false
		}
	}
	return some
}
