package formats

import (
	"bytes"
	"slices"
	"strings"
)

// memberColumn says how the cells of one column hold members.
type memberColumn struct {
	index      int
	separators string // what stands between the members in a cell; empty if it has one
	bracketed  bool   // cells are lists as a program prints them
	integers   bool   // 7.0 is 7, and NaN is missing
}

// isList reports whether a column is plainly meant to hold whole groups.
func (p *plan) isList(index int, sample []record) bool {
	role, _ := roleOf(p.columns[index])
	return role == roleList || holdsLists(sample, index)
}

// studyMembers learns how the cells of the member columns are written.
func (p *plan) studyMembers(members []int, sample []record, o Options) {
	var listCells, nameCells [][]byte
	var lists []int
	for _, index := range members {
		cells := texts(sample, index)
		column := memberColumn{index: index, integers: allIntegers(cells)}
		column.bracketed = o.Separator != noColumn && len(cells) > 0 && !slices.ContainsFunc(cells, func(c []byte) bool { return !isBracketed(c) && !isMissing(c) })
		switch {
		case column.bracketed || o.Separator == noColumn:
		case o.Separator != "":
			column.separators = character(o.Separator)
		case p.maySplit(index, len(members), cells, sample):
			lists, listCells = append(lists, len(p.members)), append(listCells, cells...)
		default:
			nameCells = append(nameCells, cells...)
		}
		p.members = append(p.members, column)
	}
	candidates := ";|\n\v,"
	if countHolding(nameCells, ",") > 0 {
		candidates = ";|\n\v" // a comma is part of names such as "Smith, Jo"
	}
	separators := candidates
	if i := strings.IndexFunc(candidates, func(c rune) bool { return countHolding(listCells, string(c)) > 0 }); i >= 0 {
		separators = candidates[i : i+1]
	} else if len(members) == 1 {
		spaced, ownRows := countHolding(listCells, " "), p.group < 0 || !repeats(sample, p.group)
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
func (p *plan) maySplit(index, columns int, cells [][]byte, sample []record) bool {
	role, word := roleOf(p.columns[index])
	switch {
	case role == roleList || role == roleReceiver && listed(" to cc bcc recipients receivers ", word):
		return true
	case columns > 1:
		return role == roleUnknown && countHolding(cells, ";|") > 0
	case p.group < 0:
		return true
	}
	return role == roleUnknown && !repeats(sample, p.group) && 2*countHolding(cells, ";|,") > len(cells)
}

// texts returns a column's cells that hold one value.
func texts(sample []record, index int) [][]byte {
	var cells [][]byte
	for _, row := range sample {
		if c := row.cell(index); c.kind != cellList && len(c.text) > 0 {
			cells = append(cells, c.text)
		}
	}
	return cells
}

func holdsLists(sample []record, index int) bool {
	return slices.ContainsFunc(sample, func(row record) bool { return row.cell(index).kind == cellList })
}

func repeats(sample []record, index int) bool {
	seen := map[string]bool{}
	for _, text := range texts(sample, index) {
		if seen[string(text)] {
			return true
		}
		seen[string(text)] = true
	}
	return false
}

func countHolding(cells [][]byte, characters string) int {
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
