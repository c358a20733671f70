package closure

import (
	"cmp"
	"context"
	"slices"

	"github.com/joistflow/joist/pipeline"
	"github.com/joistflow/joist/schemas"
	"github.com/joistflow/joist/stages/internal/forecast"
)

func (s stage) emitWindow(ctx context.Context, job *pipeline.Job, start int64, snapshot forecast.Snapshot) error {
	if snapshot.Triangles.Len() == 0 {
		return nil
	}
	byLabel := make([]int, snapshot.Triangles.Len())
	for i := range byLabel {
		byLabel[i] = i
	}
	for _, model := range s.options.Models {
		scores, scored := snapshot.Scores[model]
		if !scored {
			continue
		}
		order := slices.SortedFunc(slices.Values(byLabel), func(a, b int) int {
			return cmp.Or(cmp.Compare(scores[b], scores[a]), cmp.Compare(a, b))
		})
		rows := triangleTable(schemas.Closure(), start, snapshot, order)
		rows.Column("model").Texts = slices.Repeat([]string{string(model)}, len(order))
		score, rank := rows.Column("score"), rows.Column("rank")
		for place, i := range order {
			score.Floats, rank.Ints = append(score.Floats, scores[i]), append(rank.Ints, int64(place+1))
		}
		if err := job.Emit(ctx, rows); err != nil {
			return err
		}
	}
	if s.features == nil {
		return nil
	}
	rows := triangleTable(*s.features, start, snapshot, byLabel)
	columns := rows.Columns[len(rows.Columns)-snapshot.Features.Width:]
	for i := range byLabel {
		for j, value := range snapshot.Features.Row(i) {
			columns[j].Floats = append(columns[j].Floats, value)
		}
	}
	return job.Emit(ctx, rows)
}

// triangleTable fills the columns that describe the triangles, taken in the given order.
func triangleTable(schema schemas.Schema, start int64, snapshot forecast.Snapshot, order []int) *schemas.Table {
	rows := schemas.NewTable(schema)
	rows.Column("window").Ints = slices.Repeat([]int64{start}, len(order))
	rows.Column("phase").Texts = slices.Repeat([]string{string(snapshot.Phase)}, len(order))
	simplex, closed := rows.Column("simplex"), rows.Column("closed")
	for place, i := range order {
		simplex.Sets.Append(snapshot.Triangles.At(i))
		closed.Bools = append(closed.Bools, snapshot.Phase != forecast.Forecast && snapshot.Closed[i])
		if snapshot.Phase == forecast.Forecast {
			closed.SetNull(place)
		}
	}
	return rows
}

func modelTable(models []forecast.Model, evaluations []forecast.Evaluation) *schemas.Table {
	rows := schemas.NewTable(schemas.ClosureModels())
	name, triangles, closed := rows.Column("model"), rows.Column("triangles"), rows.Column("closed")
	score, area, baseRate := rows.Column("score"), rows.Column("auc_pr"), rows.Column("base_rate")
	for i, e := range evaluations {
		name.Texts = append(name.Texts, string(models[i]))
		triangles.Ints, closed.Ints = append(triangles.Ints, int64(e.Triangles)), append(closed.Ints, int64(e.Closed))
		baseRate.Floats = append(baseRate.Floats, float64(e.Closed)/float64(max(e.Triangles, 1)))
		area.Floats = append(area.Floats, e.Area)
		score.Floats = append(score.Floats, e.Area*float64(e.Triangles)/float64(max(e.Closed, 1)))
		if e.Triangles == 0 {
			baseRate.SetNull(i)
		}
		if e.Area == 0 {
			area.SetNull(i)
			score.SetNull(i)
		}
	}
	return rows
}
