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
	group, time, weight int   // -1 for none
	moreGroup, clock    []int // the other columns that name the group; the time of day, if it has a column
	groupsRows          bool  // rows with the same group are one interaction
	matrix              markMatrix
	scope               scope
	unused              []unusedIndex // the columns that are watched for members

	separator string // the value of that option which the cells showed or were given, if any
	guessed   bool   // the separator rests on no mark in the cells
	folder    string // the partitions of the file, but for those that name the group
	adopted   bool   // a builder has taken its findings
	findings
}

// newPlan chooses the columns, from the options and else from their names and a sample of rows,
// and learns how their cells are written. Columns from optional on are ones that the sample
// lacks but later rows may have; they never decide the shape of the table.
func newPlan(columns []string, optional int, sample []cell.Row, o Options) (plan, error) {
	p := plan{columns: columns, optional: optional}
	var err error
	if p.scope, err = p.findScope(o); err != nil {
		return p, err
	}
	sample = p.scope.within(sample)
	members, err := p.followOptions(sample, o)
	if err != nil {
		return p, err
	}
	if members == nil {
		if members, err = p.chooseMembers(sample, o); err != nil {
			return p, err
		}
	} else {
		p.matrix = p.matrixOf(members, sample, o)
	}
	if o.Time == "" && (slices.Contains(members, p.time) || p.time == p.group) {
		p.time, p.clock = -1, nil
	}
	if o.Weight == "" && (slices.Contains(members, p.weight) || p.weight == p.group) {
		p.weight = -1
	}
	if o.Group == "" && p.group < 0 {
		p.group = p.usualGroup(members)
	}
	if p.matrix.shape != noMatrix {
		p.planMatrix(members, o)
		return p, nil
	}
	p.inferMemberColumns(members, sample, o)
	first := p.members[0]
	single := len(members) == 1 && first.separators == "" && (first.syntax == "" || first.syntax == listOfAddresses && !p.isList(first.index, sample)) &&
		!first.bracketed && !holdsLists(sample, first.index)
	p.groupsRows = p.group >= 0 && (choosesColumn(o.Group) || single || len(members) == 1 && hasRepeats(sample, p.group) && !p.isList(first.index, sample))
	if o.Group == "" && p.group < 0 {
		p.group = p.optionalColumn("group")
	}
	if o.Time == "" && p.time < 0 {
		p.time = p.optionalColumn("time")
	}
	if len(o.Members) == 0 && len(sample) > 1 {
		p.noteUnused(sample)
	}
	return p, nil
}

// followOptions sets the time, weight and group, and returns the members that the options name.
func (p *plan) followOptions(sample []cell.Row, o Options) (members []int, err error) {
	p.time, p.group = -1, -1
	times, err := p.findAll("time", p.namesIn(o.Time, o.Clock))
	switch {
	case err != nil:
		return nil, err
	case len(times) > 2:
		return nil, fmt.Errorf("time takes a column, or one of dates and one of times of day, not %d", len(times))
	case len(times) > 0:
		p.time, p.clock = times[0], times[1:]
	case o.Time == "":
		p.inferTime(sample)
	}
	if p.weight, err = p.choose("weight", o.Weight, oneOf(p.columns, withRole(p.columns, roleWeight))); err != nil {
		return nil, err
	}
	groups, err := p.findAll("group", p.namesIn(o.Group, o.GroupAlso...))
	if err != nil {
		return nil, err
	}
	if len(groups) > 0 {
		p.group, p.moreGroup = groups[0], groups[1:]
	}
	return p.findAll("members", o.Members)
}

// namesIn returns the columns that an option names. Commas separate them, unless a column's own
// name has the comma.
func (p *plan) namesIn(option string, more ...string) []string {
	if !choosesColumn(option) {
		return nil
	}
	names := []string{option}
	if strings.Contains(option, ",") && !slices.ContainsFunc(p.columns[:p.optional], func(column string) bool { return foldName(column) == foldName(option) }) {
		names = strings.Split(option, ",")
	}
	return append(names, those(more, choosesColumn)...)
}

