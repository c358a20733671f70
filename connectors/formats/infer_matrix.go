package formats

import (
	"fmt"
	"slices"
	"strings"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
)

// markMatrix is a block of columns whose cells only say yes or no, and whose names are the data.
type markMatrix struct {
	shape   matrixShape
	columns []int
}

type matrixShape int

const (
	noMatrix       matrixShape = iota
	rowsAreGroups              // one-hot: a row is a group of the columns that it marks
	rowsAreMembers             // incidence: a column is a group of the rows that mark it
	marksAreEdges              // a mark is an edge between its row and its column
)

// parseMark reads a cell of a matrix.
func parseMark(text []byte) (marked, ok bool) {
	switch string(text) {
	case "1", "1.0", "true", "True", "TRUE", "t", "T", "yes", "Yes", "YES", "y", "Y", "x", "X", "✓", "✔":
		return true, true
	case "0", "0.0", "false", "False", "FALSE", "f", "F", "no", "No", "NO", "n", "N", "?", "-":
		return false, true
	}
	return false, isMissing(text)
}

func holdsMarks(sample []cell.Row, index int) bool {
	return !slices.ContainsFunc(sample, func(row cell.Row) bool {
		c := row.At(index)
		_, ok := parseMark(c.Text)
		return !ok || !c.Kind.IsScalar()
	})
}

// markColumns returns the named columns that hold only marks, if most columns do.
func (p *plan) markColumns(sample []cell.Row) []int {
	var columns []int
	for i, name := range p.columns[:p.optional] {
		role, _ := roleOf(name)
		identifies := i == 0 && (role == roleGroup || role == roleID || foldName(name) == "unnamed0") || role == roleSender || role == roleReceiver
		if name != "" && !identifies && i != p.time && i != p.weight && i != p.group && holdsMarks(sample, i) {
			columns = append(columns, i)
		}
	}
	if len(columns) < 2 || 2*len(columns) <= p.optional || !spellYesAlike(sample, columns) {
		return nil
	}
	return columns
}

// spellYesAlike reports whether columns say yes in just one way, as a program does. Otherwise x, y and 1 are names.
func spellYesAlike(sample []cell.Row, columns []int) bool {
	initials := map[byte]bool{}
	for _, i := range columns {
		for _, text := range columnTexts(sample, i) {
			if yes, _ := parseMark(text); yes {
				initials[text[0]|' '] = true
			}
		}
	}
	return len(initials) == 1
}

// labelColumn returns the first column if it gives each row a name of its own, and else -1.
func (p *plan) labelColumn(marks []int, sample []cell.Row) int {
	if marks[0] == 0 || p.time == 0 || hasRepeats(sample, 0) || len(columnTexts(sample, 0)) < len(sample) {
		return -1
	}
	return 0
}

// labelsMatchColumns reports whether the rows are named as the columns are.
func (p *plan) labelsMatchColumns(marks []int, sample []cell.Row) bool {
	names := p.names(marks...)
	return min(len(marks), sampleRows) >= len(sample) && len(sample) > 1 && (len(sample) == len(marks) || len(marks) > 100) &&
		all(columnTexts(sample, 0), func(label []byte) bool { return slices.Contains(names, NormalizeLabel(string(label))) })
}

