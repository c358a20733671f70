package formats

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/joistflow/joist/connectors/formats/internal/cell"
)

// shape is a choice of the columns that hold the members.
type shape struct {
	members []int
	group   int // -1 to leave it to the names
	matrix  markMatrix
	unnamed bool // it was found by elimination
	revised bool // see findings
}

// chooseMembers returns the columns that most likely hold the members.
func (p *plan) chooseMembers(sample []cell.Row, o Options) ([]int, error) {
	unclear := func() error {
		return fmt.Errorf("cannot tell which of the columns %s hold the members; set members (--members) to them, and if each row has "+
			"one member set group to the column that its rows share (header: false if that row is data)", quotedList(p.columns[:p.optional]))
	}
	proposals := p.proposeShapes(sample, o)
	if len(proposals) == 0 {
		return nil, unclear()
	}
	for i := range proposals {
		c := &proposals[i]
		if len(proposals) == 1 {
			break
		}
		names := p.names(c.reading.members...)
		c.score += points(20, o.source.hasMembers(names))
		if c.manner == "" {
			c.manner, c.remedy = "a table with members from "+quotedList(names), setting("members", quotedList(names))
		}
	}
	best, doubt, err := choose(proposals)
	if err != nil {
		return nil, unclear()
	}
	p.note(doubt)
	chosen := best.reading
	if first := chosen.members[0]; chosen.unnamed && !choosesColumn(o.Group) {
		if err := o.source.checkMessage(p.columns[first], sample, first); err != nil {
			return nil, err
		}
	}
	p.matrix, p.revised = chosen.matrix, p.revised || chosen.revised
	if o.Group == "" {
		p.group = chosen.group
	}
	if o.Time == "" && p.time < 0 && p.columns[chosen.members[0]] == webOfScienceAuthors {
		p.time = slices.Index(p.columns, webOfScienceYear)
	}
	return chosen.members, nil
}

// errTie marks a proposal that must not be passed over in silence for one that is as good.
var errTie = fmt.Errorf("two columns may hold the members")

