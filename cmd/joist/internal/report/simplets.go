package report

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/joistflow/joist/cmd/joist/internal/report/figure"
	"github.com/joistflow/joist/schemas"
)

const simpletsShown = 14 // all those of size 4

// simpletTotals pools some columns of a table of simplets over its partitions. There are few simplets.
type simpletTotals struct {
	byName     map[string]map[string]*pool
	partitions float64
	perWindow  trend // the number of rows
	examples   map[string][]lettered
}

// pool is the values of one column for one simplet.
type pool struct {
	mean
	squares, highest float64
}

func readSimpletTotals(ctx context.Context, s *source, t table, columns ...string) (*simpletTotals, error) {
	examples, err := readExamples(ctx, s, t)
	if err != nil {
		return nil, err
	}
	all := &simpletTotals{byName: map[string]map[string]*pool{}, perWindow: newTrend(""), examples: examples}
	partitions := map[partition]bool{}
	err = s.scan(ctx, t, func(b batch) {
		for row, name := range b.Column("simplet").Texts {
			partitions[b.partition(row)] = true
			all.perWindow.values[b.partition(row).window]++
			if all.byName[name] == nil {
				all.byName[name] = map[string]*pool{}
				for _, column := range columns {
					all.byName[name][column] = &pool{}
				}
			}
			for column, p := range all.byName[name] {
				if x, has := number(b.Column(column), row); has && !math.IsNaN(x) && !math.IsInf(x, 0) {
					p.mean, p.squares, p.highest = p.with(x), p.squares+x*x, max(p.highest, x)
				}
			}
		}
	})
	all.partitions = float64(len(partitions))
	return all, err
}

// average counts a partition without the simplet as zero.
func (s *simpletTotals) average(name, column string) float64 {
	if pools := s.byName[name]; pools != nil {
		return pools[column].sum / s.partitions
	}
	return 0
}

// ranked returns the names with the highest scores.
func ranked[V any](all map[string]V, score func(name string) float64) []string {
	names := slices.SortedFunc(maps.Keys(all), func(a, b string) int {
		return cmp.Or(cmp.Compare(score(b), score(a)), cmp.Compare(len(b), len(a)), cmp.Compare(a, b))
	})
	return names[:min(len(names), simpletsShown)]
}

const (
	simpletKey = "In a picture, a line is a pair that met, and a filled shape a larger group that met at once (blue for three, orange for four)."
	// One name has two meanings.
	inducedKey = "A set of vertices counts once, under the shape that has all its faces; mine allows further faces."
	minedKey   = "An occurrence may have further faces, so a closed triangle is an open one too; count tells them apart."
)

// simpletCell shows a simplet's picture, with its plain name if it has one.
func (s *source) simpletCell(name string, example []lettered) cell {
	return cell{Class: "shape", Text: s.plainName(name), Detail: visible(name), Picture: new(figure.Simplet(name)), Example: example}
}

// readExamples returns an occurrence of each simplet of a table, if an examples stage has some. They are from
// the first partition that does.
func readExamples(ctx context.Context, s *source, of table) (map[string][]lettered, error) {
	examples, places := map[string][]lettered{}, map[string]partition{}
	for _, t := range s.tablesOf(schemas.Examples()) {
		if !slices.Contains(s.stage(t.Stage).From, of.Stage) {
			continue
		}
		return examples, s.scan(ctx, t, func(b batch) {
			for row, name := range b.Column("simplet").Texts {
				if examples[name] == nil || places[name] == b.partition(row) {
					vertex := lettered{visible(b.Column("letter").Texts[row]), visible(b.Column("vertex").Texts[row])}
					examples[name], places[name] = append(examples[name], vertex), b.partition(row)
				}
			}
		})
	}
	return examples, nil
}

// simpletCounts shows exact or estimated counts. A walk has only shares.
func simpletCounts(ctx context.Context, s *source, t table) ([]card, error) {
	columns, estimated := []string{"count", "share"}, t.Schema.Name == schemas.Estimates().Name
	if estimated {
		columns = append(columns, "stderr")
	}
	all, err := readSimpletTotals(ctx, s, t, columns...)
	if err != nil {
		return nil, err
	}
	column := "count"
	if s.stage(t.Stage).Options["method"] == "walk" {
		column = "share"
	}
	value := func(name string) float64 { return all.average(name, column) }
	names := slices.DeleteFunc(ranked(all.byName, value), func(name string) bool { return value(name) <= 0 })
	if len(names) == 0 {
		return nil, nil
	}
	margin := func(name string) float64 {
		if !estimated {
			return 0
		}
		return 2 * math.Sqrt(all.byName[name]["stderr"].squares) / all.partitions
	}

	c := card{
		Title: "Simplet counts", Width: wide, Grid: &grid{Head: []string{"simplet", "", column, "share"}},
		Reading: "A bar shows how often a shape occurs, and each rule that it crosses means ten times as often.",
		Note:    sentences(simpletKey, inducedKey, firstOf(len(names), len(all.byName), "simplet"), t.pooled("Means")),
	}
	if estimated {
		c.Title, c.Grid.Head[3] = "Estimated simplet "+column+"s", "±"
		c.Reading = "A bar shows how often a shape occurs, ten times as often for each rule, and its whisker spans two standard errors each way."
	}
	scale := logBarScale(value(names[len(names)-1]), value(names[0])+margin(names[0]))
	for _, name := range names {
		amount, beside := decimal(value(name)), percent(all.average(name, "share"))
		switch {
		case column == "share":
			amount, beside = beside, percent(margin(name))
		case estimated:
			beside = decimal(margin(name))
		}
		c.Grid.add(s.simpletCell(name, all.examples[name]), scale.cell(value(name), margin(name)), numberCell(amount), numberCell(beside))
	}
	c.Finding = &finding{"Commonest shape", "It is " + percent(all.average(names[0], "share")) + " of the connected sets of its size.", &c.Grid.Rows[0][0]}
	trends, err := sharesOverWindows(ctx, s, t, names[:min(len(names), 4)])
	return append([]card{c}, trends...), err
}

