package formats

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
)

// unusedColumn gathers the evidence that a column which the plan leaves out holds members. Its sample
// is spread evenly over the cells that are not empty, so it also finds a column that is seldom filled.
type unusedColumn struct {
	name   string
	named  bool // its name is one that members have
	cells  int
	stride int // a power of two: the sample has every so many cells
	sample []unusedCell
}

// unusedCell counts a cell's names, and keeps those that are no members of its own row. A column that
// repeats its row's members, such as the first author, adds none.
type unusedCell struct {
	names  int
	others []string
}

// unusedIndex is where a plan has an unused column.
type unusedIndex struct {
	index int
	*unusedColumn
}

// noteUnused reports an unused column if the first rows show that it holds members. Otherwise it has
// the plan watch them in the other rows.
func (p *plan) noteUnused(sample []cell.Row) {
	var words []string
	for _, column := range p.members {
		_, word := roleOf(p.columns[column.index])
		words = append(words, word, strings.TrimSuffix(word, "s"))
	}
	linked := len(withRole(p.memberNames(), roleSender, roleReceiver)) > 0
	for i, used := range p.used()[:p.optional] {
		role, word := roleOf(p.columns[i])
		if used || word != "" && slices.Contains(words, word) {
			continue
		}
		field := mailFieldOf(p.columns[i])
		named := role == roleList || linked && (role == roleSender || role == roleReceiver || field != "" && !slices.Contains(words, field))
		p.unused = append(p.unused, unusedIndex{i, &unusedColumn{name: p.columns[i], named: named, stride: 1}})
	}
	if len(p.unused) == 0 {
		return
	}
	known := map[string]bool{}
	for i := range sample {
		for _, name := range p.memberTexts(&sample[i]) {
			known[string(name)] = true
		}
		p.watchUnused(&sample[i])
	}
	for _, column := range p.unused {
		if column.named && holdsLists(sample, column.index) || column.holdsMembers(func(name string) bool { return known[name] }) {
			p.note(column.notice())
			p.unused = nil
			return
		}
	}
}

// usedOrEmpty reports which columns of a typed table to decode. An unused one is worth that only if the
// first rows could not show what it holds.
func (p *plan) usedOrEmpty() []bool {
	used := p.used()
	for _, column := range p.unused {
		used[column.index] = column.cells == 0
	}
	return used
}

// adoptUnused makes a plan's evidence the builder's, which joins that of all files by the columns' names.
func (b *builder) adoptUnused(p *plan) {
	p.unused = slices.Clone(p.unused)
	for i, column := range p.unused {
		at := slices.IndexFunc(b.check.unused, func(other *unusedColumn) bool { return other.name == column.name })
		if at < 0 {
			at, b.check.unused = len(b.check.unused), append(b.check.unused, &unusedColumn{name: column.name, named: column.named, stride: 1})
		}
		p.unused[i].unusedColumn = b.check.unused[at]
	}
}

// checkUnused reports an unused column that the rows as a whole show to hold members.
func (b *builder) checkUnused() string {
	for _, column := range b.check.unused {
		if column.holdsMembers(b.labels.has) {
			return column.notice()
		}
	}
	return ""
}

// watchUnused adds a row's unused cells to their samples, each of which is halved when it is full.
func (p *plan) watchUnused(row *cell.Row) {
	const most = 128
	var members [][]byte
	for _, column := range p.unused {
		if c := row.At(column.index); len(c.Text)+len(c.Items) == 0 {
			continue
		}
		column.cells++
		if column.cells&(column.stride-1) != 0 {
			continue
		}
		if members == nil {
			members = p.memberTexts(row)
		}
		var found unusedCell
		for _, name := range p.namesAt(row, column.index) {
			found.names++
			if !slices.ContainsFunc(members, func(member []byte) bool { return bytes.Equal(member, name) }) {
				found.others = append(found.others, string(name))
			}
		}
		column.sample = append(column.sample, found)
		if len(column.sample) == most {
			for i := range most / 2 {
				column.sample[i] = column.sample[2*i+1]
			}
			column.sample, column.stride = column.sample[:most/2], 2*column.stride
		}
	}
}

func (p *plan) memberTexts(row *cell.Row) (names [][]byte) {
	for _, column := range p.members {
		names = append(names, p.namesAt(row, column.index)...)
	}
	return names
}

// namesAt splits a cell roughly, and leaves out numbers, which any two columns may share.
func (p *plan) namesAt(row *cell.Row, index int) (names [][]byte) {
	separators := usualSeparators
	if p.members[0].separators == ";" { // a comma is then within a name, and the initials after it are no member
		separators = strings.TrimSuffix(separators, ",")
	}
	c := row.At(index)
	parts := c.Items
	if c.Kind != cell.List {
		parts = bytes.FieldsFunc(c.Text, func(r rune) bool { return strings.ContainsRune(separators, r) })
	}
	for _, name := range parts {
		if !looksNumeric(name) && !isMissing(name) {
			names = appendName(names, name)
		}
	}
	return names
}

func (c *unusedColumn) holdsMembers(isMember func(string) bool) bool {
	names, members := 0, 0
	for _, found := range c.sample {
		names, members = names+found.names, members+count(found.others, isMember)
	}
	return c.named && names > 0 || members > 0 && 2*members >= names
}

func (c *unusedColumn) notice() string {
	return fmt.Sprintf("the column %s looks as if it holds members, but was not used; members (--members) chooses the columns", cell.Quote(c.name))
}