// proposeMatrices scores the ways to read a table of marks. Only names tell whether its rows or
// its columns are the groups.
func (p *plan) proposeMatrices(sample []cell.Row, o Options) []proposal[shape] {
	marks := p.markColumns(sample)
	if marks == nil {
		return nil
	}
	label := p.labelColumn(marks, sample)
	// Beside a list of members, columns of marks are only its attributes.
	score := 9.0
	if len(marks) < 3 && len(withRole(p.names(marks...), roleUnknown)) < 2 || slices.ContainsFunc(withRole(p.columns[:p.optional], roleList, roleSender, roleReceiver, roleMember), func(i int) bool {
		return !slices.Contains(marks, i) && (i != label || holdsLists(sample, i) || countContaining(columnTexts(sample, i), usualSeparators) > 0 || p.isList(i, sample) && i != 0)
	}) {
		score = 1
	}
	byRow := proposal[shape]{
		reading: shape{members: marks, group: label, matrix: markMatrix{rowsAreGroups, marks}}, score: score,
		manner: "a matrix with a group in each row", remedy: setting("group", "1"),
	}
	if label < 0 || choosesColumn(o.Group) {
		return []proposal[shape]{byRow}
	}
	if p.labelsMatchColumns(marks, sample) {
		return []proposal[shape]{{reading: shape{members: []int{label}, group: -1, matrix: markMatrix{marksAreEdges, marks}}, score: score, manner: "an adjacency matrix"}}
	}
	byColumn := proposal[shape]{
		reading: shape{members: []int{label}, group: -1, matrix: markMatrix{rowsAreMembers, marks}}, score: score - 0.25,
		manner: "a matrix with a group in each column", remedy: setting("members", "1"),
	}
	labels := columnTexts(sample, label)
	role, _ := roleOf(p.columns[label])
	namesGroup := func(name string) bool {
		return inWordList(groupNames+groupInitials, strings.TrimRight(foldName(name), "0123456789")) && strings.ContainsAny(name, "0123456789")
	}
	byColumn.score += points(1, role == roleMember || role == roleList) + points(1, all(p.names(marks...), namesGroup))
	byRow.score += points(1, role == roleGroup || role == roleID) + points(0.5, all(labels, looksNumeric)) +
		points(1, all(labels, func(text []byte) bool { return namesGroup(string(text)) }))
	return []proposal[shape]{byRow, byColumn}
}

// matrixOf returns the matrix that the option members stands for, if any: its columns, or the
// column that names its rows.
func (p *plan) matrixOf(members []int, sample []cell.Row, o Options) markMatrix {
	if len(members) > 1 {
		named := all(members, func(i int) bool {
			role, _ := roleOf(p.columns[i])
			return role != roleSender && role != roleReceiver && p.columns[i] != fmt.Sprint(i+1)
		})
		// Two columns of 0 and 1 may be an edge list that has just begun.
		enough := len(members) > 2 || len(sample) > 4 || p.labelColumn(members, sample) == 0
		if named && enough && len(sample) > 0 && spellYesAlike(sample, members) && all(members, func(i int) bool { return holdsMarks(sample, i) }) {
			if len(p.markColumns(sample)) > len(members) {
				p.note("the table has more columns of marks than members (--members) names, and they were not used")
			}
			return markMatrix{rowsAreGroups, members}
		}
		return markMatrix{}
	}
	if p.optional < 3 || members[0] != 0 || choosesColumn(o.Group) || o.Separator != "" {
		return markMatrix{}
	}
	marks := p.markColumns(sample)
	labels := columnTexts(sample, 0)
	switch {
	case len(marks) < p.optional-1 || p.labelColumn(marks, sample) != 0 || countContaining(labels, ";|[") > 0 || p.isList(0, sample) && countContaining(labels, ", ") > 0:
		return markMatrix{}
	case p.labelsMatchColumns(marks, sample):
		return markMatrix{marksAreEdges, marks}
	}
	return markMatrix{rowsAreMembers, marks}
}

func (p *plan) planMatrix(members []int, o Options) {
	for _, index := range members {
		p.members = append(p.members, memberColumn{index: index})
	}
	p.groupsRows = p.matrix.shape == rowsAreMembers || choosesColumn(o.Group)
	if p.matrix.shape != rowsAreGroups {
		p.group = -1
	}
}

func (p *plan) describeMatrix() string {
	columns := plural(len(p.matrix.columns), "column")
	switch p.matrix.shape {
	case rowsAreMembers:
		return ", a matrix whose " + columns + " are groups of the rows that mark them"
	case marksAreEdges:
		return ", an adjacency matrix of " + columns
	}
	return ", a matrix whose rows are groups of the " + columns + " that they mark"
}