// proposeShapes scores each choice of members by how plainly the names and the cells speak for it.
func (p *plan) proposeShapes(sample []cell.Row, o Options) []proposal[shape] {
	present := p.columns[:p.optional]
	free := func(columns []int) []int {
		return slices.DeleteFunc(columns, func(i int) bool {
			return i == p.group || i == p.time || i == p.weight || slices.Contains(p.moreGroup, i) || p.scope.partitionsBy(i)
		})
	}
	var proposals []proposal[shape]
	add := func(score float64, s shape) {
		if len(s.members) > 0 {
			proposals = append(proposals, proposal[shape]{reading: s, score: score})
		}
	}
	// Columns with different words for members are rivals; product_id and product_name are not.
	addEach := func(score float64, columns []int) {
		for len(columns) > 0 {
			_, word := roleOf(present[columns[0]])
			same := func(i int) bool { _, other := roleOf(present[i]); return other == word }
			chosen := oneOf(present, those(columns, same))
			exact := slices.IndexFunc(columns, func(i int) bool { return same(i) && inWordList(" members simplex ", foldName(present[i])) })
			if exact >= 0 {
				add(12-points(1, len(proposals) > 0 && proposals[0].score == 12), shape{members: columns[exact : exact+1], group: -1})
			} else {
				add(score, shape{members: []int{chosen}, group: p.pluralGroup(chosen, sample)})
				last := &proposals[len(proposals)-1]
				last.stop, last.reading.revised = errTie, last.reading.group >= 0
			}
			columns = those(columns, func(i int) bool { return !same(i) })
		}
	}
	addEach(6, free(withRole(present, roleList)))
	if ends, more := withRole(present, roleSender, roleReceiver), p.moreMailFields(sample); len(ends)+len(more) > 1 &&
		(len(withRole(present, roleReceiver)) > 0 || slices.ContainsFunc(more, func(i int) bool { return !inWordList(senderNames, mailFieldOf(present[i])) })) {
		members := append(withRole(p.columns, roleSender, roleReceiver), more...)
		slices.Sort(members)
		add(8-points(3.5, len(ends) < 2), shape{members: free(members), group: -1, revised: len(more) > 0})
	}
	if numbered := free(withRole(present, roleNumbered)); len(numbered) > 1 {
		add(7, shape{members: numbered, group: -1})
	}
	if p.group >= 0 || o.Group == "" && p.usualGroup(nil) >= 0 {
		addEach(5, free(withRole(present, roleMember)))
	}
	if len(proposals) == 0 {
		// With no column for groups, "author" may hold whole lists.
		addEach(3.5, those(free(withRole(present, roleMember)), func(i int) bool {
			cells := columnTexts(sample, i)
			return 3*countContaining(cells, ";|") > len(cells) || 2*count(cells, holds(bibTeXAnd)) > len(cells)
		}))
	}
	if len(proposals) > 0 && len(present) < 3 {
		return proposals
	}
	rest := free(withRole(present, roleUnknown, roleSender, roleReceiver, roleMember, roleNumbered))
	rest = those(rest, func(i int) bool { return !slices.Contains(p.scope.columns(), i) })
	if typed := those(rest, func(i int) bool { return holdsLists(sample, i) }); len(typed) == 1 {
		add(4, shape{members: typed, group: -1, unnamed: true})
	}
	if len(rest) == 1 && (p.group >= 0 || len(withRole(present, roleGroup)) == 0) {
		add(3, shape{members: rest, group: -1, unnamed: true})
	}
	if len(rest) == 2 && slices.Contains([]string{"u v", "i j", "a b"}, foldName(present[rest[0]])+" "+foldName(present[rest[1]])) {
		add(3, shape{members: rest, group: -1})
	}
	if series, stem := seriesIn(present); len(series) > 1 && (inWordList(defaultStems, stem) || stem == "" || shareNames(sample, series)) {
		add(2, shape{members: series, group: slices.Index(present[:1], ""), revised: true})
	}
	if settled := o.source.membersAmong(present); len(proposals) == 0 {
		add(1, shape{members: settled, group: -1})
	}
	return append(proposals, p.proposeMatrices(sample, o)...)
}

// pluralGroup finds a column such as edges or orders whose rows repeat beside single members, or -1.
func (p *plan) pluralGroup(members int, sample []cell.Row) int {
	if p.usualGroup([]int{members}) >= 0 || holdsLists(sample, members) || countContaining(columnTexts(sample, members), usualSeparators+" [") > 0 {
		return -1
	}
	for i, name := range p.columns[:p.optional] {
		if stem, plural := strings.CutSuffix(foldName(name), "s"); plural && i != members && inWordList(groupNames, stem) && hasRepeats(sample, i) {
			return i
		}
	}
	return -1
}

// moreMailFields returns columns such as to_list, for the fields that have no plainer column. Addresses
// are left out beside columns of names, with which they would make two vertices of one person.
func (p *plan) moreMailFields(sample []cell.Row) []int {
	field := func(word string) string {
		switch {
		case inWordList(senderNames, word):
			return "from"
		case word == "cc" || word == "bcc":
			return word
		}
		return "to"
	}
	addressed := func(i int) bool { return countContaining(columnTexts(sample, i), "@") > 0 }
	taken, named := map[string]bool{}, 0
	for _, i := range withRole(p.columns[:p.optional], roleSender, roleReceiver) {
		_, word := roleOf(p.columns[i])
		taken[field(word)] = true
		if !addressed(i) && len(columnTexts(sample, i)) > 0 {
			named++
		}
	}
	var more []int
	for i, name := range p.columns[:p.optional] {
		if word := mailFieldOf(name); word != "" && !taken[field(word)] && (named < 2 || !addressed(i)) {
			more, taken[field(word)] = append(more, i), true
		}
	}
	return more
}

