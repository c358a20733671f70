package report

import (
	"cmp"
	"context"
	"slices"

	"github.com/joistflow/joist/cmd/joist/internal/render"
	"github.com/joistflow/joist/schemas"
)

// model is how well one way to forecast did.
type model struct {
	name              string
	score, area       mean
	triangles, closed int64
}

// readModels returns the models that have a score, the best first.
func readModels(ctx context.Context, s *source, t table) ([]model, error) {
	var models []model
	err := s.scan(ctx, t, func(b batch) {
		for row, name := range b.Column("model").Texts {
			score, scored := number(b.Column("score"), row)
			if !scored {
				continue
			}
			i := slices.IndexFunc(models, func(m model) bool { return m.name == name })
			if i < 0 {
				i, models = len(models), append(models, model{name: name})
			}
			m := &models[i]
			m.score, m.area = m.score.with(score), m.area.with(b.Column("auc_pr").Floats[row])
			m.triangles, m.closed = m.triangles+b.ints("triangles")[row], m.closed+b.ints("closed")[row]
		}
	})
	slices.SortFunc(models, func(a, b model) int {
		return cmp.Or(cmp.Compare(b.score.value(), a.score.value()), cmp.Compare(a.name, b.name))
	})
	return models, err
}

func closureModels(ctx context.Context, s *source, t table) ([]card, error) {
	models, err := readModels(ctx, s, t)
	c := card{Title: "Closure scores", Reading: "A score says how many times better than a guess (the rule at 1) a model foretold which open triangles close."}
	if len(models) == 0 {
		c.Note = "No model has a score, as no open triangle closed in the test windows or there was nothing to learn from."
		return []card{c}, err
	}
	scale := barScale{high: max(models[0].score.value(), 1), rules: []float64{1}}
	c.Grid = &grid{Head: []string{"model", "", "score", "AUC-PR"}}
	for _, m := range models {
		c.Grid.add(textCell(m.name), scale.cell(m.score.value(), 0), numberCell(decimal(m.score.value())), numberCell(decimal(m.area.value())))
	}
	c.Note = "Of " + render.Count(models[0].triangles, "open triangle") + " in the test windows, " + whole(models[0].closed) + " closed."
	return []card{c}, err
}

// forecast lists the open triangles of the newest window that the best model ranks first.
func forecast(ctx context.Context, s *source, t table) ([]card, error) {
	var models []model
	if scores, found := s.tableOf(t.Stage, schemas.ClosureModels()); found {
		var err error
		if models, err = readModels(ctx, s, scores); err != nil {
			return nil, err
		}
	}
	byModel := map[string]*ranking{}
	var window int64
	err := s.scan(ctx, t, func(b batch) {
		phases, names, ranks := b.Column("phase").Texts, b.Column("model").Texts, b.ints("rank")
		for row, name := range names {
			if phases[row] != "forecast" || ranks[row] > groupsShown {
				continue
			}
			window = b.ints(windowColumn)[row]
			if byModel[name] == nil {
				byModel[name] = newRanking("score")
			}
			byModel[name].add(batch{Table: b.Filter(func(other int) bool { return other == row })})
		}
	})
	if len(byModel) == 0 {
		return nil, err
	}
	chosen, why := sortedKeys(byModel)[0], ""
	if i := slices.IndexFunc(models, func(m model) bool { return byModel[m.name] != nil }); i >= 0 {
		chosen, why = models[i].name, ", which did best on the test windows"
	}
	cards := byModel[chosen].cards(table{}, "Likeliest to close next",
		"In the newest window each pair in these triples met but never all three, and a higher score makes that likelier in the next.")
	cards[0].Note = "Window " + t.timeText(window) + ", by the model " + visible(chosen) + why + "."
	return cards, err
}