func sharesOverWindows(ctx context.Context, s *source, t table, names []string) ([]card, error) {
	if !t.windowed() || len(t.Partitions) > 1 {
		return nil, nil
	}
	trends := make([]trend, len(names))
	for i, name := range names {
		trends[i] = newTrend(cmp.Or(s.plainName(name), visible(name)))
	}
	err := s.scan(ctx, t, func(b batch) {
		for row, name := range b.Column("simplet").Texts {
			for i, t := range trends {
				t.keepMax(b.partition(row).window, 0)
				if name == names[i] {
					t.keepMax(b.partition(row).window, 100*b.Column("share").Floats[row])
				}
			}
		}
	})
	return t.overWindows("Simplets over time", "Each line is the share that one of the commonest shapes has in each window.",
		figure.Axis{Label: "share (%)", FromZero: true}, trends...), err
}

// barsOf lists the simplets with the highest values, each with a bar on a linear scale up to at least full.
func (s *source) barsOf(all *simpletTotals, c card, heading string, full float64, value func(name string) float64, text func(float64) string) card {
	names := ranked(all.byName, value)
	c.Width, c.Grid = wide, &grid{Head: []string{"simplet", "", heading}}
	for _, name := range names {
		scale := barScale{high: max(full, value(names[0]))}
		c.Grid.add(s.simpletCell(name, all.examples[name]), scale.cell(value(name), 0), numberCell(text(value(name))))
	}
	c.Note = sentences(simpletKey, minedKey, firstOf(len(names), len(all.byName), "simplet"), c.Note)
	return c
}

func frequent(ctx context.Context, s *source, t table) ([]card, error) {
	all, err := readSimpletTotals(ctx, s, t, "support")
	if err != nil {
		return nil, err
	}
	c := card{
		Title:   "Frequent simplets",
		Reading: "A shape with support n has at least n different vertices for each of its places.", Note: t.pooled("The highest"),
	}
	if s.stage(t.Stage).Options["exact"] != "true" {
		c.Note = sentences(c.Note, "Supports are lower bounds unless mine has exact: true.")
	}
	c = s.barsOf(all, c, "support", 0, func(name string) float64 { return all.byName[name]["support"].highest }, decimal)
	// A pair or a wedge leads in any data, so the finding is the first shape with a larger group.
	if i := slices.IndexFunc(c.Grid.Rows, func(row []cell) bool { return hasLargeFacet(row[0].Detail) }); i >= 0 {
		row := c.Grid.Rows[i]
		c.Finding = &finding{"Frequent shape", "Of the shapes with a group of three or more, this has the highest support: " + row[2].Text + ".", &row[0]}
	}
	return append([]card{c}, t.overWindows("Frequent simplets over time", "The line counts the shapes that are frequent in each window.",
		figure.Axis{Label: "frequent simplets", Scale: figure.Whole, FromZero: true}, all.perWindow)...), nil
}

func hasLargeFacet(name string) bool {
	return slices.ContainsFunc(strings.Fields(name), func(facet string) bool { return len(facet) > 2 })
}

func recurrence(ctx context.Context, s *source, t table) ([]card, error) {
	all, err := readSimpletTotals(ctx, s, t, "share")
	if err != nil {
		return nil, err
	}
	c := card{Title: "Recurring simplets", Reading: "A bar is the share of all windows in which the shape is frequent.", Note: t.pooled("Means")}
	return []card{s.barsOf(all, c, "windows", 1, func(name string) float64 { return all.average(name, "share") }, percent)}, nil
}

func mixing(ctx context.Context, s *source, t table) ([]card, error) {
	all, err := readSimpletTotals(ctx, s, t, "entropy")
	if err != nil {
		return nil, err
	}
	maps.DeleteFunc(all.byName, func(_ string, pools map[string]*pool) bool { return pools["entropy"].n == 0 })
	c := card{Title: "Mixing", Reading: "Entropy is 0 if the members of a shape are all alike, and 1 if they are as varied as can be.", Note: t.pooled("Means")}
	return []card{s.barsOf(all, c, "entropy", 1, func(name string) float64 { return all.byName[name]["entropy"].value() }, decimal)}, nil
}