// seriesIn returns the first run of columns that are numbered from 0 or 1 with one stem, such as
// protein1 and protein2, or 0, 1 and 2.
func seriesIn(columns []string) (series []int, stem string) {
	first := 0
	for i, column := range columns {
		name := foldName(column)
		prefix := strings.TrimRight(name, "0123456789")
		number, err := strconv.Atoi(name[len(prefix):])
		switch {
		case err == nil && len(series) > 0 && prefix == stem && number == first+len(series):
			series = append(series, i)
		case len(series) > 1:
			return series, stem
		case err == nil && number <= 1:
			series, stem, first = []int{i}, prefix, number
		default:
			series = nil
		}
	}
	return series, stem
}

// shareNames reports whether the first two of some columns hold names, and some of the same.
func shareNames(sample []cell.Row, columns []int) bool {
	first := columnTexts(sample, columns[0])
	seen := setOf(first)
	fraction := func(text []byte) bool { return looksNumeric(text) && bytes.ContainsAny(text, ".,") }
	return !slices.ContainsFunc(first, fraction) && slices.ContainsFunc(columnTexts(sample, columns[1]), func(text []byte) bool { return seen[string(text)] })
}

func (p *plan) usualGroup(members []int) int {
	if len(members) == 1 && p.columns[members[0]] == webOfScienceAuthors {
		p.revised = true
		return slices.Index(p.columns, webOfScienceID) // its column ID holds keywords
	}
	for _, role := range []role{roleGroup, roleID} {
		candidates := slices.DeleteFunc(withRole(p.columns[:p.optional], role), func(i int) bool {
			return slices.Contains(members, i) || i == p.time || i == p.weight || p.scope.partitionsBy(i)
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

// timeWords are the names of times, from the one that usually tells it most exactly.
var timeWords = strings.Fields("timestamp datetime ts createdat sentat date time created sent when year")

// timeColumns returns the columns that are named as times, the most exact first.
func (p *plan) timeColumns() []int {
	columns := withRole(p.columns[:p.optional], roleTime)
	rank := func(i int) int { _, word := roleOf(p.columns[i]); return slices.Index(timeWords, word) }
	slices.SortStableFunc(columns, func(a, b int) int { return rank(a) - rank(b) })
	return columns
}

// inferTime chooses the most exact column whose cells are times, and beside a date the time of day.
func (p *plan) inferTime(sample []cell.Row) {
	columns := p.timeColumns()
	if len(columns) == 0 {
		return
	}
	p.time = columns[0]
	if year := slices.IndexFunc(p.columns, func(name string) bool { return foldName(name) == "publicationyear" }); year >= 0 {
		columns = append(columns, year)
	}
	if len(columns) == 1 {
		return
	}
	const enough = 20
	first := func(i int) [][]byte {
		cells := columnTexts(sample, i)
		return cells[:min(len(cells), enough)]
	}
	b := newBuilder(context.Background(), Options{}, 0)
	parses := func(i int) bool {
		return share(first(i), func(text []byte) bool {
			b.locale = newLocale(Options{})
			_, _, err := b.parseTime(cell.Value{Text: text}, 0)
			return err != nil
		}) <= 0.5
	}
	if at := slices.IndexFunc(columns, parses); at > 0 {
		p.time, p.revised = columns[at], true
		p.note(fmt.Sprintf("the column %s holds no whole dates, so the time is from %s", cell.Quote(p.columns[columns[0]]), cell.Quote(p.columns[p.time])))
	}
	wholeDays := all(first(p.time), func(text []byte) bool {
		seconds, hasClock := parseClock(text, true)
		return !looksNumeric(text) && (!hasClock || seconds == 0)
	})
	for _, i := range columns {
		if wholeDays && i != p.time && p.clock == nil && all(first(i), func(text []byte) bool { _, ok := parseClock(text, false); return ok }) {
			p.clock = []int{i}
		}
	}
}
