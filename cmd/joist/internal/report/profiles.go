package report

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/joistflow/joist/cmd/joist/internal/render"
	"github.com/joistflow/joist/cmd/joist/internal/report/figure"
	"github.com/joistflow/joist/schemas"
)

// profiles sets the profiles of one size of simplet side by side.
func profiles(ctx context.Context, s *source) ([]card, error) {
	const sideBySide = 6
	bySize := map[string][]table{}
	for _, t := range s.tablesOf(schemas.Profiles()) {
		size := cmp.Or(s.upstream(t, "count").Options["size"], s.upstream(t, "sample").Options["size"])
		bySize[size] = append(bySize[size], t)
	}
	var cards []card
	for _, size := range sortedKeys(bySize) {
		for tables := range slices.Chunk(bySize[size], sideBySide) {
			c, err := profileCard(ctx, s, tables)
			if err != nil {
				return nil, err
			}
			cards = append(cards, c)
		}
	}
	return cards, nil
}

func profileCard(ctx context.Context, s *source, tables []table) (card, error) {
	c := card{
		Title: "Simplet profile", Width: wide, Grid: &grid{Head: []string{"simplet"}},
		Reading: "A blue bar to the right means that a shape is commoner than in shuffled data, and an orange one that it is rarer.",
	}
	columns, strength, longest, pooled := make([]*simpletTotals, len(tables)), map[string]float64{}, 0.0, ""
	for i, t := range tables {
		var err error
		if columns[i], err = readSimpletTotals(ctx, s, t, "profile", "share", "null_share"); err != nil {
			return c, err
		}
		for name := range columns[i].byName {
			length := math.Abs(columns[i].average(name, "profile"))
			strength[name], longest = strength[name]+length, max(longest, length)
		}
		c.Grid.Head, pooled = append(c.Grid.Head, visible(s.profileName(t))), cmp.Or(pooled, t.pooled("Means"))
	}
	names := ranked(strength, func(name string) float64 { return strength[name] })
	slices.SortStableFunc(names, func(a, b string) int {
		return cmp.Compare(columns[0].average(b, "profile"), columns[0].average(a, "profile"))
	})
	scale := barScale{low: -longest, high: longest, rules: []float64{0}}
	for _, name := range names {
		cells := []cell{s.simpletCell(name, nil)}
		for _, column := range columns {
			bar := scale.cell(column.average(name, "profile"), 0)
			bar.Text = strings.Replace(fmt.Sprintf("%+.2f", column.average(name, "profile")), "-0.00", "+0.00", 1)
			cells = append(cells, bar)
		}
		if len(tables) == 1 {
			cells = append(cells, numberCell(percent(columns[0].average(name, "share"))), numberCell(percent(columns[0].average(name, "null_share"))))
		}
		c.Grid.add(cells...)
	}
	if len(tables) == 1 {
		c.Table, c.Grid.Head = tables[0].Name, []string{"simplet", "profile", "share", "shuffled"}
	} else {
		c.Title += "s"
	}
	if len(tables) == 1 && len(names) > 0 && columns[0].average(names[0], "profile") > 0 {
		row := c.Grid.Rows[0]
		c.Finding = &finding{"Most above chance", "This shape has a share of " + row[2].Text + ", and " + row[3].Text + " in shuffled data.", &row[0]}
	}
	if len(names) < len(strength) {
		c.Note = fmt.Sprintf("The %d of %s that differ most from chance.", len(names), render.Count(len(strength), "simplet"))
	}
	c.Note = sentences(simpletKey, c.Note, pooled)
	return c, nil
}

// profileName is what a compare stage calls a profile, or else its table's name.
func (s *source) profileName(t table) string {
	for _, stage := range s.commit.Stages {
		names := strings.Split(stage.Options["names"], ", ")
		if i := slices.Index(stage.From, t.Stage); i >= 0 && len(names) == len(stage.From) && names[i] != "" {
			return names[i]
		}
	}
	return t.Name
}

// similarities draws the heat map, with the members of a cluster next to each other.
func similarities(ctx context.Context, s *source, t table) ([]card, error) {
	const mostBands = 48
	clusters := map[string]int64{}
	err := s.scan(ctx, t, func(b batch) {
		for row, name := range b.Column("a").Texts {
			clusters[name] = b.ints("cluster")[row]
		}
	})
	if err != nil {
		return nil, err
	}
	names := slices.SortedFunc(maps.Keys(clusters), func(a, b string) int {
		return cmp.Or(cmp.Compare(clusters[a], clusters[b]), compareNumbered(a, b))
	})
	perBand := (len(names) + mostBands - 1) / mostBands
	band := map[string]int{}
	var labels []string
	for i, name := range names {
		band[name] = i / perBand
		if i%perBand == 0 {
			labels = append(labels, visible(t.shortName(name, names)))
		}
	}
	means := map[[2]int]mean{}
	err = s.scan(ctx, t, func(b batch) {
		as, bs := b.Column("a").Texts, b.Column("b").Texts
		for row, similarity := range b.Column("similarity").Floats {
			at := [2]int{band[as[row]], band[bs[row]]}
			means[at] = means[at].with(similarity)
		}
	})
	values := make([][]float64, len(labels))
	for i := range values {
		for j := range labels {
			values[i] = append(values[i], min(max(means[[2]int{i, j}].value(), -1), 1))
		}
	}
	c := card{
		Title: "Similarity of profiles", Figure: new(figure.HeatMap(labels, values)), Legend: figure.HeatKey(),
		Reading: "Red means that two profiles are alike, grey that they are unrelated, and blue that they are opposite.",
		Note:    fmt.Sprintf("%s in %s, sorted by cluster.", render.Count(len(names), "profile"), render.Count(clusters[names[len(names)-1]], "cluster")),
	}
	if perBand > 1 {
		c.Note += fmt.Sprintf(" A row is the mean of up to %d profiles, and has the name of the first.", perBand)
	}
	return []card{c}, err
}

// splitWindow takes apart a name such as "mail window=600".
func splitWindow(name string) (stem string, window int64, found bool) {
	stem, number, _ := strings.Cut(name, " "+windowColumn+"=")
	window, err := strconv.ParseInt(number, 10, 64)
	return stem, window, err == nil
}

// compareNumbered puts the windows of one profile in the order of time.
func compareNumbered(a, b string) int {
	stemA, windowA, _ := splitWindow(a)
	stemB, windowB, _ := splitWindow(b)
	return cmp.Or(cmp.Compare(stemA, stemB), cmp.Compare(windowA, windowB), cmp.Compare(a, b))
}

// shortName is a window's time alone, if all the profiles are windows of one.
func (t table) shortName(name string, all []string) string {
	stem, window, found := splitWindow(name)
	switch {
	case !found:
		return name
	case slices.ContainsFunc(all, func(other string) bool { return !strings.HasPrefix(other, stem+" ") }):
		return stem + " " + t.timeText(window)
	default:
		return t.timeText(window)
	}
}
