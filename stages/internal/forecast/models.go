package forecast

import (
	"context"
	"math"
	"slices"

	"github.com/joistflow/joist/stages/internal/base/parallel"
	"github.com/joistflow/joist/stages/internal/forecast/learn"
)

// predict trains a model on some windows and scores others. It gives no scores unless the training
// holds both outcomes.
func predict(ctx context.Context, pool parallel.Pool, model Model, training, targets []Snapshot) error {
	if !slices.ContainsFunc(targets, func(s Snapshot) bool { return s.Triangles.Len() > 0 }) {
		return nil
	}
	var features learn.Features
	var closed []bool
	for _, s := range training {
		for i := range s.Closed {
			features.Values = model.appendInputs(features.Values, s.Features.Row(i))
		}
		closed = append(closed, s.Closed...)
	}
	if !slices.Contains(closed, true) || !slices.Contains(closed, false) {
		return nil
	}
	features.Width = len(features.Values) / len(closed)
	classifier, err := model.fit(ctx, pool, features, closed)
	if err != nil {
		return err
	}
	for _, s := range targets {
		scores := make([]float64, s.Triangles.Len())
		err := pool.Quiet().For(ctx, len(scores), triangleGrain, func(_, lo, hi int) {
			var inputs []float64
			for i := lo; i < hi; i++ {
				inputs = model.appendInputs(inputs[:0], s.Features.Row(i))
				scores[i] = classifier.Probability(inputs)
			}
		})
		if err != nil {
			return err
		}
		s.Scores[model] = scores
	}
	return nil
}

func (m Model) fit(ctx context.Context, pool parallel.Pool, features learn.Features, closed []bool) (learn.Classifier, error) {
	if m == Logistic {
		return learn.FitLogistic(ctx, pool.Quiet(), features, closed)
	}
	return learn.FitBoosted(ctx, pool, features, closed)
}

// appendInputs appends what the model reads of a triangle's features.
func (m Model) appendInputs(inputs, features []float64) []float64 {
	ofGraph, ofSimplets := features[:graphFeatureCount], features[graphFeatureCount:]
	switch m {
	case Logistic:
		for _, x := range ofGraph {
			inputs = append(inputs, x, math.Log1p(x))
		}
		return inputs
	case Boosted:
		return append(inputs, ofSimplets...)
	default:
		return append(inputs, features...)
	}
}
