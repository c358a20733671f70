package report

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/joistflow/joist/schemas"
)

// group is a row that names a simplex.
type group struct {
	trivial bool
	values  [2]float64 // what it is ranked by, first to last
	names   []string
	where   partition
}

func byValues(a, b group) int {
	return cmp.Or(trivialLast(a.trivial, b.trivial), slices.Compare(b.values[:], a.values[:]))
}

func byValuesAndNames(a, b group) int {
	return cmp.Or(byValues(a, b), slices.Compare(a.names, b.names), a.where.compare(b.where))
}

// ranking keeps the top groups of each size.
type ranking struct {
	columns []string // one or two
	// aboveBound puts first the groups whose first value exceeds their lower_bound.
	aboveBound bool
	bySize     map[int64]*topK[group]
}

const groupsShown = 8

func newRanking(columns ...string) *ranking {
	return &ranking{columns: columns, bySize: map[int64]*topK[group]{}}
}

func (l *ranking) add(b batch) {
	sets := b.Column("simplex").Sets
	columns := make([]*schemas.Column, len(l.columns))
	for i, name := range l.columns {
		columns[i] = b.Column(name)
	}
	var bounds []int64
	if l.aboveBound {
		bounds = b.ints("lower_bound")
	}
	for row := range sets.Len() {
		var g group
		for i, column := range columns {
			g.values[i], _ = number(column, row)
		}
		g.trivial = l.aboveBound && g.values[0] <= float64(bounds[row])
		size := int64(len(sets.At(row)))
		top := l.bySize[size]
		if top == nil {
			top = &topK[group]{limit: groupsShown, compare: byValuesAndNames}
			l.bySize[size] = top
		}
		if !top.rejects(g, byValues) {
			g.names, g.where = b.names("simplex", row), b.partition(row)
			top.add(g)
		}
	}
}

// cards makes a card for each of the smallest sizes, the largest of them first. The title has a %s for the groups' name.
func (l *ranking) cards(t table, title, reading string) []card {
	const mostSizes = 6
	var cards []card
	sizes := sortedKeys(l.bySize)
	for _, size := range slices.Backward(sizes[:min(len(sizes), mostSizes)]) {
		c := card{Title: strings.Replace(title, "%s", groupsOf(size), 1), Reading: reading}
		c.Grid = &grid{Head: slices.Concat([]string{"members"}, l.columns)}
		if len(t.Partitions) > 0 {
			c.Grid.Head = append(c.Grid.Head, "found in")
		}
		for _, g := range l.bySize[size].sorted() {
			cells := []cell{namesCell(g.names, len(g.names))}
			for i := range l.columns {
				cells = append(cells, numberCell(decimal(g.values[i])))
			}
			if g.trivial {
				cells[0].Text += "*"
			}
			if len(t.Partitions) > 0 {
				cells = append(cells, textCell(t.describe(g.where)))
			}
			c.Grid.add(cells...)
		}
		if l.aboveBound {
			c.Note = "Trivial groups (*), which one large interaction alone explains, come last."
		}
		cards = append(cards, c)
	}
	return cards
}

func topGroups(ctx context.Context, s *source, t table, column, title, reading string) ([]card, error) {
	top := newRanking(column)
	err := s.scan(ctx, t, top.add)
	return top.cards(t, title, reading), err
}

func heaviestEdges(ctx context.Context, s *source, t table) ([]card, error) {
	return topGroups(ctx, s, t, "weight", "Heaviest edges", "An edge weighs as much as all the interactions that its ends share.")
}

func bestSupported(ctx context.Context, s *source, t table) ([]card, error) {
	return topGroups(ctx, s, t, "support", "Best supported %s", "Support counts the small shapes that hold a group, before any is peeled away.")
}

func holes(ctx context.Context, s *source, t table) ([]card, error) {
	return topGroups(ctx, s, t, "trussness", "Missing %s",
		"Each of these groups never met as a whole although all its parts did, and higher trussness means tighter parts.")
}