// findAll returns the columns that an option names. Where columns are named by numbers, the option's
// numbers are all names if they can be, and else all positions.
func (p *plan) findAll(option string, names []string) ([]int, error) {
	isPosition := func(name string) bool {
		position, err := strconv.Atoi(name)
		return err == nil && position >= 1 && position <= len(p.columns)
	}
	isName := func(name string) bool { return slices.Contains(p.columns, name) }
	byPosition := all(names, isPosition) && !all(names, isName)
	var found []int
	for _, name := range names {
		index, err := p.find(option, name)
		if err != nil {
			return nil, err
		}
		if position, _ := strconv.Atoi(name); isPosition(name) && index != position-1 { // isPosition has parsed it
			if byPosition {
				index, p.revised = position-1, true
			} else {
				p.note(fmt.Sprintf("%s: %s was taken as the name of column %d, not as a position", option, name, index+1))
			}
		}
		found = append(found, index)
	}
	return found, nil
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

// used reports which columns the plan reads.
func (p *plan) used() []bool {
	used := make([]bool, len(p.columns))
	for _, column := range p.members {
		used[column.index] = true
	}
	for _, index := range slices.Concat([]int{p.group, p.time, p.weight}, p.moreGroup, p.clock, p.matrix.columns, p.scope.columns()) {
		if index >= 0 {
			used[index] = true
		}
	}
	return used
}

// extras encodes what the plan has that the first release's had not. It is empty if there is nothing.
func (p *plan) extras() string {
	var extras string
	for _, column := range p.members {
		if column.syntax != "" {
			extras += fmt.Sprintf(" %d:%s", column.index, column.syntax)
		}
	}
	if len(p.moreGroup)+len(p.clock) > 0 || p.matrix.shape != noMatrix {
		extras += fmt.Sprintf(" %d %d %d %d", p.moreGroup, p.clock, p.matrix.shape, p.matrix.columns)
	}
	return extras
}

// names returns the names of those of some columns that the first rows have. A column with no
// name goes by its position.
func (p *plan) names(indexes ...int) []string {
	var names []string
	for _, index := range indexes {
		switch {
		case index < 0 || index >= p.optional:
		case p.columns[index] == "":
			names = append(names, strconv.Itoa(index+1))
		default:
			names = append(names, p.columns[index])
		}
	}
	return names
}

func (p *plan) memberNames() []string {
	var names []string
	for _, column := range p.members {
		names = append(names, p.names(column.index)...)
	}
	return names
}

// describe adds the columns to a reading.
func (p *plan) describe(reading *Reading) {
	o := &reading.Options
	o.Format, reading.Columns = formatTable, p.columns[:p.optional]
	o.Members = p.memberNames()
	if !p.guessed && (p.separator != noColumn || o.Separator != "") {
		o.Separator = optionFor(p.separator)
	}
	switch {
	case p.matrix.shape != noMatrix:
		reading.Manner += p.describeMatrix()
	case isListSyntax(p.separator):
		reading.Manner += ", members from " + quotedList(o.Members) + " as " + describeSeparator(p.separator)
	case p.separator != "" && p.separator != noColumn:
		reading.Manner += ", members from " + quotedList(o.Members) + " split at " + describeDelimiters(p.separator)
	default:
		reading.Manner += ", members from " + quotedList(o.Members)
	}
	groups, times := p.names(append([]int{p.group}, p.moreGroup...)...), p.names(append([]int{p.time}, p.clock...)...)
	switch {
	case len(groups) == 0:
	case p.groupsRows:
		o.Group, o.GroupAlso = groups[0], groups[1:]
		reading.Manner += ", one group for each " + quotedList(groups)
	default:
		reading.Manner += ", names from " + quotedList(groups)
	}
	if len(times) > 0 {
		o.Time, o.Clock = times[0], strings.Join(times[1:], "")
		reading.Manner += ", time from " + quotedList(times)
	}
	if p.scope.partitioned {
		reading.Manner += ", a partition for each " + cell.Quote(p.columns[p.scope.partition])
	}
	if weights := p.names(p.weight); len(weights) > 0 {
		o.Weight = weights[0]
		reading.Manner += ", weight from " + quotedList(weights)
	}
}
