package learn

import (
	"cmp"
	"math"
	"slices"
)

// Features holds rows of Width numbers, one after another.
type Features struct {
	Width  int
	Values []float64
}

// Rows is the number of rows.
func (f Features) Rows() int { return len(f.Values) / max(f.Width, 1) }

// Row returns row i, which shares the features' memory.
func (f Features) Row(i int) []float64 { return f.Values[i*f.Width:][:f.Width] }

// Classifier gives the probability of the event for a row of features.
type Classifier interface {
	Probability(row []float64) float64
}

// Count is the number of labels that are true.
func Count(labels []bool) int {
	count := 0
	for _, label := range labels {
		if label {
			count++
		}
	}
	return count
}

func sigmoid(x float64) float64 { return 1 / (1 + math.Exp(-x)) }

// priorLogOdds is smoothed, so that it is finite when all labels agree.
func priorLogOdds(labels []bool) float64 {
	events := float64(Count(labels))
	return math.Log((events + 0.5) / (float64(len(labels)) - events + 0.5))
}

// residual is the gradient of the log loss at a predicted probability.
func residual(probability float64, label bool) float64 {
	if label {
		return probability - 1
	}
	return probability
}

// AveragePrecision is the area under the precision-recall curve, taken as steps. Equal scores make one
// step, so a constant score gets the base rate. At least one label must be true.
func AveragePrecision(scores []float64, labels []bool) float64 {
	order := make([]int, len(scores))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(scores[b], scores[a]) })
	area, hits, counted := 0.0, 0, 0
	for place, i := range order {
		if labels[i] {
			hits++
		}
		if place+1 == len(order) || scores[order[place+1]] != scores[i] {
			area += float64(hits-counted) * float64(hits) / float64(place+1)
			counted = hits
		}
	}
	return area / float64(hits)
}
