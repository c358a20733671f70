package formats

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/agnivade/levenshtein"
)

// plan says what to make of each column of a table.
type plan struct {
	columns             []string
	members             []memberColumn
	group, time, weight int  // -1 for none
	joins               bool // rows with the same group are one interaction
}

// memberColumn says how the cells of one column hold members.
type memberColumn struct {
	index      int
	separators string // what stands between the members in a cell; empty if it has one
	bracketed  bool   // cells are lists as a program prints them
	integers   bool   // 7.0 is 7, and NaN is missing
}

// newPlan chooses the columns, from the options and else from their names, and learns from a
// sample of rows how their cells are written. Columns from optional on are ones that the sample
// lacks but later rows may have; they never decide the shape of the table.
func newPlan(columns []string, optional int, sample []record, o Options) (plan, error) {
	p := plan{columns: columns}
	var err error
	if p.time, err = p.choose("time", o.Time, p.usualTime()); err != nil {
		return p, err
	}
	if p.weight, err = p.choose("weight", o.Weight, oneOf(columns, withRole(columns, roleWeight))); err != nil {
		return p, err
	}
	if p.group, err = p.choose("group", o.Group, -1); err != nil {
		return p, err
	}
	var members []int
	for _, name := range o.Members {
		index, err := p.find("members", name)
		if err != nil {
			return p, err
		}
		members = append(members, index)
	}
	if members == nil {
		if members = p.usualMembers(optional, sample, o); members == nil {
			return p, fmt.Errorf("cannot tell which of the columns %s hold the members; set members to them, and if each row has "+
				"one member set group to the column that its rows share (header: false if that row is data)", quotedList(columns[:optional]))
		}
	}
	if o.Time == "" && (slices.Contains(members, p.time) || p.time == p.group) {
		p.time = -1
	}
	if o.Weight == "" && (slices.Contains(members, p.weight) || p.weight == p.group) {
		p.weight = -1
	}
	if o.Group == "" {
		p.group = p.usualGroup(members)
	}
	p.studyMembers(members, sample, o)
	first := p.members[0]
	single := len(members) == 1 && first.separators == "" && !first.bracketed && !holdsLists(sample, first.index)
	p.joins = p.group >= 0 && (named(o.Group) || single || len(members) == 1 && repeats(sample, p.group) && !p.isList(first.index, sample))
	return p, nil
}

func (p *plan) choose(option, name string, usual int) (int, error) {
	switch name {
	case "":
		return usual, nil
	case noColumn:
		return -1, nil
	}
	return p.find(option, name)
}

// find returns the column that an option names.
func (p *plan) find(option, name string) (int, error) {
	name = string(cleanLabel([]byte(name)))
	for _, same := range []func(string) bool{
		func(column string) bool { return column == name },
		func(column string) bool { return plainName(name) != "" && plainName(column) == plainName(name) },
	} {
		if i := slices.IndexFunc(p.columns, same); i >= 0 {
			if slices.ContainsFunc(p.columns[i+1:], same) {
				return 0, fmt.Errorf("%s: two columns are named %s; give a position instead, such as %d", option, quoted(name), i+1)
			}
			return i, nil
		}
	}
	if position, err := strconv.Atoi(name); err == nil && position >= 1 && position <= len(p.columns) {
		return position - 1, nil
	}
	for _, column := range p.columns {
		if len(column) < 100 && levenshtein.ComputeDistance(plainName(column), plainName(name)) <= len(name)/4 {
			return 0, fmt.Errorf("%s: there is no column %s; did you mean %s?", option, quoted(name), quoted(column))
		}
	}
	return 0, fmt.Errorf("%s: there is no column %s; the columns are %s", option, quoted(name), quotedList(p.columns))
}

// usualTime prefers the column that tells the time most exactly.
func (p *plan) usualTime() int {
	candidates := withRole(p.columns, roleTime)
	// Beside a date, "time" is the time of day.
	for _, word := range strings.Fields("timestamp datetime ts createdat sentat date time created sent when year") {
		for _, i := range candidates {
			if _, found := roleOf(p.columns[i]); found == word {
				return i
			}
		}
	}
	return -1
}

