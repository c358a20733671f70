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
	separators string // what stands between the members in a cell; empty if it has one
	bracketed  bool   // cells are lists as a program prints them
	integers   bool   // 7.0 is 7, and NaN is missing
}

// isList reports whether a column holds whole groups, by its name or its type.
func (p *plan) isList(index int, sample []cell.Row) bool {
	role, _ := roleOf(p.columns[index])
	return role == roleList || holdsLists(sample, index)
}

// inferMemberColumns learns how the cells of the member columns are written.
func (p *plan) inferMemberColumns(members []int, sample []cell.Row, o Options) {
	var listCells, nameCells [][]byte
	var lists []int
	for _, index := range members {
		cells := columnTexts(sample, index)
		column := memberColumn{index: index, integers: allIntegers(cells)}
		column.bracketed = o.Separator != noColumn && len(cells) > 0 && !slices.ContainsFunc(cells, func(c []byte) bool { return !isBracketed(c) && !isMissing(c) })
		switch {
		case column.bracketed || o.Separator == noColumn:
		case o.Separator != "":
			column.separators = characterOf(o.Separator)
		case p.maySplit(index, len(members), cells, sample):
			lists, listCells = append(lists, len(p.members)), append(listCells, cells...)
		default:
			nameCells = append(nameCells, cells...)
		}
		p.members = append(p.members, column)
	}
	candidates := ";|\n\v,"
	if countContaining(nameCells, ",") > 0 {
		candidates = ";|\n\v" // a comma is part of names such as "Smith, Jo"
	}
	separators := candidates
	if i := strings.IndexFunc(candidates, func(c rune) bool { return countContaining(listCells, string(c)) > 0 }); i >= 0 {
		separators = candidates[i : i+1]
	} else if len(members) == 1 {
		spaced, ownRows := countContaining(listCells, " "), p.group < 0 || !hasRepeats(sample, p.group)
		switch {
		case ownRows && spaced > 0 && (p.isList(members[0], sample) || 2*spaced > len(listCells)):
			separators = " "
		case p.group >= 0:
			separators = ""
		}
	}
	for _, i := range lists {
		p.members[i].separators = separators
	}
}

// maySplit reports whether the text in a column's cells may be several members.
func (p *plan) maySplit(index, columns int, cells [][]byte, sample []cell.Row) bool {
	role, word := roleOf(p.columns[index])
	switch {
	case role == roleList || role == roleReceiver && inWordList(" to cc bcc recipients receivers ", word):
		return true
	case columns > 1:
		return role == roleUnknown && countContaining(cells, ";|") > 0
	case p.group < 0:
		return true
	}
	return role == roleUnknown && !hasRepeats(sample, p.group) && 2*countContaining(cells, ";|,") > len(cells)
}

// columnTexts returns a column's cells that hold one value.
func columnTexts(sample []cell.Row, index int) [][]byte {
	var cells [][]byte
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

func countContaining(cells [][]byte, characters string) int {
	count := 0
	for _, c := range cells {
		if bytes.ContainsAny(c, characters) {
			count++
		}
	}
	return count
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
