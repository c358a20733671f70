package formats

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/agnivade/levenshtein"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
)

// plan says what to make of each column of a table.
type plan struct {
	columns             []string
	optional            int // where the columns start that the first rows lack
	members             []memberColumn
	group, time, weight int  // -1 for none
	groupsRows          bool // rows with the same group are one interaction
}

// newPlan chooses the columns, from the options and else from their names, and learns from a
// sample of rows how their cells are written. Columns from optional on are ones that the sample
// lacks but later rows may have; they never decide the shape of the table.
func newPlan(columns []string, optional int, sample []cell.Row, o Options) (plan, error) {
	p := plan{columns: columns, optional: optional}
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
		members = p.usualMembers(sample, o)
		if members == nil {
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
	p.inferMemberColumns(members, sample, o)
	first := p.members[0]
	single := len(members) == 1 && first.separators == "" && !first.bracketed && !holdsLists(sample, first.index)
	p.groupsRows = p.group >= 0 && (choosesColumn(o.Group) || single || len(members) == 1 && hasRepeats(sample, p.group) && !p.isList(first.index, sample))
	if o.Group == "" && p.group < 0 {
		p.group = p.optionalColumn("group")
	}
	if o.Time == "" && p.time < 0 {
		p.time = p.optionalColumn("time")
	}
	return p, nil
}

// optionalColumn returns an optional column, or -1.
func (p *plan) optionalColumn(name string) int {
	if i := slices.Index(p.columns, name); i >= p.optional {
		return i
	}
	return -1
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
	name = NormalizeLabel(name)
	for _, same := range []func(string) bool{
		func(column string) bool { return column == name },
		func(column string) bool { return foldName(name) != "" && foldName(column) == foldName(name) },
	} {
		if i := slices.IndexFunc(p.columns, same); i >= 0 {
			if slices.ContainsFunc(p.columns[i+1:], same) {
				return 0, fmt.Errorf("%s: two columns are named %s; give a position instead, such as %d", option, cell.Quote(name), i+1)
			}
			return i, nil
		}
	}
	if position, err := strconv.Atoi(name); err == nil && position >= 1 && position <= len(p.columns) {
		return position - 1, nil
	}
	for _, column := range p.columns {
		if len(column) < 100 && levenshtein.ComputeDistance(foldName(column), foldName(name)) <= len(name)/4 {
			return 0, fmt.Errorf("%s: there is no column %s; did you mean %s?", option, cell.Quote(name), cell.Quote(column))
		}
	}
	return 0, fmt.Errorf("%s: there is no column %s; the columns are %s", option, cell.Quote(name), quotedList(p.columns))
}

// usualTime prefers the column that tells the time most exactly.
func (p *plan) usualTime() int {
	candidates := withRole(p.columns[:p.optional], roleTime)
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

func (p *plan) usualMembers(sample []cell.Row, o Options) []int {
	present := p.columns[:p.optional]
	free := func(columns []int) []int {
		return slices.DeleteFunc(columns, func(i int) bool { return i == p.group || i == p.time || i == p.weight })
	}
	lists := free(withRole(present, roleList))
	for _, i := range lists {
		if name := foldName(present[i]); name == "members" || name == "simplex" {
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
	if len(rest) == 2 && slices.Contains([]string{"u v", "i j", "a b"}, foldName(present[rest[0]])+" "+foldName(present[rest[1]])) {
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
		candidates := slices.DeleteFunc(withRole(p.columns[:p.optional], role), func(i int) bool {
			return slices.Contains(members, i) || i == p.time || i == p.weight
		})
		if i := slices.IndexFunc(candidates, func(i int) bool { return foldName(p.columns[i]) == "group" }); i >= 0 {
			return candidates[i]
		}
		if len(candidates) > 0 {
			return oneOf(p.columns, candidates)
		}
	}
	return -1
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

// describe adds the columns to a reading.
func (p *plan) describe(reading *Reading) {
	name := func(index int) string {
		if index < 0 || index >= p.optional {
			return ""
		}
		return p.columns[index]
	}
	o := &reading.Options
	o.Format, reading.Columns = formatTable, p.columns[:p.optional]
	o.Members, o.Time, o.Weight = nil, name(p.time), name(p.weight)
	separators := ""
	for _, column := range p.members {
		if column.index < p.optional {
			o.Members = append(o.Members, p.columns[column.index])
		}
		if len(column.separators) == 1 {
			separators = " split at " + describeDelimiters(column.separators[:1])
		}
	}
	reading.Manner += ", members from " + quotedList(o.Members) + separators
	if p.groupsRows {
		o.Group = name(p.group)
		reading.Manner += ", one group for each " + cell.Quote(o.Group)
	} else if name(p.group) != "" {
		reading.Manner += ", names from " + cell.Quote(name(p.group))
	}
	if o.Time != "" {
		reading.Manner += ", time from " + cell.Quote(o.Time)
	}
	if o.Weight != "" {
		reading.Manner += ", weight from " + cell.Quote(o.Weight)
	}
}