func (p *plan) usualMembers(optional int, sample []record, o Options) []int {
	present := p.columns[:optional]
	free := func(columns []int) []int {
		return slices.DeleteFunc(columns, func(i int) bool { return i == p.group || i == p.time || i == p.weight })
	}
	lists := free(withRole(present, roleList))
	for _, i := range lists {
		if name := plainName(present[i]); name == "members" || name == "simplex" {
			return []int{i}
		}
	}
	if len(withRole(present, roleReceiver)) > 0 && len(withRole(present, roleSender, roleReceiver)) > 1 {
		return free(withRole(p.columns, roleSender, roleReceiver))
	}
	if numbered := free(withRole(present, roleNumbered)); len(numbered) > 1 {
		return numbered
	}
	if len(lists) > 0 {
		return columnList(oneOf(present, lists))
	}
	grouped := p.group >= 0 || o.Group == "" && p.usualGroup(nil) >= 0
	if single := free(withRole(present, roleMember)); len(single) > 0 && grouped {
		return columnList(oneOf(present, single))
	}
	rest := free(withRole(present, roleUnknown, roleSender, roleReceiver, roleMember, roleNumbered))
	if typed := slices.DeleteFunc(slices.Clone(rest), func(i int) bool { return !holdsLists(sample, i) }); len(typed) == 1 {
		return typed
	}
	if len(rest) == 1 && (p.group >= 0 || len(withRole(present, roleGroup)) == 0) {
		return rest
	}
	if len(rest) == 2 && slices.Contains([]string{"u v", "i j", "a b"}, plainName(present[rest[0]])+" "+plainName(present[rest[1]])) {
		return rest
	}
	return nil
}

func columnList(index int) []int {
	if index < 0 {
		return nil
	}
	return []int{index}
}

func (p *plan) usualGroup(members []int) int {
	for _, role := range []role{roleGroup, roleID} {
		candidates := slices.DeleteFunc(withRole(p.columns, role), func(i int) bool {
			return slices.Contains(members, i) || i == p.time || i == p.weight
		})
		if i := slices.IndexFunc(candidates, func(i int) bool { return plainName(p.columns[i]) == "group" }); i >= 0 {
			return candidates[i]
		}
		if len(candidates) > 0 {
			return oneOf(p.columns, candidates)
		}
	}
	return -1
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
	candidates := ";|,"
	if countHolding(nameCells, ",") > 0 {
		candidates = ";|" // a comma is part of names such as "Smith, Jo"
	}
	separators := candidates
	if i := strings.IndexFunc(candidates, func(c rune) bool { return countHolding(listCells, string(c)) > 0 }); i >= 0 {
		separators = candidates[i : i+1]
	} else if len(members) == 1 {
		spaced, ownRows := countHolding(listCells, " \n"), p.group < 0 || !repeats(sample, p.group)
		switch {
		case ownRows && spaced > 0 && (p.isList(members[0], sample) || 2*spaced > len(listCells)):
			separators = " \n"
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

// used reports which columns the plan reads.
func (p *plan) used() []bool {
	used := make([]bool, len(p.columns))
	for _, column := range p.members {
		used[column.index] = true
	}
	for _, index := range []int{p.group, p.time, p.weight} {
		if index >= 0 {
			used[index] = true
		}
	}
	return used
}

// describe adds the columns to a reading. Those from optional on are left out.
func (p *plan) describe(reading *Reading, optional int) {
	name := func(index int) string {
		if index < 0 || index >= optional {
			return ""
		}
		return p.columns[index]
	}
	o := &reading.Options
	o.Format, reading.Columns = formatTable, p.columns[:optional]
	o.Members, o.Time, o.Weight = nil, name(p.time), name(p.weight)
	separators := ""
	for _, column := range p.members {
		if column.index < optional {
			o.Members = append(o.Members, p.columns[column.index])
		}
		if len(column.separators) == 1 || column.separators == " \n" {
			separators = " split at " + describeDelimiters(column.separators[:1])
		}
	}
	reading.Manner += ", members from " + quotedList(o.Members) + separators
	if p.joins {
		o.Group = name(p.group)
		reading.Manner += ", one group for each " + quoted(o.Group)
	} else if name(p.group) != "" {
		reading.Manner += ", names from " + quoted(name(p.group))
	}
	if o.Time != "" {
		reading.Manner += ", time from " + quoted(o.Time)
	}
	if o.Weight != "" {
		reading.Manner += ", weight from " + quoted(o.Weight)
	}
}
