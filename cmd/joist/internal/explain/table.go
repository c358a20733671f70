package explain

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/joistflow/joist/cmd/joist/internal/render"
	"github.com/joistflow/joist/connectors/lake"
	"github.com/joistflow/joist/schemas"
)

// table is one saved table, with a finding for each of its partitions.
type table struct {
	lake.Table
	kind    kind
	parts   map[string]*part // by key
	labels  []string         // all that it names; a table by vertex may repeat some
	subject []bool           // by vertex
}

// part is one partition of a table.
type part struct {
	finding
	key     string
	numbers []int64  // the values of the partition columns, or zero for text
	shown   []string // the same, for people
	exact   []string // the same, as in a CSV file
}

// batch is some rows of one partition.
type batch struct {
	*schemas.Table
	names   []string // the subject's
	subject []bool
}

// shared counts the subject's vertices in a set.
func (b batch) shared(set []uint32) (count int) {
	for _, v := range set {
		if b.subject[v] {
			count++
		}
	}
	return count
}

func (t *table) add(rows *schemas.Table, names []string) {
	if vertex := rows.Column("vertex"); vertex != nil {
		t.labels = append(t.labels, slices.Compact(slices.Clone(vertex.Texts))...)
	} else if len(rows.Labels) > len(t.labels) {
		for _, label := range rows.Labels[len(t.labels):] {
			t.subject = append(t.subject, slices.Contains(names, label))
		}
		t.labels = rows.Labels
	}
	if len(t.Partitions) == 0 {
		t.partAt(rows, 0).add(batch{rows, names, t.subject})
		return
	}
	run := schemas.NewTable(rows.Schema)
	run.Labels = rows.Labels
	for lo, hi := 0, 0; lo < rows.Len(); lo = hi {
		for hi < rows.Len() && t.samePartition(rows, lo, hi) {
			hi++
		}
		run.Reset()
		run.AppendRows(rows, lo, hi)
		t.partAt(rows, lo).add(batch{run, names, t.subject})
	}
}

// samePartition compares two rows by their last columns, which are those of the partition.
func (t *table) samePartition(rows *schemas.Table, a, b int) bool {
	for i := len(rows.Columns) - len(t.Partitions); i < len(rows.Columns); i++ {
		if c := &rows.Columns[i]; len(c.Ints) > 0 && c.Ints[a] != c.Ints[b] || len(c.Texts) > 0 && c.Texts[a] != c.Texts[b] {
			return false
		}
	}
	return true
}

func (t *table) partAt(rows *schemas.Table, row int) *part {
	p := &part{}
	for _, name := range t.Partitions {
		i := rows.Schema.Index(name)
		number, shown := int64(0), rows.Text(i, row)
		if rows.Schema.Fields[i].Kind == schemas.Int {
			number = rows.Columns[i].Ints[row]
			shown = timeText(number, rows.Schema.Fields[i].Timestamp)
		}
		p.numbers, p.shown, p.exact = append(p.numbers, number), append(p.shown, shown), append(p.exact, rows.Text(i, row))
	}
	p.key = fmt.Sprintf("%d %q", p.numbers, p.shown)
	if t.parts[p.key] == nil {
		p.finding, t.parts[p.key] = t.kind.newFinding(), p
	}
	return t.parts[p.key]
}

// view is one partition of the tables that have the same partition columns.
type view struct {
	tables  []*table
	key     string
	heading string
}

func (v view) finding(t *table) finding {
	if p := t.parts[v.key]; p != nil {
		return p.finding
	}
	return t.kind.newFinding()
}

// views chooses a partition for each list of partition columns. The tables that have none come first.
func (e *Explanation) views() ([]view, error) {
	byColumns := map[string][]*table{}
	for _, t := range e.tables {
		columns := strings.Join(t.Partitions, " and ")
		byColumns[columns] = append(byColumns[columns], t)
	}
	var views []view
	var refused error
	if len(e.In) > 0 {
		refused = UnknownError("--in chooses a window or partition, and these tables have none; leave it out")
	}
	chosen := false
	for _, columns := range slices.Sorted(maps.Keys(byColumns)) {
		v, err := e.choose(byColumns[columns])
		if err != nil {
			refused = err
			continue
		}
		views, chosen = append(views, v), chosen || columns != ""
	}
	if chosen {
		return views, nil
	}
	return views, refused
}

func (e *Explanation) choose(tables []*table) (view, error) {
	all, withSubject := map[string]*part{}, map[string]*part{}
	for _, t := range tables {
		for key, p := range t.parts {
			all[key] = p
			if p.hasSubject() {
				withSubject[key] = p
			}
		}
	}
	columns := tables[0].Partitions
	candidates := slices.SortedFunc(maps.Values(all), func(a, b *part) int {
		return cmp.Or(slices.Compare(b.numbers, a.numbers), slices.Compare(b.shown, a.shown))
	})
	if len(candidates) == 0 {
		return view{tables: tables}, nil
	}
	if len(columns) == 0 {
		return view{tables: tables, key: candidates[0].key}, nil
	}
	var having []string
	for _, p := range candidates {
		if withSubject[p.key] != nil {
			having = append(having, strings.Join(p.shown, " "))
		}
	}
	where := fmt.Sprintf("%s is in %d of %d", e.pronoun("It", "The group"), len(having), len(all))
	if len(having) > 0 {
		where += ": " + render.ListNames(having)
	}
	candidates = slices.DeleteFunc(candidates, func(p *part) bool {
		return slices.ContainsFunc(e.In, func(value string) bool { return !slices.Contains(p.shown, value) && !slices.Contains(p.exact, value) })
	})
	if len(candidates) == 0 {
		return view{}, UnknownError(fmt.Sprintf("no %s is %q. %s", strings.Join(columns, " or "), strings.Join(e.In, " "), where))
	}
	p := candidates[max(slices.IndexFunc(candidates, func(p *part) bool { return withSubject[p.key] != nil }), 0)]
	var values []string
	for i, column := range columns {
		values = append(values, column+" "+p.shown[i])
	}
	return view{tables, p.key, fmt.Sprintf("In %s; --in chooses another. %s.", strings.Join(values, ", "), where)}, nil
}

func (e *Explanation) pronoun(ofVertex, ofGroup string) string {
	if e.isVertex() {
		return ofVertex
	}
	return ofGroup
}
